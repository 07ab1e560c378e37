"""Compiles functions to machine code with numba."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import overload

from vo_app.jit.cache import keep_on_disk
from vo_app.jit.tuning import LinkedOnly, SelfContained, supported_options

Function = TypeVar("Function", bound=Callable[..., Any])

_FAST_MATH = {"reassoc", "contract", "arcp", "nsz"}
"""LLVM's flags: enough freedom to vectorise sums, but NaN and infinity keep their meaning, as kernels test for them."""
_OPTIONS: Any = {
    "nogil": True,
    "fastmath": _FAST_MATH,
    "error_model": "numpy",
    **supported_options(no_cfunc_wrapper=True, _nrt=True),
}
"""numba's options for all compiled functions."""
_CALLEE_OPTIONS = _OPTIONS | {"pipeline_class": LinkedOnly}
"""numba's options for functions that only kernels call."""


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL and is cached."""
    dispatcher = numba.njit(pipeline_class=SelfContained, **_OPTIONS)(function)
    keep_on_disk(dispatcher)
    return cast(Function, dispatcher)


def inner(function: Function) -> Function:
    """Mark a function that only kernels call, which saves compiling an entry point for it.

    From Python it runs as plain Python, unless it reaches `simd`.
    """
    overload(function, jit_options=_CALLEE_OPTIONS, strict=False)(lambda *args: function)
    return function


def leaf(function: Function) -> Function:
    """Like `inner`, for a function that makes no array.

    It does not count references to its array arguments. Counting would keep its caller's loop from vectorising.
    """
    options = _CALLEE_OPTIONS | supported_options(_nrt=False)
    overload(function, jit_options=options, strict=False)(lambda *args: function)
    return function


def by_type(implementations: dict[type, Callable[..., Any]]) -> Callable[..., Any]:
    """One function for kernels that picks, at compile time, by the NamedTuple class of its first argument.

    Passing the functions themselves would do the same, but defeats the disk cache.
    """

    def dispatch(*args: Any) -> Any:
        return implementations[type(args[0])](*args)

    def choose(*args: Any) -> Callable[..., Any]:
        return implementations[args[0].instance_class]

    overload(dispatch, jit_options=_CALLEE_OPTIONS, strict=False)(choose)
    return dispatch


@contextmanager
def on_first_compilation(notify: Callable[[], None]) -> Iterator[None]:
    """Call `notify` once if, inside the block, a kernel is not in the cache."""
    pending = [notify]

    class Listener(event.Listener):
        """Notifies at the start of the first compilation."""

        def on_start(self, _: Any) -> None:
            if pending:
                callback = pending.pop()
                callback()

        def on_end(self, _: Any) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield
