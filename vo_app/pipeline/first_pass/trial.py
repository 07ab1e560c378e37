"""The system of a trial map."""

from dataclasses import replace

from vo_app.calibration.lens import IntrinsicsPrior
from vo_app.geometry.camera import Camera
from vo_app.pipeline.settings.schema import Settings
from vo_app.slam import Slam


def trial_slam(settings: Settings, camera: Camera, prior: IntrinsicsPrior, readout_s: float | None) -> Slam:
    """Whatever the run's own mode, it has a map, relative scale, the SIFT solver and mutual matches."""
    options = replace(
        settings.slam_options("sift"),
        features=replace(settings.features, mutual=True),
        mapping=settings.mapping,
        intrinsics_prior=prior,
        readout_s=readout_s,
    )
    return Slam(camera, options)
