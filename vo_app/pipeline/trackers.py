"""The trackers of a run."""

from vo_app.geometry.camera import Camera
from vo_app.mapping.adjustment.final import Aids
from vo_app.mapping.tracker import MapTracker
from vo_app.odometry.motion import MotionEstimator
from vo_app.odometry.parallax import Matcher, Pairing
from vo_app.odometry.tracker import Tracker
from vo_app.pipeline.scales import ScaleMaker
from vo_app.pipeline.settings import MAPPED_SCALES, Settings


def make_trackers(
    settings: Settings,
    camera: Camera,
    make_scale: ScaleMaker,
    aids: Aids | None = None,
    seed: int | None = None,
    pairing: Pairing | None = None,
) -> dict[str, Tracker | MapTracker]:
    pairing = pairing or Pairing(settings.features.ratio, settings.features.mutual)
    seed = settings.seed if seed is None else seed
    estimators = {
        str(mode): MotionEstimator(camera, mode, settings.ransac, seed, settings.features.mutual)
        for mode in settings.modes
    }
    if not settings.map:
        match = Matcher(camera, pairing, seed)
        return {mode: Tracker(match, estimator, make_scale(camera)) for mode, estimator in estimators.items()}
    unaided = settings.scale in MAPPED_SCALES  # The landmarks then carry the unit.
    return {
        mode: MapTracker(Matcher(camera, pairing, seed), estimator, None if unaided else make_scale(camera), aids)
        for mode, estimator in estimators.items()
    }
