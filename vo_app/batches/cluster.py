"""Jobs on a Dask cluster, which may lose its workers or its scheduler."""

import logging
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import CancelledError
from time import monotonic, sleep
from typing import Any

from vo_app.batches.processes import Lost
from vo_app.errors import InputError
from vo_app.interrupts import interruptibly

_CONNECT_S, _POLL_S = 10, 0.1
PATIENCE_S = 20.0
"""For a first worker, or for another after the last has gone."""


def on_cluster(work: Callable[[Any], Any], jobs: Sequence[Any], address: str) -> Generator[tuple[int, Any], None, None]:
    """Each job's index and result as it ends; or `Lost`."""
    with _connect(address) as client:
        from distributed import KilledWorker

        futures, staffed = {k: client.submit(work, job, pure=False) for k, job in enumerate(jobs)}, monotonic()
        try:
            while futures and monotonic() - staffed < PATIENCE_S:
                for index in [index for index, future in futures.items() if future.done()]:
                    try:
                        result = futures[index].result(_CONNECT_S)
                    except KilledWorker:
                        result = Lost("its workers were killed, perhaps for want of memory")
                    del futures[index]
                    yield index, result
                staffed = monotonic() if _has_workers(client) else staffed
                sleep(_POLL_S)
            reason = f"the Dask scheduler at {address} has had no workers for {PATIENCE_S:.0f} s"
        except (CancelledError, OSError):
            reason = f"the connection to the Dask scheduler at {address} was lost"
        if len(futures) == len(jobs):
            raise InputError(f"Nothing was done: {reason}. Start it with its workers, and run the same command again.")
        yield from ((index, Lost(reason)) for index in futures)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError('--scheduler needs Dask. Install it with: pip install ".[cluster]"') from error
    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # We say ourselves what was lost.
    try:
        return interruptibly(lambda: Client(address, timeout=_CONNECT_S, set_as_default=False))
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address} ({error}). Check its address.") from error


def _has_workers(client: Any) -> bool:
    if client.status != "running" or (scheduler := client.scheduler) is None:
        raise ConnectionError
    return bool(client.sync(scheduler.ncores, callback_timeout=_CONNECT_S))
