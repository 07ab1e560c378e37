"""What a run's files hold of one frame in one mode."""

from math import isnan
from typing import NamedTuple

from vo_app.arrays import Array

STEP_COLUMNS = (
    "frame",
    "time_s",
    "state",
    "matches",
    "inliers",
    "iterations",
    "estimator_ms",
    "step_length",
    "rotation_error_deg",
    "direction_error_deg",
    "position_error_m",
    "scale",
    "scale_basis",
    "support",
    "landmarks",
    "segment",
)
"""The header of steps.csv."""


class TrackingFigures(NamedTuple):
    """The numbers that tracking gives; NaN where there is none."""

    matches: float
    inliers: float
    iterations: float
    estimator_ms: float
    landmarks: float
    segment: float


class PoseFigures(NamedTuple):
    """The numbers that follow from the poses; NaN where there is none."""

    step_length: float
    rotation_error_deg: float
    direction_error_deg: float
    position_error_m: float
    """Without alignment, so there is none with relative scale."""


class Labels(NamedTuple):
    """The words that tracking gives."""

    state: str
    scale_basis: str
    support: str


class FrameRow(NamedTuple):
    """One frame of one mode."""

    number: int
    time_s: float
    world_from_camera: Array
    tracking: TrackingFigures
    pose: PoseFigures
    labels: Labels

    def as_csv(self, scale: str) -> str:
        """Its line of steps.csv, in a run with this scale."""
        figures = self.tracking._asdict() | self.pose._asdict()
        cells = {name: "" if isnan(value) else f"{value:.7g}" for name, value in figures.items()}
        cells |= self.labels._asdict()
        cells |= {"frame": str(self.number), "time_s": f"{self.time_s:.6f}", "scale": scale}
        return ",".join(cells[name] for name in STEP_COLUMNS)
