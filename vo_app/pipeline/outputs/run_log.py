"""What is kept of a run while it goes on, and the scores that are made from that at the end."""

from array import array
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from vo_app.arrays import Array
from vo_app.datasets.recording import Recording
from vo_app.evaluation.alignment import Alignment, fit_alignment
from vo_app.evaluation.conventions import order_warnings
from vo_app.evaluation.metrics import Scores, score, step_errors
from vo_app.evaluation.results import MapResult, ModeResult, RunResult
from vo_app.geometry.georeference import likely_up
from vo_app.geometry.lie import Similarity
from vo_app.geometry.poses import inverse
from vo_app.pipeline.outputs.mode_log import ModeLog, PoseList
from vo_app.pipeline.outputs.rows import FrameRow, PoseFigures, TrackingFigures
from vo_app.solution import Solution
from vo_app.tracking.step import TrackingResult

_NO_POSE = np.full((4, 4), np.nan)
"""Stands for the truth of a frame that has none."""


class RunLog:
    """Every mode's frames, beside the truth."""

    def __init__(self, recording: Recording, modes: tuple[str, ...], scale: str) -> None:
        self.scale = scale
        """The scale that the poses have. It may change at the end."""
        self.modes = {mode: ModeLog() for mode in modes}
        self.numbers = array("q")
        self.latest_truth: Array | None = None
        """The true pose of the latest frame, in the first camera's frame, if it has one."""
        self._recording = recording
        self._times_s = array("d")
        self._truth = PoseList()
        self._world_from_truth: Array | None = None

    def __len__(self) -> int:
        return len(self.numbers)

    def add(self, number: int, time_s: float, results: Mapping[str, TrackingResult]) -> dict[str, FrameRow]:
        """Record the next frame. Returns its row in each mode."""
        first_pose = next(iter(results.values())).step.world_from_camera
        self.latest_truth = self._true_pose(number, time_s, first_pose)
        self._truth.append(_NO_POSE if self.latest_truth is None else self.latest_truth)
        self.numbers.append(number)
        self._times_s.append(time_s)
        tracking = {mode: self.modes[mode].add(result) for mode, result in results.items()}
        last_steps = np.array([self.modes[mode].poses.last_two() for mode in results])
        pose_figures = self._pose_figures(last_steps, self._truth.last_two())[:, -1].tolist()
        rows = {}
        for mode, figures in zip(results, pose_figures, strict=True):
            pose = results[mode].step.world_from_camera
            labels = self.modes[mode].labels[-1]
            rows[mode] = FrameRow(number, time_s, pose, tracking[mode], PoseFigures._make(figures), labels)
        return rows

    def rows(self, mode: str) -> Iterator[FrameRow]:
        """All rows of a mode, as they now stand."""
        log = self.modes[mode]
        poses = log.poses.all()
        tracking = map(TrackingFigures._make, log.figures.tolist())
        pose_figures = map(PoseFigures._make, self._pose_figures(poses, self._truth.all()).tolist())
        return map(FrameRow, self.numbers, self._times_s, poses, tracking, pose_figures, log.labels)

    def truth_warnings(self, name: object) -> list[str]:
        """Signs that the truth in the file `name` follows another convention than it was read with."""
        if self._world_from_truth is None:
            return []
        as_read = inverse(self._world_from_truth) @ self._truth.all()
        return order_warnings(as_read, self._first_mode.poses.all(), name)

    def result(self, fps: float | None, settings: dict[str, Any]) -> RunResult:
        """The run with its scores. With relative scale and a truth, the poses are aligned to that by a similarity."""
        truth = None if self._world_from_truth is None else self._truth.all()
        alignment: Alignment = "sim3" if self.scale == "relative" and truth is not None else "none"
        modes = {mode: self._mode_result(log, truth, alignment) for mode, log in self.modes.items()}
        if self._world_from_truth is not None and self._recording.up is not None:
            up = self._world_from_truth[:3, :3] @ self._recording.up
        else:
            up = likely_up(next(iter(modes.values())).world_from_camera)
        return RunResult(
            name=self._recording.name,
            synthetic=self._recording.synthetic,
            scale=self.scale,
            alignment=alignment,
            fps=fps,
            numbers=np.array(self.numbers),
            times_s=np.array(self._times_s),
            truth=truth,
            up=up,
            modes=modes,
            settings=settings,
        )

    @property
    def _first_mode(self) -> ModeLog:
        return next(iter(self.modes.values()))

    def _true_pose(self, number: int, time_s: float, estimate: Array) -> Array | None:
        """In the first camera's frame. The two worlds are joined at the first frame that has a truth."""
        truth = self._recording.truth
        pose = None if truth is None else truth.world_from_camera(number, time_s)
        if pose is None:
            return None
        if self._world_from_truth is None:
            self._world_from_truth = estimate @ inverse(pose)
        return self._world_from_truth @ pose

    def _pose_figures(self, poses: Array, truth: Array) -> Array:
        """(..., n, 4): the `PoseFigures` of one or several paths of n poses."""
        positions = poses[..., :3, 3]
        figures = np.full((*poses.shape[:-2], len(PoseFigures._fields)), np.nan)
        figures[..., 0, 0] = 0.0
        figures[..., 1:, 0] = np.linalg.norm(positions[..., 1:, :] - positions[..., :-1, :], axis=-1)
        if self._world_from_truth is not None:
            figures[..., 1], figures[..., 2] = step_errors(poses, truth)
        if self.scale != "relative":
            figures[..., 3] = np.linalg.norm(positions - truth[:, :3, 3], axis=-1)
        return figures

    def _mode_result(self, log: ModeLog, truth: Array | None, alignment: Alignment) -> ModeResult:
        poses = log.poses.all()
        true_poses = self._truth.all()
        if truth is None:
            similarity = self._to_first_modes_scale(poses)
            scores = Scores()
        else:
            similarity = fit_alignment(poses, truth, alignment)
            scores = score(poses, truth, alignment, np.array(self.numbers))
        aligned = similarity.transform_poses(poses)
        tracking = dict(zip(TrackingFigures._fields, log.figures.T, strict=True))
        _, rotation_errors_deg, direction_errors_deg, _ = self._pose_figures(poses, true_poses).T
        return ModeResult(
            world_from_camera=aligned,
            states=tuple(labels.state for labels in log.labels),
            matches=tracking["matches"],
            inliers=tracking["inliers"],
            iterations=tracking["iterations"],
            estimator_ms=tracking["estimator_ms"],
            rotation_error_deg=rotation_errors_deg,
            direction_error_deg=direction_errors_deg,
            position_error_m=np.linalg.norm(aligned[:, :3, 3] - true_poses[:, :3, 3], axis=1),
            scores=scores,
            map=self._map_result(log.solution, similarity),
        )

    def _to_first_modes_scale(self, poses: Array) -> Similarity:
        """With relative scale each mode finds its own, and paths of one shape would be drawn apart."""
        first_spread = float(np.linalg.norm(self._first_mode.poses.all()[:, :3, 3].std(axis=0)))
        own_spread = float(np.linalg.norm(poses[:, :3, 3].std(axis=0)))
        if self.scale != "relative" or not first_spread or not own_spread:
            return Similarity.identity()
        return Similarity(first_spread / own_spread, np.eye(4))

    def _map_result(self, solution: Solution | None, similarity: Similarity) -> MapResult | None:
        if solution is None or solution.map is None:
            return None
        return MapResult(
            keyframes=solution.map.keyframes,
            loops=self.rows_of(solution.map.loops),
            segments=solution.map.segments[: len(self)],
            points=similarity.transform_points(solution.points),
            colours=solution.colours,
            error_px=solution.map.error_px,
            recognition_s=solution.map.recognition_s,
        )

    def rows_of(self, frame_numbers: Array) -> Array:
        """The rows of the frames with these numbers."""
        numbers = np.array(self.numbers)
        order = np.argsort(numbers)
        return order[np.minimum(np.searchsorted(numbers, frame_numbers, sorter=order), len(self) - 1)]
