"""A finished or interrupted run, as the table, the plots and the report see it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from vo_app.arrays import Array
from vo_app.evaluation.metrics import Alignment, Scores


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
class RunResult:
    name: str
    synthetic: bool
    scale: str
    """`truth`, `road`, `speed` or `relative`. With `relative` and no truth, lengths have no unit."""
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


def _mean_of_known(values: Array) -> float | None:
    known = values[np.isfinite(values)]
    return float(known.mean()) if len(known) else None
