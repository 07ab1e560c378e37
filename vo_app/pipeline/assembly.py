"""From settings to SLAM systems, and whether their solutions are in metres. Runs and `VisualOdometry` share this."""

from dataclasses import replace

from vo_app.calibration.lens import CALIBRATED, IntrinsicsPrior
from vo_app.geometry.camera import Camera
from vo_app.pipeline.inputs.scales import ScaleInputs
from vo_app.pipeline.settings.schema import Settings
from vo_app.slam import Slam
from vo_app.solution import Solution
from vo_app.tracking.two_view.descriptor_matcher import DescriptorMatcher
from vo_app.tracking.two_view.matcher import ViewMatcher

_LEAST_ROAD_SHARE = 0.1
"""The road gives metres if it was measured in at least this share of the steps."""


def build_slams(
    settings: Settings,
    camera: Camera,
    inputs: ScaleInputs,
    intrinsics_prior: IntrinsicsPrior = CALIBRATED,
    descriptors: DescriptorMatcher | None = None,
    seed: int | None = None,
) -> dict[str, Slam]:
    """One system for each mode of resolved settings. They work on the same matches, and the first keeps points."""
    seed = settings.seed if seed is None else seed
    matcher = ViewMatcher(camera, descriptors or DescriptorMatcher(settings.features), seed)
    slams: dict[str, Slam] = {}
    for mode in settings.modes:
        options = replace(
            settings.slam_options(mode), seed=seed, intrinsics_prior=intrinsics_prior, keep_points=not slams
        )
        slam = Slam(camera, options, inputs.new_source(camera, for_map=bool(settings.map)), matcher)
        if inputs.gps is not None and settings.map:
            slam.add(inputs.gps)
        slams[mode] = slam
    return slams


def why_not_metric(settings: Settings, solution: Solution) -> str | None:
    """The start of a sentence, if the settings' source of scale has failed to bring a solution to metres."""
    if settings.scale == "road" and solution.measured_steps == 0:
        return "The road was never measured"
    if settings.scale == "road" and solution.measured_steps < _LEAST_ROAD_SHARE * solution.tracked_steps:
        return "The road could hardly ever be measured"
    if settings.scale == "gps" and solution.map is not None and not solution.map.gps_aligned:
        return "The GPS could not size the path"
    return None
