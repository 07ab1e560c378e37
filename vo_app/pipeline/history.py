"""What is kept of each frame: a few numbers, from which the scores are made at the end."""

from array import array
from typing import Any, NamedTuple

import numpy as np

from vo_app.arrays import Array
from vo_app.datasets.recording import Recording
from vo_app.evaluation.metrics import Alignment, Scores, align, score, step_errors
from vo_app.evaluation.results import ModeResult, RunResult
from vo_app.geometry.poses import inverse
from vo_app.odometry.tracker import Step

CAMERA_UP = np.array([0.0, -1.0, 0.0])
_NO_POSE = np.full((4, 4), np.nan)


class Figures(NamedTuple):
    """Of one step of one mode; NaN where there is none."""

    matches: float
    inliers: float
    iterations: float
    estimator_ms: float
    step_length: float
    rotation_error_deg: float
    direction_error_deg: float
    position_error_m: float
    """Without alignment, so there is none with relative scale."""


class History:
    def __init__(self, recording: Recording, modes: tuple[str, ...], scale: str) -> None:
        self._recording, self._scale = recording, scale
        self._frames, self._truth = array("d"), array("d")
        self._poses, self._figures = ({mode: array("d") for mode in modes}, {mode: array("d") for mode in modes})
        self._states: dict[str, list[str]] = {mode: [] for mode in modes}
        self._first_from_world: Array | None = None
        self.newest_truth: Array | None = None

    def __len__(self) -> int:
        return len(self._frames) // 2

    def add(self, number: int, time_s: float, steps: dict[str, Step]) -> dict[str, Figures]:
        first = next(iter(steps.values()))
        self.newest_truth = self._true_pose(number, time_s, first.world_from_camera)
        true_step = _extended(self._truth, _NO_POSE if self.newest_truth is None else self.newest_truth)
        figures = {}
        for mode, step in steps.items():
            figures[mode] = self._figures_of(step, _extended(self._poses[mode], step.world_from_camera), true_step)
            self._figures[mode].extend(figures[mode])
            self._states[mode].append(step.state)
        self._frames.extend((number, time_s))
        return figures

    def result(self, fps: float | None, settings: dict[str, Any], notes: tuple[str, ...]) -> RunResult:
        numbers, times_s = np.reshape(self._frames, (-1, 2)).T
        numbers = numbers.astype(int)
        truth = None if self._first_from_world is None else np.reshape(self._truth, (-1, 4, 4))
        alignment: Alignment = "sim3" if self._scale == "relative" and truth is not None else "none"
        modes = {mode: self._mode_result(mode, truth, alignment, numbers) for mode in self._poses}
        name, synthetic, up = self._recording.name, self._recording.synthetic, CAMERA_UP
        if self._first_from_world is not None and self._recording.up is not None:
            up = self._first_from_world[:3, :3] @ self._recording.up
        return RunResult(
            name, synthetic, self._scale, alignment, fps, numbers, times_s, truth, up, modes, settings, notes
        )

    def _true_pose(self, number: int, time_s: float, estimate: Array) -> Array | None:
        """In the first camera's frame. The two worlds are joined at the first frame that has a truth."""
        truth = self._recording.truth
        if truth is None or (pose := truth.world_from_camera(number, time_s)) is None:
            return None
        if self._first_from_world is None:
            self._first_from_world = estimate @ inverse(pose)
        return self._first_from_world @ pose

    def _figures_of(self, step: Step, poses: Array, truth: Array) -> Figures:
        known = self.newest_truth is not None
        rotation_deg, direction_deg = np.array(step_errors(poses, truth))[:, -1] if known else (np.nan, np.nan)
        position_m = np.linalg.norm(poses[-1, :3, 3] - truth[-1, :3, 3]) if self._scale != "relative" else np.nan
        length = np.linalg.norm(poses[-1, :3, 3] - poses[0, :3, 3])
        values = step.matches, step.inliers, step.iterations, step.estimator_ms, length
        return Figures(*np.array([*values, rotation_deg, direction_deg, position_m], float).tolist())

    def _mode_result(self, mode: str, truth: Array | None, alignment: Alignment, numbers: Array) -> ModeResult:
        poses, scores, position_m = (np.reshape(self._poses[mode], (-1, 4, 4)), Scores(), np.full(len(self), np.nan))
        if truth is not None:
            poses, scores = align(poses, truth, alignment), score(poses, truth, alignment, numbers)
            position_m = np.linalg.norm(poses[:, :3, 3] - truth[:, :3, 3], axis=1)
        columns = dict(zip(Figures._fields, np.reshape(self._figures[mode], (len(self), -1)).T, strict=True))
        del columns["step_length"]
        return ModeResult(poses, tuple(self._states[mode]), **columns | {"position_error_m": position_m}, scores=scores)


def _extended(poses: "array[float]", pose: Array) -> Array:
    """Append a pose, and return it behind the one before, if any."""
    poses.extend(pose.ravel().tolist())
    return np.reshape(poses[-32:], (-1, 4, 4))
