"""The SLAM system. The command, `run`, `VisualOdometry` and the trial maps of self-calibration all use this class."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from vo_app.arrays import Array
from vo_app.atlas.point_cloud import MOST_POINTS
from vo_app.calibration.lens import CALIBRATED, IntrinsicsPrior, refined_camera
from vo_app.features.detection import FeatureOptions
from vo_app.geometry.camera import Camera
from vo_app.mapping.adjustment.final import GlobalAdjustment
from vo_app.mapping.adjustment.measurements import Measurements, Sensor
from vo_app.mapping.mapper import Mapper
from vo_app.mapping.options import MappingOptions
from vo_app.robust.options import Mode, RansacOptions
from vo_app.sensors.gps import GpsTrack
from vo_app.sensors.view import View
from vo_app.solution import MapSummary, Solution
from vo_app.tracking.chain import Chain
from vo_app.tracking.chained_path import ChainedPath
from vo_app.tracking.keyframe_policy import BaselinePolicy, ParallaxPolicy
from vo_app.tracking.scale.relative import RelativeScale
from vo_app.tracking.scale.source import ScaleSource
from vo_app.tracking.step import TrackingResult
from vo_app.tracking.tracker import Tracker
from vo_app.tracking.two_view.descriptor_matcher import DescriptorMatcher
from vo_app.tracking.two_view.estimator import TwoViewEstimator
from vo_app.tracking.two_view.matcher import ViewMatcher
from vo_app.tracking.two_view.motion import MotionEstimator

_CLEAR_DEPTH = 0.05
"""A landmark is shown if the sigma of its inverse depth is under this share of it. Others would smear the picture."""


@dataclass(frozen=True)
class SlamOptions:
    """Everything that decides the poses, beside the camera and the measurements."""

    mode: Mode = "sift"
    seed: int = 0
    features: FeatureOptions = field(default_factory=FeatureOptions)
    ransac: RansacOptions = field(default_factory=RansacOptions)
    mapping: MappingOptions | None = None
    """None for frame-to-frame odometry."""
    intrinsics_prior: IntrinsicsPrior = CALIBRATED
    """How far the global adjustment may change the camera."""
    readout_s: float | None = None
    """The rolling shutter's readout time: 0 for a global shutter, and None to estimate it."""
    keep_points: bool = True
    """Whether frame-to-frame odometry triangulates points. A map always has its landmarks."""


class Slam:
    """Tracks one camera through its views. With `options.mapping` it has a mapper, and without it chains motions."""

    def __init__(
        self, camera: Camera, options: SlamOptions, scale: ScaleSource | None = None, matcher: ViewMatcher | None = None
    ) -> None:
        """Without a source of `scale`, the first step has the length 1. Systems on one camera can share a matcher."""
        self._camera = camera
        self._matcher = matcher or ViewMatcher(camera, DescriptorMatcher(options.features), options.seed)
        self._motion_estimator = MotionEstimator(
            camera, options.mode, options.ransac, options.seed, filtered=options.features.mutual
        )
        two_view = TwoViewEstimator(self._matcher, self._motion_estimator)
        self._measurements = Measurements()
        self._path = ChainedPath(camera, options.keep_points)
        self._tracked_steps = 0
        self._measured_steps = 0
        self._is_adjusted = False
        self.mapper: Mapper | None = None
        self.adjustment: GlobalAdjustment | None = None
        if options.mapping is None:
            self._tracker = Tracker(two_view, Chain(scale or RelativeScale(camera)), ParallaxPolicy(two_view))
        else:
            self.mapper = Mapper(self._motion_estimator, scale, options.mapping)
            self._tracker = Tracker(two_view, self.mapper, BaselinePolicy(options.mapping.keyframe_baseline))
            self.adjustment = GlobalAdjustment(
                self.mapper.atlas,
                self.mapper.frame_log,
                self._measurements,
                options.intrinsics_prior,
                options.readout_s,
            )

    def add(self, measurements: Sensor | GpsTrack) -> None:
        """Give the global adjustment another sensor's log, at any time before `finish`. It needs a map."""
        if self.mapper is None:
            raise ValueError("other sensors' measurements only count in a map")
        if isinstance(measurements, GpsTrack):
            self._measurements.gps = measurements
        else:
            self._measurements.sensors.append(measurements)

    def track(self, view: View) -> TrackingResult:
        """Estimate the pose of the next view."""
        result = self._tracker.track(view)
        self._tracked_steps += result.step.state == "tracked"
        self._measured_steps += result.step.scale_basis == "measured"
        if self.mapper is None:
            self._path.add(view, result)
        return result

    def update_map(self) -> None:
        """Do the mapping that the last view has made due. Left alone, the next `track` does it first."""
        self._tracker.submit_keyframe()

    def finishing(self) -> Iterator[None]:
        """End the run, and adjust the whole map. It pauses after each step, at which `solution` is valid."""
        if self.mapper is None or self.adjustment is None:
            self._path.finish()
            return
        self._tracker.finish()
        self.mapper.finish(TwoViewEstimator(self._matcher, self._motion_estimator))
        yield from self.adjustment.steps()
        self._is_adjusted = True

    def finish(self) -> Solution:
        """End the run, and adjust the whole map. No view can follow."""
        for _ in self.finishing():
            pass
        return self.solution()

    def finish_early(self) -> None:
        """End a run that was interrupted: bring it to metres if that is possible, but adjust nothing more."""
        if self.adjustment is None:
            self._path.finish()
        elif not self._is_adjusted:
            self.adjustment.align_to_gps()

    @property
    def camera(self) -> Camera:
        """As given; after the global adjustment, as refined."""
        return self._camera if self.mapper is None else refined_camera(self._camera, self.mapper.atlas.lens)

    def points(self, limit: int = MOST_POINTS) -> tuple[Array, Array]:
        """(m, 3) points of the scene, and their RGB colours. A map gives an even sample of at most about `limit`."""
        if self.mapper is None:
            return self._path.cloud.points.copy(), self._path.cloud.colours.copy()
        atlas = self.mapper.atlas
        clear = np.flatnonzero(atlas.has_depth(np.arange(len(atlas.landmarks) if limit else 0), _CLEAR_DEPTH))
        shown = clear[:: 1 + len(clear) // (limit + 1)]
        return atlas.positions(shown), atlas.landmarks.colour[shown]

    def solution(self, most_points: int = MOST_POINTS) -> Solution:
        """The poses and the points as they now stand."""
        points, colours = self.points(most_points)
        return Solution(
            poses=self._path.poses if self.mapper is None else self.mapper.frame_log.poses(self._is_adjusted),
            points=points,
            colours=colours,
            camera=self.camera,
            tracked_steps=self._tracked_steps,
            measured_steps=self._measured_steps,
            rescaled_frames=self._path.rescaled_frames,
            map=self._map_summary(),
        )

    def _map_summary(self) -> MapSummary | None:
        mapper = self.mapper
        if mapper is None or self.adjustment is None:
            return None
        atlas = mapper.atlas
        return MapSummary(
            segments=mapper.frame_log.segments(),
            loops=atlas.keyframes.frame[np.array(atlas.loops, int).reshape(-1, 2)],
            keyframes=len(atlas.keyframes),
            recognition_s=mapper.recognition_time.seconds,
            was_culled=mapper.has_culled,
            error_px=self.adjustment.error_px,
            focal_sigma=self.adjustment.focal_sigma,
            readout=self.adjustment.readout,
            gps_aligned=self.adjustment.gps_aligned,
        )
