"""What is kept of each frame: a few numbers, from which the scores are made at the end."""

from array import array
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from vo_app.arrays import Array
from vo_app.datasets.recording import Recording
from vo_app.evaluation.alignment import fit_alignment
from vo_app.evaluation.conventions import order_warnings
from vo_app.evaluation.metrics import Alignment, Scores, score, step_errors
from vo_app.evaluation.results import MapResult, ModeResult, RunResult
from vo_app.geometry.georeference import likely_up
from vo_app.geometry.lie import Similarity
from vo_app.geometry.poses import inverse
from vo_app.mapping.overview import Overview
from vo_app.odometry.scale.road.scale import FirstMeasurement
from vo_app.odometry.tracker import Tracked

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
    landmarks: float
    segment: float


_OF_POSES = slice(Figures._fields.index("step_length"), Figures._fields.index("landmarks"))


class Verdicts(NamedTuple):
    state: str
    scale_basis: str
    support: str


class Row(NamedTuple):
    """One frame of one mode, as the run's files have it."""

    number: int
    time_s: float
    world_from_camera: Array
    figures: Figures
    verdicts: Verdicts


class History:
    def __init__(self, recording: Recording, modes: tuple[str, ...], scale: str) -> None:
        self._recording, self.scale = recording, scale
        self._frames, self._truth = array("d"), array("d")
        self._poses, self._figures = ({mode: array("d") for mode in modes}, {mode: array("d") for mode in modes})
        self._verdicts: dict[str, list[Verdicts]] = {mode: [] for mode in modes}
        self._distinct: dict[Verdicts, Verdicts] = {}
        self._overviews: dict[str, Overview] = {}
        self._first_from_world: Array | None = None
        self.newest_truth: Array | None = None

    def __len__(self) -> int:
        return len(self._frames) // 2

    @property
    def numbers(self) -> list[int]:
        return [int(number) for number in self._frames[::2]]

    def add(self, number: int, time_s: float, frame: dict[str, Tracked]) -> dict[str, Row]:
        self.newest_truth = self._true_pose(number, time_s, next(iter(frame.values())).step.world_from_camera)
        true_step, rows = _extended(self._truth, _NO_POSE if self.newest_truth is None else self.newest_truth), {}
        for mode, tracked in frame.items():
            step = tracked.step
            of_pose = self._figures_of(_extended(self._poses[mode], step.world_from_camera), true_step)[-1]
            values = step.matches, step.inliers, step.iterations, step.estimator_ms, *of_pose
            figures = Figures(*np.array([*values, tracked.landmarks, tracked.segment], float).tolist())
            support = "none" if step.state == "lost" else "weak" if tracked.weak else "firm"
            verdicts = Verdicts(step.state, step.scale_basis or "", support)
            self._figures[mode].extend(figures)
            self._verdicts[mode].append(self._distinct.setdefault(verdicts, verdicts))
            rows[mode] = Row(number, time_s, step.world_from_camera, figures, verdicts)
        self._frames.extend((number, time_s))
        return rows

    def revise(self, mode: str, overview: Overview | None) -> Iterator[Row]:
        """Take a map's poses in place of those that were tracked, and a changed `scale`. Gives the mode's rows anew."""
        poses, figures = np.reshape(self._poses[mode], (-1, 4, 4)), np.array(self._figures[mode]).reshape(len(self), -1)
        if overview:
            self._overviews[mode], poses = overview, overview.poses[: len(self)]
            figures[:, -1] = overview.segments[: len(self)]
        figures[:, _OF_POSES] = self._figures_of(poses, np.reshape(self._truth, (-1, 4, 4)))
        self._poses[mode], self._figures[mode] = array("d", poses.tobytes()), array("d", figures.tobytes())
        return map(
            Row, self.numbers, self._frames[1::2], poses, map(Figures._make, figures.tolist()), self._verdicts[mode]
        )

    def resize_start(self, mode: str, first: FirstMeasurement) -> None:
        """Bring the steps before the road was first seen to metres too."""
        poses, numbers = np.array(self._poses[mode]).reshape(-1, 4, 4), self.numbers
        first.resize(poses, numbers.index(first.start), end := numbers.index(first.end))
        self._poses[mode], verdicts = array("d", poses.tobytes()), self._verdicts[mode]
        verdicts[:end] = [one._replace(scale_basis="carried") if one.scale_basis else one for one in verdicts[:end]]

    def truth_warnings(self, name: object) -> list[str]:
        if self._first_from_world is None:
            return []
        as_read = inverse(self._first_from_world) @ np.reshape(self._truth, (-1, 4, 4))
        return order_warnings(as_read, np.reshape(next(iter(self._poses.values())), (-1, 4, 4)), name)

    def result(self, fps: float | None, settings: dict[str, Any], notes: tuple[str, ...]) -> RunResult:
        numbers, times_s = np.array(self.numbers), np.array(self._frames[1::2])
        truth = None if self._first_from_world is None else np.reshape(self._truth, (-1, 4, 4))
        alignment: Alignment = "sim3" if self.scale == "relative" and truth is not None else "none"
        modes = {mode: self._mode_result(mode, truth, alignment, numbers) for mode in self._poses}
        name, synthetic, up = (
            self._recording.name,
            self._recording.synthetic,
            likely_up(next(iter(modes.values())).world_from_camera),
        )
        if self._first_from_world is not None and self._recording.up is not None:
            up = self._first_from_world[:3, :3] @ self._recording.up
        return RunResult(
            name, synthetic, self.scale, alignment, fps, numbers, times_s, truth, up, modes, settings, notes
        )

    def _true_pose(self, number: int, time_s: float, estimate: Array) -> Array | None:
        """In the first camera's frame. The two worlds are joined at the first frame that has a truth."""
        truth = self._recording.truth
        if truth is None or (pose := truth.world_from_camera(number, time_s)) is None:
            return None
        if self._first_from_world is None:
            self._first_from_world = estimate @ inverse(pose)
        return self._first_from_world @ pose

    def _figures_of(self, poses: Array, truth: Array) -> Array:
        """A row for each of some successive poses: the figures from `step_length` to `position_error_m`."""
        figures, positions = np.full((len(poses), 4), np.nan), poses[:, :3, 3]
        figures[:, 0] = np.linalg.norm(np.diff(positions, axis=0, prepend=positions[:1]), axis=1)
        if self._first_from_world is not None:
            figures[:, 1], figures[:, 2] = step_errors(poses, truth)
        if self.scale != "relative":
            figures[:, 3] = np.linalg.norm(positions - truth[:, :3, 3], axis=1)
        return figures

    def _to_first_unit(self, mode: str) -> float:
        """Each mode finds a unit of its own, and paths of one shape would be drawn apart."""
        paths = (np.reshape(self._poses[name], (-1, 4, 4))[:, :3, 3] for name in (next(iter(self._poses)), mode))
        first, own = (float(np.linalg.norm(path.std(axis=0))) for path in paths)
        return first / own if first and own else 1.0

    def _mode_result(self, mode: str, truth: Array | None, alignment: Alignment, numbers: Array) -> ModeResult:
        poses, scores, position_m = (np.reshape(self._poses[mode], (-1, 4, 4)), Scores(), np.full(len(self), np.nan))
        if truth is None:
            laid = Similarity(self._to_first_unit(mode) if self.scale == "relative" else 1.0, np.eye(4))
            poses = laid.transform_poses(poses)
        else:
            laid, scores = fit_alignment(poses, truth, alignment), score(poses, truth, alignment, numbers)
            poses = laid.transform_poses(poses)
            position_m = np.linalg.norm(poses[:, :3, 3] - truth[:, :3, 3], axis=1)
        figures = Figures(*np.reshape(self._figures[mode], (len(self), -1)).T)
        shown: dict[str, Any] = {name: getattr(figures, name) for name in Figures._fields[: _OF_POSES.stop]}
        del shown["step_length"]
        states, mapped = tuple(verdicts.state for verdicts in self._verdicts[mode]), None
        if overview := self._overviews.get(mode):
            order, points = np.argsort(numbers), laid.transform_points(overview.points)
            loops = order[np.minimum(np.searchsorted(numbers, overview.loops, sorter=order), len(self) - 1)]
            mapped = MapResult(
                overview.keyframes,
                loops,
                overview.segments[: len(self)],
                points,
                overview.colours,
                overview.error_px,
                overview.recognition_s,
            )
        return ModeResult(poses, states, **shown | {"position_error_m": position_m}, scores=scores, map=mapped)


def _extended(poses: "array[float]", pose: Array) -> Array:
    """Append a pose, and return it behind the one before, if any."""
    poses.extend(pose.ravel().tolist())
    return np.reshape(poses[-32:], (-1, 4, 4))
