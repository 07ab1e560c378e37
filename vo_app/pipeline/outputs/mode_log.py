"""What is kept of each frame in one mode: its pose, a few numbers and a few words."""

from array import array
from functools import cache

import numpy as np

from vo_app.arrays import Array
from vo_app.pipeline.outputs.rows import Labels, TrackingFigures
from vo_app.solution import Solution
from vo_app.tracking.step import TrackingResult

_shared_labels = cache(Labels)
"""There are few distinct labels, so all frames with the same ones share one object."""


class PoseList:
    """A list of 4x4 poses that takes 128 bytes for each."""

    def __init__(self, poses: Array | None = None) -> None:
        self._entries = array("d", b"" if poses is None else poses.tobytes())

    def append(self, pose: Array) -> None:
        self._entries.frombytes(pose.tobytes())

    def last_two(self) -> Array:
        """(2, 4, 4), or (1, 4, 4) if there is only one."""
        return np.frombuffer(self._entries[-32:]).reshape(-1, 4, 4)

    def all(self) -> Array:
        """(n, 4, 4), as a copy."""
        return np.array(self._entries).reshape(-1, 4, 4)


class ModeLog:
    """One row for each frame."""

    def __init__(self) -> None:
        self.poses = PoseList()
        self.labels: list[Labels] = []
        self.solution: Solution | None = None
        self._figures = array("d")

    @property
    def figures(self) -> Array:
        """(n, 6): each frame's `TrackingFigures`, as a copy."""
        return np.array(self._figures).reshape(-1, len(TrackingFigures._fields))

    def add(self, result: TrackingResult) -> TrackingFigures:
        """Record the next frame."""
        step = result.step
        values = (step.matches, step.inliers, step.iterations, step.estimator_ms, result.landmarks, result.segment)
        figures = TrackingFigures._make(np.nan if value is None else float(value) for value in values)
        self._figures.extend(figures)
        self.poses.append(step.world_from_camera)
        self.labels.append(_shared_labels(step.state, step.scale_basis or "", _support(result)))
        return figures

    def revise(self, solution: Solution) -> None:
        """Take the final poses and segments in place of those that were tracked."""
        count = len(self.labels)
        self.solution = solution
        self.poses = PoseList(solution.poses[:count])
        if solution.map is not None:
            figures = self.figures
            figures[:, TrackingFigures._fields.index("segment")] = solution.map.segments[:count]
            self._figures = array("d", figures.tobytes())
        for row, labels in enumerate(self.labels[: solution.rescaled_frames]):
            if labels.scale_basis:
                self.labels[row] = _shared_labels(labels.state, "carried", labels.support)


def _support(result: TrackingResult) -> str:
    if result.step.state == "lost":
        return "none"
    return "weak" if result.weak else "firm"
