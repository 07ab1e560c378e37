"""What we ask of numba beyond its documented options. Each hook that a release of it lacks is done without."""

from contextlib import suppress
from functools import partial
from typing import Any

import numba
from numba.core import compiler, registry

_IS_TRIED = numba.version_info[:2] == (0, 68)
"""`LinkedOnly` reaches so deep that a change in numba might crash instead of raising."""


def known(**options: Any) -> dict[str, Any]:
    """Those of these undocumented options that numba has."""
    return {name: value for name, value in options.items() if hasattr(registry.cpu_target.options, name)}


class SelfContained(compiler.Compiler):
    """Gives a kernel private copies of its callees.

    Otherwise it calls whichever copy the process loaded first. The copies order their sums differently,
    so a freshly compiled run and a cached one would differ in their last digits.
    """

    def compile_extra(self, func: Any) -> Any:
        with suppress(AttributeError):
            state: Any = self.state
            state.library = _with_private_callees(state.targetctx.codegen().create_library(func.__qualname__))
        return super().compile_extra(func)


def _with_private_callees(library: Any) -> Any:
    library.enable_object_caching()
    optimise = library._optimize_final_module

    def make_private_and_optimise() -> None:
        with suppress(AttributeError):
            for function in library._final_module.functions:
                if function.linkage.name == "linkonce_odr" and "vo_app" in function.name:
                    function.linkage = "internal"
        optimise()

    if _IS_TRIED:
        library._optimize_functions = partial(_only_lay_out, library)
    library._optimize_final_module = make_private_and_optimise
    return library


class LinkedOnly(compiler.Compiler):
    """For a function that only kernels call.

    They optimise it and make its machine code, and doing that here too would be a third of all compiling.
    """

    def compile_extra(self, func: Any) -> Any:
        state: Any = self.state
        if not _IS_TRIED:
            return super().compile_extra(func)
        library = state.library = state.targetctx.codegen().create_library(func.__qualname__)
        library._optimize_functions = partial(_only_lay_out, library)
        library._optimize_final_module = lambda: None
        library._finalize_final_module = lambda: setattr(library, "_finalized", True)

        def get_executable(*_: Any) -> Any:
            library.finalize()
            return [].copy  # numba files the function under any builtin that is its own, and never calls it.

        state.targetctx.get_executable = get_executable
        return super().compile_extra(func)


def _only_lay_out(library: Any, module: Any) -> None:
    """In place of the passes over single functions, which those over the whole kernel repeat."""
    module.data_layout = library.codegen._data_layout
