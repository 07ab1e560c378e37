"""The odometry for callers who have images in hand."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from math import inf, isfinite, nan
from numbers import Integral
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from vo_app.arrays import Array
from vo_app.atlas.point_cloud import MOST_POINTS, PointCloud
from vo_app.datasets.recording import Frame
from vo_app.datasets.stills import ASSUMED_RATE_HZ
from vo_app.errors import InputError, require, require_choice
from vo_app.features.detection import as_grey
from vo_app.formats.calibration.cameras import fit_to_frames
from vo_app.formats.gps.fixes import Fix, Fixes
from vo_app.formats.images import size_of
from vo_app.geometry.camera import Camera, Size
from vo_app.geometry.pixel_matches import checked_camera, finite_values
from vo_app.interrupts import stepwise, uninterrupted
from vo_app.mapping.adjustment.final import Aids
from vo_app.mapping.lens import refined_camera
from vo_app.mapping.overview import overview
from vo_app.mapping.tracker import MapTracker
from vo_app.odometry.scale.given import OdometerScale
from vo_app.odometry.scale.relative import RelativeScale
from vo_app.odometry.scale.road.scale import RoadScale
from vo_app.odometry.scale.source import Scale
from vo_app.odometry.tracker import Step, Tracker
from vo_app.odometry.view import unseen
from vo_app.pipeline.gps import track_of
from vo_app.pipeline.points import triangulated
from vo_app.pipeline.settings import MAPPED_SCALES, Settings
from vo_app.pipeline.trackers import make_trackers
from vo_app.pipeline.viewer import Viewer, as_mask, working_size
from vo_app.robust.options import Mode

ScaleName = Literal["relative", "road", "speed", "gps"]


class VisualOdometry:
    """Tracks one camera through its frames. `K` is its 3x3 intrinsic matrix, or a `Camera` with a lens.

    Without a `scale`, each step has the length given to `track`, which is 1 unless told. `relative` finds the lengths
    in a unit of its own; `road` needs `camera_height` in metres; `speed` and `gps` take their readings in `track`.
    `map` defaults to true with `relative` and `gps`. `mask` is zero where the picture is to be ignored.
    """

    def __init__(
        self,
        K: ArrayLike | Camera,
        mode: Mode = "sift",
        *,
        seed: int = 0,
        scale: ScaleName | None = None,
        camera_height: float | None = None,
        map: bool | None = None,
        mask: ArrayLike | None = None,
        readout_ms: float | None = None,
    ) -> None:
        require_choice("mode", mode, Mode)
        require("seed", seed, "a whole number", lambda n: isinstance(n, Integral))
        if scale is not None:
            require_choice("scale", scale, ScaleName)
        if (scale == "road") != (camera_height is not None):
            raise InputError('scale="road" and camera_height go together')
        mapped = scale in MAPPED_SCALES if map is None else bool(map)
        if scale == "gps" and not mapped:
            raise InputError('scale="gps" needs the map')
        self._settings = Settings(mode=mode, scale=scale, camera_height=camera_height, map=mapped, readout=readout_ms)
        self._given, self._seed = checked_camera("K", K), int(seed)
        self._mask = None if mask is None else 255 * (np.asarray(mask) != 0).astype(np.uint8)
        self._started: tuple[Viewer, Tracker | MapTracker] | None = None
        self._odometer, self._poses, self._fixes, self._cloud = list[float](), list[Array](), list[Fix](), PointCloud()
        self._time_s, self._speed, self._finished = -inf, 0.0, False

    @uninterrupted()
    def track(
        self,
        image: ArrayLike,
        step_length: float = 1.0,
        *,
        time_s: float | None = None,
        speed: float | None = None,
        gps: Sequence[float] | None = None,
    ) -> Step:
        """Advance by one 8-bit grey, BGR or BGRA frame, taken `step_length` after the one before.

        The lengths of frames that show no motion, or are lost, are added to the next tracked step. A frame of another
        size than the first is lost. `speed` is in m/s, and `gps` a latitude, a longitude and perhaps a height.
        """
        if self._finished:
            raise InputError("no frame can follow finish(); make a new VisualOdometry")
        grey, array, number = as_grey(image), np.asarray(image), len(self._poses)
        viewer, tracker = self._started = self._started or self._start(size_of(grey))
        self._note_readings(step_length, time_s, speed, gps)
        colour = (lambda: array[:, :, :3]) if array.ndim == 3 and array.shape[2] > 1 else None
        if size_of(grey) == self._given.size:
            view = viewer.view(Frame(number, self._time_s, "", grey.copy, colour))._replace(original=None)
        else:
            view = unseen(number, self._time_s)
        tracked = tracker.track(view)
        self._cloud.add(*triangulated(tracked, viewer.camera))
        self._poses.append(tracked.step.world_from_camera.copy())
        return tracked.step

    def finish(self) -> Array:
        """(n, 4, 4): every frame's pose, after the final adjustment if there is a map. No frame can follow."""
        tracker, poses = self._started and self._started[1], np.reshape(self._poses, (-1, 4, 4))
        if isinstance(tracker, MapTracker):
            if not self._finished:
                self._adjust(tracker)
            with uninterrupted():
                poses = tracker.mapper.trajectory.poses(located_anew=True)
        elif isinstance(tracker, Tracker) and isinstance(tracker.scale, RoadScale):
            if first := tracker.scale.first:
                first.resize(poses, first.start, first.end)
            else:
                warnings.warn("the road was never measured, so the poses are not in metres", stacklevel=2)
        self._finished = True
        return poses

    @uninterrupted()
    def points(self) -> tuple[Array, Array]:
        """(m, 3) positions in the world, and their RGB colours: the map's landmarks, or else triangulated inliers."""
        if self._started and isinstance(tracker := self._started[1], MapTracker):
            shown = overview(tracker.mapper, MOST_POINTS, located_anew=False)
            return shown.points, shown.colours
        return self._cloud.points.copy(), self._cloud.colours.copy()

    @property
    def camera(self) -> Camera:
        """As given; after `finish` with a map, as refined."""
        if self._started and isinstance(tracker := self._started[1], MapTracker) and self._given.size:
            return refined_camera(self._started[0].camera, tracker.mapper.map.lens).resized(self._given.size)
        return self._given

    def _start(self, full: Size) -> tuple[Viewer, Tracker | MapTracker]:
        settings = self._settings
        size = working_size(full, settings.max_side) if settings.scale or settings.map else full
        given = fit_to_frames(self._given, full, "K")[0] if self._given.size else replace(self._given, size=full)
        mask = None if self._mask is None else as_mask(self._mask, size, "mask")
        viewer = Viewer(camera=given.resized(size), mask=mask, features=settings.features, for_a_map=bool(settings.map))
        self._given, aids = given, Aids(readout_s=settings.readout and settings.readout / 1e3)
        return viewer, make_trackers(settings, viewer.camera, self._make_scale, aids, self._seed)[settings.mode]

    def _make_scale(self, camera: Camera) -> Scale:
        if self._settings.camera_height is not None:
            return RoadScale(camera, self._settings.camera_height)
        if self._settings.scale == "relative":
            return RelativeScale(camera)
        return OdometerScale(lambda start, end: self._odometer[end.number] - self._odometer[start.number])

    def _note_readings(
        self, length: float, time_s: float | None, speed: float | None, gps: Sequence[float] | None
    ) -> None:
        require("step_length", length, "a finite number, 0 or more", lambda x: 0.0 <= x < inf)
        now_s = (self._time_s + 1.0 / ASSUMED_RATE_HZ if self._poses else 0.0) if time_s is None else time_s
        require("time_s", now_s, "later than the frame before", lambda x: isfinite(x) and x > self._time_s)
        for name, reading in (("speed", speed), ("gps", gps)):
            if reading is not None and self._settings.scale != name:
                raise InputError(f'{name} is only used with scale="{name}"')
        if gps is not None:
            latitude, longitude, height = finite_values("gps", gps, (min(max(len(gps), 2), 3),)) + [nan] * (
                len(gps) == 2
            )
            self._fixes.append((now_s, latitude, longitude, height))
        if self._settings.scale == "speed":
            require("speed", speed, "given with time_s, in m/s", lambda x: isfinite(x) and time_s is not None)
            length, self._speed = (self._speed + abs(speed or 0.0)) / 2.0 * (now_s - self._time_s), abs(speed or 0.0)
        self._odometer.append(self._odometer[-1] + float(length) if self._odometer else 0.0)
        self._time_s = float(now_s)

    def _adjust(self, tracker: MapTracker) -> None:
        if self._fixes:
            tracker.final.aids = tracker.final.aids._replace(track=track_of(Fixes.checked(self._fixes, "gps", []), 0.0))
        for _ in stepwise(tracker.finish()):
            pass
        if self._settings.scale == "gps" and not tracker.final.anchored:
            warnings.warn("the GPS fixes are too few or too close, so the poses are not in metres", stacklevel=3)
