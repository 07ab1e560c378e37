"""A first pass over footage that came without a calibration, for a camera that is good enough to track with."""

from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import replace
from itertools import chain, islice
from math import inf
from typing import NamedTuple

from vo_app.calibration.focal import estimate_camera
from vo_app.calibration.lens import CALIBRATED, FROM_METADATA, GUESSED, IntrinsicsPrior, as_fisheye, displacement
from vo_app.datasets.recording import Frame
from vo_app.formats.calibration.common.cameras import Calibration
from vo_app.geometry.camera import Camera, without_lens
from vo_app.interrupts import interruptibly
from vo_app.pipeline.first_pass.trial import trial_slam
from vo_app.pipeline.inputs.cameras import describe_camera
from vo_app.pipeline.inputs.source import GUESSED_FOV_DEG, Source
from vo_app.pipeline.outputs.map_notes import focal_confidence
from vo_app.pipeline.runtime.observer import Observer
from vo_app.pipeline.runtime.prefetch import prefetch
from vo_app.pipeline.settings.schema import Settings
from vo_app.sensors.view import View, blank_image, undistorted

_LEAST_INTERVAL_S = 0.09
"""Frames that are closer in time than this add nothing."""
_TRIAL_FRAMES = 150
"""So many frames make a trial map."""
_MOST_SEARCHED_FRAMES = 1500
"""At most so many frames are searched for turns."""
_MOST_TRIALS = 3
_SETTLED = 0.04
"""A trial that displaces the picture by less than this share of its radius is the last."""
_SLIGHT_DISTORTION = 0.015
"""Distortion that displaces it by less than this share is left to the run's own map, which finds it better."""
_GUESS = f"a guess of {GUESSED_FOV_DEG:.0f} degrees across"


class _RoughCamera(NamedTuple):
    """The camera that the trial maps start from."""

    camera: Camera
    origin: str
    views: list[View]
    """The first views, not undistorted."""


def with_estimated_camera(source: Source, settings: Settings, observer: Observer) -> Source:
    """Take the camera from the metadata, else from the focal solver, else from a guess. Refine it in trial maps."""
    if settings.is_live:  # Its frames do not wait for a first pass.
        observer.note(describe_camera(Calibration(source.at_full_size(source.camera), _GUESS)))
        observer.note(
            "A map's final adjustment refines that guess. Give the next run this one's camera.yaml as --calib."
        )
        return replace(source, camera_origin=_GUESS)

    observer.stage("Estimating the camera", None)
    prior = FROM_METADATA if source.recording.hint else GUESSED
    rough = interruptibly(lambda: _rough_camera(source, settings))
    camera, focal_sigma = interruptibly(lambda: _refine_in_trial_maps(rough, settings, prior))
    pinhole = without_lens(camera)
    if settings.map and camera.lens == "radtan" and displacement(pinhole, camera).mean_share < _SLIGHT_DISTORTION:
        camera = pinhole
        prior = prior._replace(radial=CALIBRATED.radial)

    origin = f"{rough.origin}, refined on {len(rough.views)} frames" if focal_sigma < inf else rough.origin
    observer.note(describe_camera(Calibration(source.at_full_size(camera), origin)))
    advice = "The map will refine it." if settings.map else "--calib is better, and a run with --map refines it."
    confidence = focal_confidence(focal_sigma, prior)
    observer.note(f"No calibration was given, so the focal length is an estimate; {confidence}. {advice}")
    return replace(source, camera=camera, camera_origin=origin, intrinsics_prior=prior)


def _rough_camera(source: Source, settings: Settings) -> _RoughCamera:
    extractor = replace(source, camera=without_lens(source.camera), for_map=True)
    with closing(prefetch(_spaced(source.recording.footage), extractor.view, settings.workers)) as prefetched:
        views = (_without_pictures(frame.view) for frame in prefetched if frame.problem is None)
        first_views = list(islice(views, _TRIAL_FRAMES))
        if source.recording.hint is not None:
            return _RoughCamera(source.camera, source.recording.hint.origin, first_views)
        searched = islice(chain(first_views, views), _MOST_SEARCHED_FRAMES)
        camera, pairs = estimate_camera(
            searched, source.camera, settings.features.ratio, settings.ransac, settings.seed
        )
    if camera is None:
        return _RoughCamera(source.camera, _GUESS, first_views)
    return _RoughCamera(camera, f"the 3SIFT focal solver on {pairs} turning pairs", first_views)


def _refine_in_trial_maps(rough: _RoughCamera, settings: Settings, prior: IntrinsicsPrior) -> tuple[Camera, float]:
    """The camera, and the relative sigma of its focal length.

    Tracking drops what a wrong lens cannot explain, so the map is made again until the lens has settled.
    """
    camera = rough.camera
    focal_sigma = inf
    for _ in range(_MOST_TRIALS):
        slam = trial_slam(settings, camera, prior, readout_s=0.0)
        for view in rough.views:
            slam.track(undistorted(view, camera))
        for _ in slam.finishing():
            pass
        assert slam.adjustment is not None
        before = camera
        camera = as_fisheye(slam.camera)
        focal_sigma = slam.adjustment.focal_sigma
        if displacement(before, camera).mean_share < _SETTLED:
            break
    return camera, focal_sigma


def _without_pictures(view: View) -> View:
    return view._replace(image=blank_image(view.image.shape), original=None)


def _spaced(frames: Iterable[Frame]) -> Iterator[Frame]:
    last_s = inf
    for frame in frames:
        if abs(frame.time_s - last_s) >= _LEAST_INTERVAL_S:
            last_s = frame.time_s
            yield frame
