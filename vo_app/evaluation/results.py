"""A finished or interrupted run, as the table, the plots and the report see it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from vo_app.arrays import Array
from vo_app.evaluation.metrics import Alignment, Scores
from vo_app.evaluation.seeds import Differences
from vo_app.geometry.camera import Camera

_SPEED_SPAN_S, _STEP_S = 0.5, 0.1


@dataclass(frozen=True)
class MapResult:
    keyframes: int
    loops: Array
    """(k, 2): the rows of the frames at their two ends."""
    segments: Array
    """Each frame's, from 0."""
    points: Array
    """(m, 3) landmarks, after the run's alignment. Only the first mode has any."""
    colours: Array
    error_px: float | None = None
    """The mean reprojection error."""
    recognition_s: float | None = None
    """Spent on loops and relocalisation."""

    @property
    def segment_starts(self) -> Array:
        """The row at which each segment but the first begins."""
        return np.unique(self.segments, return_index=True)[1][1:]

    @property
    def counts(self) -> dict[str, int]:
        return {"keyframes": self.keyframes, "loops": len(self.loops), "segments": 1 + len(self.segment_starts)}


@dataclass(frozen=True)
class ModeResult:
    """One mode's track. Every array has a row per frame, with NaN where there is no figure."""

    world_from_camera: Array
    """(n, 4, 4), after the run's alignment, so that it can be drawn on the truth."""
    states: tuple[str, ...]
    """`tracked`, `still`, `rotating` or `lost`."""
    matches: Array
    inliers: Array
    iterations: Array
    estimator_ms: Array
    rotation_error_deg: Array
    """Of the step that ends at the frame."""
    direction_error_deg: Array
    """Of the step that ends at the frame."""
    position_error_m: Array
    scores: Scores
    map: MapResult | None = None

    @property
    def mean_estimator_ms(self) -> float | None:
        """Over the frames on which the estimator ran."""
        return _mean_of_known(self.estimator_ms)

    @property
    def mean_iterations(self) -> float | None:
        """Over the frames on which the estimator ran."""
        return _mean_of_known(self.iterations)

    @property
    def lost_frames(self) -> int:
        return self.states.count("lost")


@dataclass(frozen=True)
class Earth:
    """The first mode's path, placed by GPS."""

    places: Array
    """(n, 3): each frame's latitude, longitude and height."""
    has_heights: bool
    times_s: Array
    """On the GPS's clock."""
    fixes: Array
    """(m, 3), in the path's own frame, as are the two directions."""
    north: Array
    up: Array


@dataclass(frozen=True)
class Picture:
    """A frame on which the first mode had little to go by."""

    row: int
    image: Array
    pixels: Array
    """(k, 2) of its matches."""
    inliers: Array


@dataclass(frozen=True)
class RunResult:
    name: str
    synthetic: bool
    scale: str
    """`truth`, `road`, `speed`, `gps` or `relative`, with which lengths have no unit unless there is a truth."""
    alignment: Alignment
    fps: float | None
    numbers: Array
    times_s: Array
    truth: Array | None
    """(n, 4, 4) in the first frame's coordinates; NaN for frames that the truth does not cover."""
    up: Array
    """The upward unit vector in the first frame's coordinates."""
    modes: dict[str, ModeResult]
    settings: dict[str, Any]
    """The content of config.yaml."""
    notes: tuple[str, ...] = ()
    camera: Camera | None = None
    """As finally used."""
    earth: Earth | None = None
    weakest: tuple[Picture, ...] = ()
    differences: Differences | None = None

    @property
    def duration_s(self) -> float:
        return float(np.ptp(self.times_s)) if len(self.times_s) else 0.0

    def speeds(self, mode: ModeResult) -> Array:
        """At each frame, over about half a second."""
        rows, positions = np.arange(len(self.times_s)), mode.world_from_camera[:, :3, 3]
        reach = max(1, round(_SPEED_SPAN_S / 2.0 * len(rows) / (self.duration_s or 1.0)))
        before, after = np.maximum(rows - reach, 0), np.minimum(rows + reach, len(rows) - 1)
        spans_s = np.abs(self.times_s[after] - self.times_s[before])
        return np.linalg.norm(positions[after] - positions[before], axis=1) / np.where(spans_s, spans_s, np.nan)

    def distance(self, mode: ModeResult) -> float:
        """Along the path, in steps so long that the poses' noise does not add up."""
        stride = max(1, int(_STEP_S * len(self.times_s) / (self.duration_s or np.inf)))
        positions = mode.world_from_camera[:, :3, 3]
        return float(np.linalg.norm(np.diff(np.r_[positions[::stride], positions[-1:]], axis=0), axis=1).sum())


def _mean_of_known(values: Array) -> float | None:
    known = values[np.isfinite(values)]
    return float(known.mean()) if len(known) else None
