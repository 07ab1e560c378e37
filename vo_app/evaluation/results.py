"""A finished or interrupted run, as the table, the plots and the report see it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from vo_app.arrays import Array
from vo_app.evaluation.metrics import Alignment, Scores
from vo_app.evaluation.seeds import Differences
from vo_app.geometry.camera import Camera

_SPEED_SPAN_S = 0.5
"""The time over which a speed is averaged."""
_PATH_STEP_S = 0.1
"""The time between the positions that measure the path length: so long that the poses' noise does not add up."""


@dataclass(frozen=True)
class MapResult:
    """A summary of one mode's map."""

    keyframes: int
    """The number of keyframes."""
    loops: Array
    """(k, 2): the rows of the frames at the two ends of each loop."""
    segments: Array
    """(n,): the segment of each frame, counted from 0."""
    points: Array
    """(m, 3) landmarks, after the run's alignment. Only the first mode has any."""
    colours: Array
    """(m, 3): the landmarks' RGB colours."""
    error_px: float | None = None
    """The mean reprojection error."""
    recognition_s: float | None = None
    """The time spent on loops and relocalisation."""

    @property
    def segment_starts(self) -> Array:
        """The row at which each segment but the first begins."""
        _, first_rows = np.unique(self.segments, return_index=True)
        return first_rows[1:]

    @property
    def counts(self) -> dict[str, int]:
        """The numbers of keyframes, loops and segments."""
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
    """The rotation error of the step that ends at the frame."""
    direction_error_deg: Array
    """The error in the direction of travel of the step that ends at the frame."""
    position_error_m: Array
    scores: Scores
    map: MapResult | None = None

    @property
    def mean_estimator_ms(self) -> float | None:
        """The estimator's mean time, over the frames on which it ran."""
        return _mean_of_known(self.estimator_ms)

    @property
    def mean_iterations(self) -> float | None:
        """The mean number of RANSAC iterations, over the frames on which the estimator ran."""
        return _mean_of_known(self.iterations)

    @property
    def lost_frames(self) -> int:
        """The number of frames on which tracking was lost."""
        return self.states.count("lost")


@dataclass(frozen=True)
class Earth:
    """The first mode's path, placed by GPS."""

    places: Array
    """(n, 3): each frame's latitude, longitude and height."""
    has_heights: bool
    times_s: Array
    """(n,): each frame's time on the GPS's clock."""
    fixes: Array
    """(m, 3): the GPS fixes, in the path's own frame."""
    north: Array
    """(3,): the direction of north, in the path's own frame."""
    up: Array
    """(3,): the upward direction, in the path's own frame."""


@dataclass(frozen=True)
class Picture:
    """A frame on which the first mode had little to go by."""

    row: int
    """The frame's row in the run's arrays."""
    image: Array
    """(height, width), grey."""
    pixels: Array
    """(k, 2): where its matches lie in the image."""
    inliers: Array
    """(k,): which of the matches are inliers."""


@dataclass(frozen=True)
class RunResult:
    """Everything that is shown of one run of n frames."""

    name: str
    synthetic: bool
    scale: str
    """`truth`, `road`, `speed`, `gps` or `relative`, with which lengths have no unit unless there is a truth."""
    alignment: Alignment
    fps: float | None
    """The frames processed per second."""
    numbers: Array
    """(n,): the frames' numbers in the recording."""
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
    """The camera as it was finally used."""
    earth: Earth | None = None
    weakest: tuple[Picture, ...] = ()
    differences: Differences | None = None

    @property
    def duration_s(self) -> float:
        """The time from the earliest frame to the latest."""
        return float(np.ptp(self.times_s)) if len(self.times_s) else 0.0

    @property
    def first_mode(self) -> ModeResult:
        """The mode that is shown where there is room for only one."""
        return next(iter(self.modes.values()))

    def speeds(self, mode: ModeResult) -> Array:
        """(n,): a mode's speed at each frame, over about half a second."""
        rows = np.arange(len(self.times_s))
        positions = mode.world_from_camera[:, :3, 3]
        reach = max(1, round(_SPEED_SPAN_S / 2.0 * len(rows) / (self.duration_s or 1.0)))
        before = np.maximum(rows - reach, 0)
        after = np.minimum(rows + reach, len(rows) - 1)
        distances = np.linalg.norm(positions[after] - positions[before], axis=1)
        spans_s = np.abs(self.times_s[after] - self.times_s[before])
        return distances / np.where(spans_s, spans_s, np.nan)

    def distance(self, mode: ModeResult) -> float:
        """A mode's path length, measured in steps of about a tenth of a second."""
        stride = max(1, int(_PATH_STEP_S * len(self.times_s) / (self.duration_s or np.inf)))
        positions = mode.world_from_camera[:, :3, 3]
        waypoints = np.r_[positions[::stride], positions[-1:]]
        return float(np.linalg.norm(np.diff(waypoints, axis=0), axis=1).sum())


def _mean_of_known(values: Array) -> float | None:
    known = values[np.isfinite(values)]
    return float(known.mean()) if len(known) else None
