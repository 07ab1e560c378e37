"""Defers Ctrl-C to moments at which it is safe.

A kernel builds its result by calling Python, and numba crashes if Ctrl-C raises there. So the main thread calls
kernels only inside `uninterrupted`.
"""

import _signal  # type: ignore[import-not-found]
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from functools import wraps
from typing import ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


class uninterrupted:
    """Holds Ctrl-C back until the block ends. It also serves as a decorator.

    It avoids `contextlib`, and the enums that `signal` adds to `_signal`: with those, it would take a tenth of the
    time of an easy estimate.
    """

    def __enter__(self) -> None:
        self._pressed = False
        on_main_thread = threading.get_ident() == threading.main_thread().ident
        self._handler = _signal.getsignal(signal.SIGINT) if on_main_thread else None
        if self._handler is not None:
            _signal.signal(signal.SIGINT, self._note)

    def __exit__(self, error: type[BaseException] | None, *_: object) -> None:
        if self._handler is not None:
            _signal.signal(signal.SIGINT, self._handler)
        if self._pressed and error is None:
            signal.raise_signal(signal.SIGINT)

    def __call__(self, function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
        @wraps(function)
        def guarded(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
            with uninterrupted():
                return function(*arguments, **keywords)

        return guarded

    def _note(self, *_: object) -> None:
        self._pressed = True


def stepwise(steps: Iterator[object]) -> Iterator[None]:
    """Advance an iterator one uninterrupted step at a time, so that Ctrl-C takes effect between steps."""
    done = object()
    while True:
        with uninterrupted():
            if next(steps, done) is done:
                return
        yield


def interruptibly(work: Callable[[], Result]) -> Result:
    """Run `work` on a thread that Ctrl-C can abandon, and return its result.

    It is for work that may not return to Python for seconds, such as compiling.
    """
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
