"""Worker processes that can die one by one, and be told to save and stop on any system."""

import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from queue import Empty, SimpleQueue
from time import monotonic
from typing import Any, NamedTuple

_GRACE_S = 1.7
"""After Ctrl-C, processes have this many seconds to save what they have."""
_POLL_S = 0.2
"""The longest single wait for a result, in seconds. It is short because on Windows Ctrl-C does not end a wait."""


class Lost(NamedTuple):
    """Stands for the result of a job whose worker or scheduler went away."""

    reason: str


class _Worker:
    """A process that does one job at a time, and reports each to the queue `ended` as (worker, index, result).

    Each has a thread that waits for it, as Windows cannot wait for more than 61 processes at once.
    """

    def __init__(self, work: Callable[[Any], Any], ended: "SimpleQueue[tuple[_Worker, int, Any]]") -> None:
        context = multiprocessing.get_context("spawn")
        self._ended = ended
        self._connection, child_connection = context.Pipe()
        child_lifeline, self.lifeline = context.Pipe(duplex=False)  # Closing this end tells the child to stop.
        self.process = context.Process(target=_serve, args=(work, child_connection, child_lifeline))
        # The child inherits the ignoring, which keeps Ctrl-C from printing a traceback while it starts.
        handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
        try:
            self.process.start()
        finally:
            signal.signal(signal.SIGINT, handler)
        child_connection.close()
        child_lifeline.close()

    def start(self, index: int, job: Any) -> None:
        """Hand the process a job, without waiting for its result."""
        threading.Thread(target=self._send_and_wait, args=(index, job), daemon=True).start()

    def _send_and_wait(self, index: int, job: Any) -> None:
        try:
            self._connection.send(job)
            result = self._connection.recv()
        except (EOFError, OSError):
            result = Lost("its worker process was killed, perhaps for want of memory")
        self._ended.put((self, index, result))


def in_processes(work: Callable[[Any], Any], jobs: Sequence[Any], count: int) -> Generator[tuple[int, Any], None, None]:
    """Run the jobs in `count` processes, and yield each job's index and result as it ends.

    The result is `Lost` if the job's process was killed. An exception that a job raises is raised here.
    """
    ended: SimpleQueue[tuple[_Worker, int, Any]] = SimpleQueue()
    waiting = deque(enumerate(jobs))
    unfinished = len(jobs)
    workers: list[_Worker] = []
    try:
        for _ in range(count):
            worker = _Worker(work, ended)
            workers.append(worker)
            worker.start(*waiting.popleft())
        while unfinished:
            with suppress(Empty):
                worker, index, result = ended.get(timeout=_POLL_S)
                unfinished -= 1
                if isinstance(result, Exception):
                    raise result
                if waiting:
                    if isinstance(result, Lost):
                        worker = _Worker(work, ended)
                        workers.append(worker)
                    worker.start(*waiting.popleft())
                yield index, result
    finally:
        _stop(workers)


def _stop(workers: list[_Worker]) -> None:
    """Tell the workers to save and stop, and kill those that outlast the grace period."""
    deadline = monotonic() + _GRACE_S
    for worker in workers:
        worker.lifeline.close()
    for worker in workers:
        worker.process.join(max(0.0, deadline - monotonic()))
        worker.process.kill()


def _serve(work: Callable[[Any], Any], connection: Any, lifeline: Any) -> None:
    """The main loop of a worker process: receive a job, and send back its result or its exception."""
    busy = threading.Event()
    _watch_lifeline(lifeline, busy)
    with suppress(KeyboardInterrupt, EOFError, OSError):
        while True:
            job = connection.recv()
            busy.set()
            try:
                result = work(job)
            except Exception as error:
                result = error
            busy.clear()
            connection.send(result)
    os._exit(130)  # The job has saved what it had, and a thread may be deep in the compiler.


def _watch_lifeline(lifeline: Any, busy: threading.Event) -> None:
    """Arrange that, once the parent closes the lifeline, this process exits if idle, or else gets KeyboardInterrupt.

    Ctrl-C reaches a worker in this way because `os.kill` would end it at once on Windows.
    """
    lifeline_closed = threading.Event()

    def interrupt(*_: object) -> None:
        if lifeline_closed.is_set():  # Else it is the terminal's own signal, and the lifeline's is to follow.
            signal.signal(signal.SIGINT, lambda *_: None)
            raise KeyboardInterrupt

    def watch() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv()
        if not busy.is_set():
            os._exit(0)
        lifeline_closed.set()
        signal.raise_signal(signal.SIGINT)

    signal.signal(signal.SIGINT, interrupt)
    threading.Thread(target=watch, daemon=True).start()
