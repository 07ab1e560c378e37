"""The trackers of a run, and getting their compiled code ready before the clock starts."""

from dataclasses import replace

import cv2
import numpy as np

from vo_app.geometry.camera import Camera
from vo_app.mapping.adjustment.final import Aids
from vo_app.mapping.tracker import MapTracker
from vo_app.odometry.motion import MotionEstimator
from vo_app.odometry.parallax import Matcher, Pairing
from vo_app.odometry.scale.given import GivenScale
from vo_app.odometry.scale.road.scale import RoadScale
from vo_app.odometry.tracker import Tracker
from vo_app.odometry.view import observe
from vo_app.pipeline.scales import ScaleMaker
from vo_app.pipeline.settings import MAPPED_SCALES, Settings

_WARM_UP_SIZE = 240, 160
_WARM_UP_FRAMES = 2, 7
"""Without a map, and with one, which must grow far enough to index and search its places."""


def make_trackers(
    settings: Settings, camera: Camera, make_scale: ScaleMaker, aids: Aids | None = None, seed: int | None = None
) -> dict[str, Tracker | MapTracker]:
    pairing = Pairing(settings.features.ratio, settings.features.mutual)
    seed = settings.seed if seed is None else seed
    estimators = {str(mode): MotionEstimator(camera, mode, settings.ransac, seed) for mode in settings.modes}
    if not settings.map:
        match = Matcher(camera, pairing, seed)
        return {mode: Tracker(match, estimator, make_scale(camera)) for mode, estimator in estimators.items()}
    unaided = settings.scale in MAPPED_SCALES  # The landmarks then carry the unit.
    return {
        mode: MapTracker(Matcher(camera, pairing, seed), estimator, None if unaided else make_scale(camera), aids)
        for mode, estimator in estimators.items()
    }


def warm_up(settings: Settings) -> None:
    """Track some small made-up frames, so that the kernels are compiled, or loaded, before the first real one."""
    camera, (width, height) = Camera.from_fov(60.0, _WARM_UP_SIZE), _WARM_UP_SIZE
    noise = np.random.default_rng(0).integers(0, 256, (height // 4, width // 4), np.uint8)
    strips = np.split(np.asarray(cv2.resize(noise, _WARM_UP_SIZE, interpolation=cv2.INTER_CUBIC), np.uint8), 4)
    road = settings.scale == "road"
    trackers = make_trackers(settings, camera, lambda c: RoadScale(c, 1.0) if road else GivenScale(lambda *_: 1.0))
    for number in range(_WARM_UP_FRAMES[bool(settings.map)]):
        image = np.vstack([np.roll(strip, number * (3 + 5 * k), axis=1) for k, strip in enumerate(strips)])
        view = observe(number, float(number), image, camera, replace(settings.features, max_features=300))
        for tracker in trackers.values():
            tracker.track(view)
