"""Independent jobs on this machine's cores, or on a Dask cluster."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from typing import TypeVar

from vo_app.batches.cluster import on_cluster
from vo_app.batches.processes import Lost, in_processes

Job = TypeVar("Job")
Result = TypeVar("Result")


def run_jobs(
    work: Callable[[Job], Result],
    jobs: Sequence[Job],
    processes: int,
    scheduler: str | None,
    instead: Callable[[Job, str], Result],
) -> Iterator[Result]:
    """Yield `work(job)` for each job, in the jobs' order. `work` is a module's function, so that it can be pickled.

    A job whose worker or scheduler is lost yields `instead(job, reason)`, and costs no other job.
    """
    processes = min(processes, len(jobs))
    if scheduler is None and processes <= 1:
        yield from map(work, jobs)
        return
    ended = on_cluster(work, jobs, scheduler) if scheduler else in_processes(work, jobs, processes)
    held_back: dict[int, Result] = {}
    next_index = 0
    with closing(ended):
        for index, result in ended:
            held_back[index] = instead(jobs[index], result.reason) if isinstance(result, Lost) else result
            while next_index in held_back:
                yield held_back.pop(next_index)
                next_index += 1
