"""Monocular visual odometry and two-view geometry from SIFT features.

The names listed here and those of `vo_app.solvers` are the public interface; all else may change.
They load on first use, so that commands which need no compiled code start at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from vo_app import solvers
    from vo_app.evaluation.metrics import Scores
    from vo_app.features.detection import Features, detect
    from vo_app.features.matching import match, matches_from_opencv
    from vo_app.formats.calibration.reader import read_calibration
    from vo_app.geometry.camera import Camera
    from vo_app.interface.odometry import VisualOdometry
    from vo_app.interface.runs import Result, evaluate, run
    from vo_app.robust.estimators import Estimate, estimate_essential, estimate_focal, estimate_fundamental
    from vo_app.tracking.step import Step

__version__ = "0.2.0"
__all__ = [
    "Camera",
    "Estimate",
    "Features",
    "Result",
    "Scores",
    "Step",
    "VisualOdometry",
    "detect",
    "estimate_essential",
    "estimate_focal",
    "estimate_fundamental",
    "evaluate",
    "match",
    "matches_from_opencv",
    "read_calibration",
    "run",
    "solvers",
]

_HOMES = {
    "features.detection": ("Features", "detect"),
    "features.matching": ("match", "matches_from_opencv"),
    "tracking.step": ("Step",),
    "evaluation.metrics": ("Scores",),
    "formats.calibration.reader": ("read_calibration",),
    "geometry.camera": ("Camera",),
    "interface.odometry": ("VisualOdometry",),
    "interface.runs": ("Result", "evaluate", "run"),
    "robust.estimators": ("Estimate", "estimate_essential", "estimate_focal", "estimate_fundamental"),
}
"""For each module under `vo_app`, the public names that it defines."""


def __getattr__(name: str) -> Any:
    """Import a public name on its first use."""
    if name == "solvers":
        return import_module("vo_app.solvers")
    for module, names in _HOMES.items():
        if name in names:
            value = getattr(import_module(f"vo_app.{module}"), name)
            globals()[name] = value  # Later uses find it without this function.
            return value
    raise AttributeError(f"module 'vo_app' has no attribute {name!r}")


def __dir__() -> list[str]:
    """List the public names, whether or not they are loaded yet."""
    return __all__
