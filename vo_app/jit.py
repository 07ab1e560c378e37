"""Compile functions to machine code with numba, and keep the result on disk.

numba checks only the file that a function is written in, and so misses a changed callee elsewhere.
The cache folder is therefore named after all the files that import this module.
"""

import hashlib
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import caching, compiler, event
from numba.extending import overload

Function = TypeVar("Function", bound=Callable[..., Any])

_CONFIG: Any = numba.config

# Enough freedom to vectorise sums, but NaN and infinity keep their meaning: kernels test for them.
_FAST_MATH = {"reassoc", "contract", "arcp", "nsz"}
_OPTIONS: Any = {"nogil": True, "fastmath": _FAST_MATH, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": True}


def _cache_folder() -> Path:
    package = Path(__file__).parent
    digest = hashlib.sha256(f"{numba.__version__} {_CONFIG.BOUNDSCHECK}".encode())
    for path in sorted(package.rglob("*.py")):
        if b"vo_app.jit" in (source := path.read_bytes()):
            digest.update(source)
    user_cache = os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME")
    root = _CONFIG.CACHE_DIR or user_cache or os.path.expanduser("~/.cache")  # noqa: PTH111 (never raises)
    return Path(root, "vo_app", digest.hexdigest()[:16])


_CACHE_FOLDER = _cache_folder()


class _ForgivingCache(caching.FunctionCache):
    """A full disk or a damaged entry costs a compilation, not the run."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # Unpickling a damaged file can raise anything.
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):
            super().save_overload(sig, data)


class _SelfContained(compiler.Compiler):
    """Gives a kernel private copies of its callees.

    Otherwise it calls whichever copy the process loaded first. The copies order their sums differently,
    so a freshly compiled run and a cached one would differ in their last digits.
    """

    def compile_extra(self, func: Any) -> Any:
        state: Any = self.state
        library = state.library = state.targetctx.codegen().create_library(func.__qualname__)
        library.enable_object_caching()
        optimise = library._optimize_final_module

        def make_private_and_optimise() -> None:
            for function in library._final_module.functions:
                if function.linkage.name == "linkonce_odr" and "vo_app" in function.name:
                    function.linkage = "internal"
            optimise()

        library._optimize_final_module = make_private_and_optimise
        return super().compile_extra(func)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL and is cached."""
    dispatcher = numba.njit(pipeline_class=_SelfContained, **_OPTIONS)(function)
    users_folder, _CONFIG.CACHE_DIR = _CONFIG.CACHE_DIR, str(_CACHE_FOLDER)
    try:
        _CACHE_FOLDER.mkdir(parents=True, exist_ok=True)
        if os.access(_CACHE_FOLDER, os.W_OK):  # Else numba picks a folder that is not keyed as above.
            dispatcher._cache = _ForgivingCache(function)
    except (OSError, RuntimeError):
        pass
    finally:
        _CONFIG.CACHE_DIR = users_folder
    return cast(Function, dispatcher)


def inner(function: Function) -> Function:
    """Mark a function that only kernels call, which saves compiling an entry point for it.

    From Python it runs as plain Python.
    """
    overload(function, jit_options=_OPTIONS, strict=False)(lambda *args: function)
    return function


def leaf(function: Function) -> Function:
    """Like `inner`, for a function that makes no array.

    It then counts no references to those it is given, which would keep its caller's loop from vectorising.
    """
    overload(function, jit_options=_OPTIONS | {"_nrt": False}, strict=False)(lambda *args: function)
    return function


def pasted(function: Function) -> Function:
    """Like `inner`, for a thin function over large ones: its body is pasted into the caller.

    numba optimises all the code below each compiled function anew, so every level costs seconds.
    """
    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))


def by_type(implementations: dict[type, Callable[..., Any]]) -> Callable[..., Any]:
    """One function for kernels that picks, at compile time, by the NamedTuple class of its first argument.

    Passing the functions themselves would do the same, but defeats the disk cache.
    """

    def dispatch(*args: Any) -> Any:
        return implementations[type(args[0])](*args)

    def choose(*args: Any) -> Callable[..., Any]:
        return implementations[args[0].instance_class]

    overload(dispatch, jit_options=_OPTIONS, strict=False)(choose)
    return dispatch


@contextmanager
def on_first_compilation(notify: Callable[[], None]) -> Iterator[None]:
    """Call `notify` once if, inside the block, a kernel is not in the cache."""
    pending = [notify]

    class Listener(event.Listener):
        def on_start(self, _: Any) -> None:
            if pending:
                pending.pop()()

        def on_end(self, _: Any) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield
