"""What we ask of numba beyond its documented options. Each hook that a release of it lacks is done without."""

from contextlib import suppress
from typing import Any

from numba.core import compiler, registry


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

    library._optimize_final_module = make_private_and_optimise
    return library
