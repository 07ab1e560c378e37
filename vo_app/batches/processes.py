"""Worker processes that can die one by one, and be told to save and stop on any system."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from queue import Empty, SimpleQueue
from time import monotonic
from typing import Any, NamedTuple

_GRACE_S = 1.7
"""After Ctrl-C, processes have this long to save what they have."""


class Lost(NamedTuple):
    reason: str


class _Worker:
    """Each has a thread that waits for it, as Windows cannot wait for more than 61 processes at once."""

    def __init__(self, work: Callable[[Any], Any], ended: "SimpleQueue[tuple[_Worker, int, Any]]") -> None:
        context, self._ended = multiprocessing.get_context("spawn"), ended
        (self._line, theirs), (watched, self.lifeline) = context.Pipe(), context.Pipe(duplex=False)
        self.process = context.Process(target=_serve, args=(work, theirs, watched))
        # The child inherits the ignoring, which keeps Ctrl-C from printing a traceback while it starts.
        handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
        try:
            self.process.start()
        finally:
            signal.signal(signal.SIGINT, handler)
        theirs.close()
        watched.close()

    def start(self, index: int, job: Any) -> None:
        def attend() -> None:
            try:
                self._line.send(job)
                result = self._line.recv()
            except (EOFError, OSError):
                result = Lost("its worker process was killed, perhaps for want of memory")
            self._ended.put((self, index, result))

        threading.Thread(target=attend, daemon=True).start()


def in_processes(work: Callable[[Any], Any], jobs: Sequence[Any], count: int) -> Generator[tuple[int, Any], None, None]:
    """Each job's index and result as it ends; or `Lost`."""
    ended: SimpleQueue[tuple[_Worker, int, Any]] = SimpleQueue()
    waiting, workers, left = list(enumerate(jobs))[::-1], list[_Worker](), len(jobs)
    try:
        for _ in range(count):
            workers.append(_Worker(work, ended))
            workers[-1].start(*waiting.pop())
        while left:
            with suppress(Empty):  # On Windows, Ctrl-C does not end a wait.
                (worker, index, result), left = ended.get(timeout=0.2), left - 1
                if isinstance(result, Exception):
                    raise result
                if waiting and isinstance(result, Lost):
                    workers.append(worker := _Worker(work, ended))
                if waiting:
                    worker.start(*waiting.pop())
                yield index, result
    finally:
        deadline = monotonic() + _GRACE_S
        for worker in workers:
            worker.lifeline.close()
        for worker in workers:
            worker.process.join(max(0.0, deadline - monotonic()))
            worker.process.kill()


def _serve(work: Callable[[Any], Any], line: Any, lifeline: Any) -> None:
    """Ctrl-C reaches it as the end of the lifeline: `os.kill` would end it at once on Windows."""
    busy, cut = threading.Event(), threading.Event()

    def interrupt(*_: object) -> None:
        if cut.is_set():  # Else it is the terminal's own signal, and the lifeline's is to follow.
            signal.signal(signal.SIGINT, lambda *_: None)
            raise KeyboardInterrupt

    def watch() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv()
        if not busy.is_set():
            os._exit(0)
        cut.set()
        signal.raise_signal(signal.SIGINT)

    signal.signal(signal.SIGINT, interrupt)
    threading.Thread(target=watch, daemon=True).start()
    with suppress(KeyboardInterrupt, EOFError, OSError):
        while True:
            job = line.recv()
            busy.set()
            try:
                result = work(job)
            except Exception as error:
                result = error
            busy.clear()
            line.send(result)
    os._exit(130)  # The job has saved what it had, and a thread may be deep in the compiler.
