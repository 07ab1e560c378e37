"""Jobs on a Dask cluster, which may lose its workers or its scheduler."""

import logging
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import CancelledError
from time import monotonic, sleep
from typing import Any

from vo_app.batches.processes import Lost
from vo_app.errors import InputError
from vo_app.interrupts import interruptibly

_TIMEOUT_S = 10
"""How long to wait, in seconds, for a connection to the cluster or for an answer from it."""
_POLL_S = 0.1
"""The pause, in seconds, between two checks for finished jobs."""
PATIENCE_S = 20.0
"""How long to wait, in seconds, for a first worker, or for another after the last has gone."""


def on_cluster(work: Callable[[Any], Any], jobs: Sequence[Any], address: str) -> Generator[tuple[int, Any], None, None]:
    """Yield each job's index and result as it ends. The result is `Lost` if the cluster failed the job.

    Raises InputError if the cluster fails before any job has ended.
    """
    with _connect(address) as client:
        pending = {index: client.submit(work, job, pure=False) for index, job in enumerate(jobs)}
        last_had_workers = monotonic()
        try:
            while pending and monotonic() - last_had_workers < PATIENCE_S:
                finished = [index for index, future in pending.items() if future.done()]
                for index in finished:
                    result = _result_of(pending[index])
                    del pending[index]
                    yield index, result
                if _has_workers(client):
                    last_had_workers = monotonic()
                sleep(_POLL_S)
            reason = f"the Dask scheduler at {address} has had no workers for {PATIENCE_S:.0f} s"
        except (CancelledError, OSError):
            reason = f"the connection to the Dask scheduler at {address} was lost"
        if len(pending) == len(jobs):
            raise InputError(f"Nothing was done: {reason}. Start it with its workers, and run the same command again.")
        for index in pending:
            yield index, Lost(reason)


def _connect(address: str) -> Any:
    """A Dask client of the scheduler at this address."""
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError('--scheduler needs Dask. Install it with: pip install ".[cluster]"') from error
    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # We say ourselves what was lost.
    try:
        return interruptibly(lambda: Client(address, timeout=_TIMEOUT_S, set_as_default=False))
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address} ({error}). Check its address.") from error


def _result_of(future: Any) -> Any:
    """The result of a Dask future that is done, or `Lost` if its workers were killed."""
    from distributed import KilledWorker

    try:
        return future.result(_TIMEOUT_S)
    except KilledWorker:
        return Lost("its workers were killed, perhaps for want of memory")


def _has_workers(client: Any) -> bool:
    """Whether the scheduler has any worker. Raises ConnectionError if the client has lost the scheduler."""
    if client.status != "running":
        raise ConnectionError
    scheduler = client.scheduler
    if scheduler is None:
        raise ConnectionError
    return bool(client.sync(scheduler.ncores, callback_timeout=_TIMEOUT_S))
