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
    """The results in the jobs' order. `work` is a module's function, so that it can be sent away.

    A job whose worker or scheduler is lost gives what `instead` makes of the reason, and costs no other.
    """
    if scheduler is None and min(processes, len(jobs)) <= 1:
        yield from map(work, jobs)
        return
    ended = on_cluster(work, jobs, scheduler) if scheduler else in_processes(work, jobs, min(processes, len(jobs)))
    waiting, due = dict[int, Result](), 0
    with closing(ended):
        for index, result in ended:
            waiting[index] = instead(jobs[index], result.reason) if isinstance(result, Lost) else result
            while due in waiting:
                yield waiting.pop(due)
                due += 1
