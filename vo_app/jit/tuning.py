"""Tunes numba through its undocumented options and hooks. Any that a release of numba lacks is skipped."""

from contextlib import suppress
from functools import partial
from typing import Any

import numba
from numba.core import compiler, registry

_IS_TESTED_VERSION = numba.version_info[:2] == (0, 68)
"""Whether the deepest hooks are used. With another numba, those of `LinkedOnly` might crash instead of raising."""


def supported_options(**options: Any) -> dict[str, Any]:
    """The subset of the given undocumented options that the installed numba has."""
    return {name: value for name, value in options.items() if hasattr(registry.cpu_target.options, name)}


class SelfContained(compiler.Compiler):
    """A compiler pipeline that gives a kernel private copies of its callees.

    Otherwise it calls whichever copy the process loaded first. The copies order their sums differently,
    so a freshly compiled run and a cached one would differ in their last digits.
    """

    def compile_extra(self, func: Any) -> Any:
        """Compile a function into a code library with private callees."""
        with suppress(AttributeError):
            state: Any = self.state
            library = state.targetctx.codegen().create_library(func.__qualname__)
            state.library = _with_private_callees(library)
        return super().compile_extra(func)


def _with_private_callees(library: Any) -> Any:
    """Patch a code library to give our functions internal linkage before it optimises them."""
    library.enable_object_caching()
    optimise = library._optimize_final_module

    def make_private_and_optimise() -> None:
        with suppress(AttributeError):
            for function in library._final_module.functions:
                if function.linkage.name == "linkonce_odr" and "vo_app" in function.name:
                    function.linkage = "internal"
        optimise()

    if _IS_TESTED_VERSION:
        library._optimize_functions = partial(_set_data_layout, library)
    library._optimize_final_module = make_private_and_optimise
    return library


class LinkedOnly(compiler.Compiler):
    """A compiler pipeline for a function that only kernels call. It neither optimises nor emits machine code.

    The calling kernels do both, and doing it here too would be a third of all compile time.
    """

    def compile_extra(self, func: Any) -> Any:
        """Compile a function into a code library that is only fit for linking."""
        state: Any = self.state
        if not _IS_TESTED_VERSION:
            return super().compile_extra(func)
        library = state.targetctx.codegen().create_library(func.__qualname__)
        state.library = library
        library._optimize_functions = partial(_set_data_layout, library)
        library._optimize_final_module = lambda: None
        library._finalize_final_module = lambda: setattr(library, "_finalized", True)

        def get_executable(*_: Any) -> Any:
            library.finalize()
            return [].copy  # numba files the function under any builtin that is its own, and never calls it.

        state.targetctx.get_executable = get_executable
        return super().compile_extra(func)


def _set_data_layout(library: Any, module: Any) -> None:
    """Replaces numba's optimisation passes over single functions, which those over the whole kernel repeat."""
    module.data_layout = library.codegen._data_layout
