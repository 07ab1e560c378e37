"""Ctrl-C at the right moments.

A kernel builds its result by calling Python, and numba crashes if Ctrl-C raises there. So the main thread calls
kernels only inside `uninterrupted`.
"""

import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from typing import TypeVar

Result = TypeVar("Result")


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Hold Ctrl-C back until the block ends. It also serves as a decorator."""
    if threading.current_thread() is not threading.main_thread() or signal.getsignal(signal.SIGINT) is None:
        yield
        return
    pressed: list[int] = []
    handler = signal.signal(signal.SIGINT, lambda number, _: pressed.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
    if pressed:
        signal.raise_signal(signal.SIGINT)


def stepwise(steps: Iterator[object]) -> Iterator[None]:
    """Take each step whole, so that Ctrl-C takes effect between two."""
    done = object()
    while True:
        with uninterrupted():
            if next(steps, done) is done:
                return
        yield


def interruptibly(work: Callable[[], Result]) -> Result:
    """Do work that may not return to Python for seconds, as a compiler does not, on a thread that can be left."""
    outcome: Future[Result] = Future()

    def do() -> None:
        try:
            outcome.set_result(work())
        except Exception as error:
            outcome.set_exception(error)

    threading.Thread(target=do, daemon=True).start()
    while not outcome.done():
        wait([outcome], 0.1)
    return outcome.result()
