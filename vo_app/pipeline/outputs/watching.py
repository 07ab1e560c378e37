"""Opens the live window, and tells it of each frame and of the map."""

from collections.abc import Callable, Mapping
from math import isnan

import numpy as np

from vo_app.arrays import Array
from vo_app.datasets.recording import Recording
from vo_app.display.live.history import POINT_LIMIT
from vo_app.display.live.messages import LiveMap, LiveMode
from vo_app.display.live.window import LiveUpdate, LiveWindow
from vo_app.geometry.camera import Camera
from vo_app.pipeline.inputs.source import Source
from vo_app.pipeline.outputs.rows import FrameRow
from vo_app.pipeline.outputs.run_log import RunLog
from vo_app.pipeline.settings.schema import Settings
from vo_app.sensors.view import View
from vo_app.slam import Slam
from vo_app.tracking.chained_path import triangulate_inliers
from vo_app.tracking.step import TrackingResult

_CAMERA_UP = np.array([0.0, -1.0, 0.0])
"""The upward direction in the frame of a camera that is held level."""


def open_window(settings: Settings, source: Source, note: Callable[[str], None]) -> LiveWindow:
    """The window of a run, to be entered as a context."""
    recording = source.recording
    name = f"{recording.name} (synthetic)" if recording.synthetic else recording.name
    unit = "units" if settings.tracked_scale == "relative" else "m"
    return LiveWindow(f"{name}, {settings.scale} scale", settings.modes, source.camera, _up(recording), unit, note)


def live_update(
    view: View, results: Mapping[str, TrackingResult], rows: Mapping[str, FrameRow], log: RunLog, camera: Camera
) -> LiveUpdate:
    """One frame. Without a map, it brings the first mode's new points."""
    first = next(iter(results.values()))
    has_new_points = first.becomes_reference and first.segment is None
    points, colours = (
        triangulate_inliers(first, camera) if has_new_points else (np.empty((0, 3)), np.empty(0, np.uint8))
    )
    modes = {mode: _live_mode(view, result, rows[mode]) for mode, result in results.items()}
    truth = None if log.scale == "relative" else log.latest_truth
    return LiveUpdate(view.number, view.image if view.image.size else None, truth, modes, points, colours)


def live_map(slams: Mapping[str, Slam], log: RunLog) -> LiveMap:
    """Every mode's path as it now stands, with the first mode's landmarks and loops."""
    first_mode = next(iter(slams))
    solutions = {mode: slam.solution(POINT_LIMIT if mode == first_mode else 0) for mode, slam in slams.items()}
    paths = {mode: solution.poses[:, :3, 3] for mode, solution in solutions.items()}
    first = solutions[first_mode]
    assert first.map is not None
    return LiveMap(paths, first.points, first.colours, paths[first_mode][log.rows_of(first.map.loops[:, 1])])


def _live_mode(view: View, result: TrackingResult, row: FrameRow) -> LiveMode:
    error_m = None if isnan(row.pose.position_error_m) else row.pose.position_error_m
    return LiveMode(
        result.step.world_from_camera,
        result.step.state,
        view.pixels[result.features],
        result.inliers,
        row.tracking.iterations,
        row.tracking.estimator_ms,
        error_m,
    )


def _up(recording: Recording) -> Array:
    """The upward direction in the first camera's frame: from the truth, if that tells it."""
    if recording.truth is None or recording.up is None:
        return _CAMERA_UP
    first = next(iter(recording.footage))
    pose = recording.truth.world_from_camera(first.number, first.time_s)
    return _CAMERA_UP if pose is None else pose[:3, :3].T @ np.array(recording.up)
