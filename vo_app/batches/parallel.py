"""Independent jobs on this machine's cores, or on a Dask cluster."""

import multiprocessing
import os
import signal
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from time import monotonic
from typing import TypeVar

from vo_app.errors import InputError
from vo_app.pipeline.interrupts import interruptibly

Job = TypeVar("Job")
Result = TypeVar("Result")

_CONNECT_S = 10
_GRACE_S = 1.7
"""After Ctrl-C, processes have this long to save what they have."""


def run_jobs(
    work: Callable[[Job], Result], jobs: Sequence[Job], processes: int, scheduler: str | None
) -> Iterator[Result]:
    """The results in the jobs' order. `work` is a module's function, so that it can be sent away."""
    if scheduler is not None:
        return _on_cluster(work, jobs, scheduler)
    if min(processes, len(jobs)) > 1:
        return _in_processes(work, jobs, min(processes, len(jobs)))
    return map(work, jobs)


def _in_processes(work: Callable[[Job], Result], jobs: Sequence[Job], processes: int) -> Iterator[Result]:
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(processes, multiprocessing.get_context("spawn"))
    try:
        # The children inherit the ignoring, which keeps Ctrl-C from printing a traceback in each.
        handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
        try:
            futures = [pool.submit(_open_to_interrupts, work, job) for job in jobs]
        finally:
            signal.signal(signal.SIGINT, handler)
        yield from (future.result() for future in futures)
    except BaseException:
        children = set(multiprocessing.active_children()) - others
        pool.shutdown(wait=False, cancel_futures=True)
        _stop(children)
        raise
    pool.shutdown()


def _open_to_interrupts(work: Callable[[Job], Result], job: Job) -> Result:
    signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        return work(job)
    except KeyboardInterrupt:
        os._exit(130)  # The job has saved what it had, and no other is to start.
    finally:
        signal.signal(signal.SIGINT, signal.SIG_IGN)


def _stop(children: set[multiprocessing.process.BaseProcess]) -> None:
    deadline = monotonic() + _GRACE_S
    for child in children:
        with suppress(OSError):
            os.kill(child.pid or 0, signal.SIGINT)
    for child in children:
        child.join(max(0.0, deadline - monotonic()))
        child.kill()


def _on_cluster(work: Callable[[Job], Result], jobs: Sequence[Job], scheduler: str) -> Iterator[Result]:
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError('--scheduler needs Dask. Install it with: pip install ".[cluster]"') from error
    try:
        client = interruptibly(lambda: Client(scheduler, timeout=_CONNECT_S, set_as_default=False))
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {scheduler} ({error}). Check its address.") from error
    with client:
        for future in [client.submit(work, job, pure=False) for job in jobs]:
            yield future.result()
