"""A first pass over footage that came without a calibration, for a camera that is good enough to track with."""

from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import replace
from itertools import chain, islice
from math import inf

import numpy as np

from vo_app.datasets.recording import Frame
from vo_app.formats.calibration.cameras import Calibration
from vo_app.geometry.camera import Camera
from vo_app.interrupts import interruptibly
from vo_app.mapping.adjustment.final import Aids
from vo_app.mapping.lens import CALIBRATED, GUESSED, STATED, as_fisheye, displacement, refined_camera
from vo_app.mapping.tracker import MapTracker
from vo_app.odometry.motion import MotionEstimator
from vo_app.odometry.parallax import Matcher, Pairing
from vo_app.odometry.self_calibration import estimate_camera
from vo_app.odometry.view import View, undistorted
from vo_app.pipeline.cameras import described
from vo_app.pipeline.maps import sureness
from vo_app.pipeline.observer import Observer
from vo_app.pipeline.prefetch import prefetch
from vo_app.pipeline.settings import Settings
from vo_app.pipeline.source import GUESSED_FOV_DEG, Source

_INTERVAL_S = 0.09
"""Frames closer in time than this add nothing."""
_MAPPED, _SEARCHED = 150, 1500
"""So many frames make a trial map, and so many at most are searched for turns."""
_A_GUESS = f"a guess of {GUESSED_FOV_DEG:.0f} degrees across"
_SLIGHT = 0.015
_MOST_TRIALS, _SETTLED = 3, 0.04
"""A trial that changes the lens by less than this share is the last."""


def with_estimated_camera(source: Source, settings: Settings, observer: Observer) -> Source:
    """From the metadata, else from the 3SIFT focal solver, else from a guess; then refined in trial maps."""
    camera, doubt = source.camera, STATED if source.recording.hint else GUESSED
    if settings.is_live:  # Its frames do not wait for a first pass.
        observer.note(described(Calibration(camera.resized(source.recording.footage.size), _A_GUESS)))
        observer.note(
            "A map's final adjustment refines that guess. Give the next run this one's camera.yaml as --calib."
        )
        return replace(source, origin=_A_GUESS)
    observer.stage("Estimating the camera", None)
    first, rough, origin = interruptibly(lambda: _first_pass(source, settings))
    camera, deviation = interruptibly(lambda: _refined(first, rough, settings, Aids(doubt, 0.0)))
    flat = replace(camera, lens="pinhole", distortion=())
    if settings.map and camera.lens == "radtan" and displacement(flat, camera)[1] < _SLIGHT:
        camera, doubt = flat, doubt._replace(radial=CALIBRATED.radial)  # The whole map finds so little better.
    origin += f", refined on {len(first)} frames" if deviation < inf else ""
    observer.note(described(Calibration(camera.resized(source.recording.footage.size), origin)))
    after = "The map will refine it." if settings.map else "--calib is better, and a run with --map refines it."
    observer.note(
        f"No calibration was given, so the focal length is an estimate; {sureness(deviation, doubt)}. {after}"
    )
    return replace(source, camera=camera, origin=origin, doubt=doubt)


def _first_pass(source: Source, settings: Settings) -> tuple[list[View], Camera, str]:
    """The views for a trial map, the camera to start it from, and that camera's origin."""
    hint, camera = source.recording.hint, source.camera
    raw = replace(source, camera=replace(camera, lens="pinhole", distortion=()), for_a_map=True)
    with closing(prefetch(_spaced(source.recording.footage), raw.view, settings.workers)) as frames:
        views = (_without_pixels(frame.view) for frame in frames if frame.problem is None)
        first = list(islice(views, _MAPPED))
        if hint is not None:
            return first, camera, hint.origin
        every = islice(chain(first, views), _SEARCHED)
        solved, pairs = estimate_camera(every, camera, settings.features.ratio, settings.ransac, settings.seed)
    if solved is None:
        return first, camera, _A_GUESS
    return first, solved, f"the 3SIFT focal solver on {pairs} turning pairs"


def _refined(views: list[View], camera: Camera, settings: Settings, aids: Aids) -> tuple[Camera, float]:
    """And the deviation of its focal length. Tracking drops what a wrong lens cannot explain, so it is done again."""
    deviation = inf
    for _ in range(_MOST_TRIALS):
        matcher = Matcher(camera, Pairing(settings.features.ratio), settings.seed)
        tracker = MapTracker(matcher, MotionEstimator(camera, "sift", settings.ransac, settings.seed), None, aids)
        for view in views:
            tracker.track(undistorted(view, camera))
        for _ in tracker.finish():
            pass
        before, camera = camera, as_fisheye(refined_camera(camera, tracker.mapper.map.lens))
        deviation = tracker.final.focal_deviation
        if displacement(before, camera)[1] < _SETTLED:
            break
    return camera, deviation


def _without_pixels(view: View) -> View:
    return view._replace(image=np.broadcast_to(np.uint8(0), view.image.shape), original=None)


def _spaced(frames: Iterable[Frame]) -> Iterator[Frame]:
    last_s = inf
    for frame in frames:
        if abs(frame.time_s - last_s) >= _INTERVAL_S:
            last_s = frame.time_s
            yield frame
