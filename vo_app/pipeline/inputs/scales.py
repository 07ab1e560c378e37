"""Which source of scale a run uses, the checks that it can serve, and the source itself."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from vo_app.datasets.recording import Frame, Recording, Topics, Truth
from vo_app.errors import InputError
from vo_app.formats.logs.speeds import read_speeds
from vo_app.geometry.camera import Camera
from vo_app.pipeline.inputs.clocks import LATEST_START_S, clock_offset_s
from vo_app.pipeline.settings.schema import ScaleName, Settings
from vo_app.sensors.gps import GpsTrack
from vo_app.sensors.speeds import Speeds
from vo_app.sensors.view import View
from vo_app.tracking.scale.given import Distance, GivenScale, OdometerScale
from vo_app.tracking.scale.road.scale import RoadScale
from vo_app.tracking.scale.source import ScaleSource

_FRAMES_TO_FIND_TRUTH = 300
"""The truth must have a pose for one of so many first frames."""
_SPEED_MARGIN_S = 1.0
"""A log's last speed is trusted for this long beyond its end."""


@dataclass(frozen=True)
class ScaleInputs:
    """What the chosen scale is taken from. At most one is set, and none for `relative`."""

    truth: Truth | None = None
    speeds: Speeds | None = None
    camera_height_m: float | None = None
    gps: GpsTrack | None = None
    path_length: Distance | None = None
    """The lengths that a caller of `VisualOdometry` gives."""

    def new_source(self, camera: Camera, for_map: bool) -> ScaleSource | None:
        """A source for one tracker; None if the images are to carry the scale. A map takes GPS as positions instead."""
        if self.truth is not None:
            return GivenScale(_true_distance(self.truth))
        if self.camera_height_m is not None:
            return RoadScale(camera, self.camera_height_m)
        if self.speeds is not None:
            return OdometerScale(_path_length(self.speeds))
        if self.gps is not None and not for_map:
            return OdometerScale(_path_length(self.gps.speeds()))
        if self.path_length is not None:
            return OdometerScale(self.path_length)
        return None


def default_scale(*, truth: object, speeds: object, camera_height: object, gps: object) -> ScaleName | None:
    """The first scale whose input is not None."""
    inputs: dict[ScaleName, object] = {"truth": truth, "speed": speeds, "road": camera_height, "gps": gps}
    return next((scale for scale, given in inputs.items() if given is not None), None)


def scale_inputs(
    settings: Settings, recording: Recording, gps: GpsTrack | None, note: Callable[[str], None]
) -> ScaleInputs:
    """The input of the settings' scale. Raises InputError if the recording and the settings lack it."""
    if settings.speeds is not None and settings.scale != "speed":
        note(f"--speeds is not used, as the scale is `{settings.scale}`. Add --scale speed to use it.")
    if settings.camera_height is not None and settings.scale != "road":
        note(f"--camera-height is not used, as the scale is `{settings.scale}`. Add --scale road to use it.")
    match settings.scale:
        case "truth":
            return ScaleInputs(truth=_covering_truth(recording))
        case "speed":
            if settings.speeds is None:
                raise InputError("--scale speed needs a log of time and speed. Give --speeds FILE.")
            return ScaleInputs(
                speeds=load_speeds(settings.speeds, next(iter(recording.footage)), note, recording.topics)
            )
        case "road":
            if recording.camera_height_m is None:
                raise InputError("--scale road needs the camera's height above the road. Give --camera-height METRES.")
            return ScaleInputs(camera_height_m=recording.camera_height_m)
        case "gps":
            if gps is None:
                raise InputError("--scale gps needs positions, and the recording has none. Give --gps FILE.")
            return ScaleInputs(gps=gps)
    return ScaleInputs()


def load_speeds(name: Path, first: Frame, note: Callable[[str], None], topics: Topics | None = None) -> Speeds:
    """Read a file, or one of a bag's topics, and put it on the clock of frames that start with `first`."""
    notes: list[str] = []
    speeds = topics.speeds(name, notes) if topics and not name.exists() else read_speeds(name, notes)
    for text in notes:
        note(text)
    return speeds.shifted(clock_offset_s(name, speeds.span_s, first, note))


def _covering_truth(recording: Recording) -> Truth:
    if recording.truth is None:
        raise InputError("--scale truth needs a ground truth. Give --truth FILE, or choose --scale road or relative.")
    frame = None
    for frame in islice(recording.footage, _FRAMES_TO_FIND_TRUTH):
        if recording.truth.world_from_camera(frame.number, frame.time_s) is not None:
            return recording.truth
    reached = f" up to frame {frame.number}, at {frame.time_s:.3f} s" if frame else ""
    raise InputError(
        f"The ground truth has no pose for any frame{reached}. Check that its times or frame numbers are the "
        "recording's, start later with --frames, or choose another --scale."
    )


def _true_distance(truth: Truth) -> Distance:
    """This is the only way in which ground truth reaches the tracker."""

    def distance(start: View, end: View) -> float | None:
        start_pose = truth.world_from_camera(start.number, start.time_s)
        end_pose = truth.world_from_camera(end.number, end.time_s)
        if start_pose is None or end_pose is None:
            return None
        return float(np.linalg.norm(start_pose[:3, 3] - end_pose[:3, 3]))

    return distance


def _path_length(speeds: Speeds) -> Distance:
    def path_length(start: View, end: View) -> float | None:
        first_s, last_s = speeds.span_s
        if not first_s - LATEST_START_S <= end.time_s <= last_s + _SPEED_MARGIN_S:
            return None
        return speeds.distance_m(start.time_s, end.time_s)

    return path_length
