"""How many cores there are, and who gets to use them."""

import os
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import cv2
from threadpoolctl import threadpool_limits


def available_cores() -> int:
    """The number of cores that this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _ThreadLimit:
    """The libraries' settings belong to the whole process, so the first user sets them and the last restores them."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._restore = ExitStack()

    def acquire(self) -> None:
        with self._lock:
            if self._users == 0:
                self._restore.callback(cv2.setNumThreads, cv2.getNumThreads())
                self._restore.enter_context(threadpool_limits(1))
                cv2.setNumThreads(1)
            self._users += 1

    def release(self) -> None:
        with self._lock:
            self._users -= 1
            if self._users == 0:
                self._restore.close()


_LIMIT = _ThreadLimit()


@contextmanager
def single_threaded_libraries() -> Iterator[None]:
    """Hold OpenCV and BLAS to one thread each within the block. Blocks may nest, and overlap on several threads.

    Our own threads and processes fill the cores. It also keeps sums in one order, and so results identical.
    """
    _LIMIT.acquire()
    try:
        yield
    finally:
        _LIMIT.release()
