"""A first pass over footage that came without a camera."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from dataclasses import replace
from math import atan, degrees, inf

from vo_app.datasets.recording import Frame
from vo_app.errors import InputError
from vo_app.odometry.self_calibration import LEAST_PAIRS, estimate_camera
from vo_app.pipeline.prefetch import prefetch
from vo_app.pipeline.settings import Settings
from vo_app.pipeline.source import Source

_INTERVAL_S = 0.09
"""Frames closer in time than this add nothing."""


def with_estimated_camera(source: Source, settings: Settings, note: Callable[[str], None]) -> Source:
    with closing(prefetch(_spaced(source.recording.footage), source.view, settings.workers)) as frames:
        views = (frame.view for frame in frames if frame.problem is None)
        camera, pairs = estimate_camera(views, source.camera, settings.features.ratio, settings.ransac, settings.seed)
    if camera is None:
        raise InputError(
            f"{source.recording.name} has no calibration, and its focal length cannot be estimated: that takes "
            f"{LEAST_PAIRS} pairs of frames between which the camera both moves and turns, and it has {pairs}. "
            "Driving straight, only turning, or blank frames do not reveal it. "
            "Give --calib FILE, --intrinsics FX,FY,CX,CY or --fov DEGREES."
        )
    full = camera.resized(source.recording.footage.size)
    note(
        f"No calibration was given, so the focal length is an estimate: {full.fx:.0f} px "
        f"({2.0 * degrees(atan(source.size[0] / (2.0 * camera.fx))):.0f} degrees across), from {pairs} turning pairs, "
        "with no lens distortion. It may be off by some percent, and every turn with it; --calib is better. "
        f"To skip this pass next time, give --intrinsics {full.fx:.1f},{full.fy:.1f},{full.cx:.1f},{full.cy:.1f}."
    )
    return replace(source, camera=camera)


def _spaced(frames: Iterable[Frame]) -> Iterator[Frame]:
    last_s = inf
    for frame in frames:
        if abs(frame.time_s - last_s) >= _INTERVAL_S:
            last_s = frame.time_s
            yield frame
