"""What tracking reports of each frame."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from vo_app.arrays import Array, Mask
from vo_app.sensors.view import RelativeMotion
from vo_app.tracking.scale.source import Length, ScaleBasis

TrackingState = Literal["tracked", "still", "rotating", "lost"]


@dataclass(frozen=True)
class Step:
    """What became of one frame."""

    world_from_camera: Array
    """4x4. The world is the first camera: x right, y down, z forward."""
    state: TrackingState
    """`tracked`; `still` or `rotating`, without translation; or `lost`, with the last pose repeated."""
    matches: int = 0
    inliers: int = 0
    iterations: int | None = None
    """The number of RANSAC iterations; None if RANSAC did not run."""
    estimator_ms: float | None = None
    """The processor time that RANSAC and its refinement took."""
    scale_basis: ScaleBasis | None = None
    """Where a tracked step's length came from: `given`, `measured`, `carried` or `restarted`."""


class TrackingResult(NamedTuple):
    """A step, with the details that a run's files and displays need."""

    step: Step
    features: Array = np.empty(0, int)
    """The view's features that were matched."""
    inliers: Mask = np.empty(0, bool)
    """Which of those are inliers."""
    pixel_matches: Array | None = None
    """(n, 8): what RANSAC was given, if it ran."""
    motion: RelativeMotion | None = None
    """From the reference to this frame."""
    length: Length | None = None
    """The length of that motion, if it has one."""
    becomes_reference: bool = False
    co_moving_share: float = 0.0
    """The share of the matches that were left out for travelling along with the camera."""
    weak: bool = False
    """Whether the pose has too little support to be trusted."""
    landmarks: int | None = None
    """The number of inliers whose depth is roughly known; None without a map."""
    segment: int | None = None
    """The number of the frame's segment; None without a map."""
