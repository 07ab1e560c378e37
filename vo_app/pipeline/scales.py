"""Which source of step lengths a run uses, and the checks that it can serve."""

from collections.abc import Callable
from itertools import islice

import numpy as np

from vo_app.datasets.recording import Recording, Truth
from vo_app.errors import InputError
from vo_app.formats.logs.speeds import Speeds, read_speeds
from vo_app.geometry.camera import Camera
from vo_app.odometry.scale.given import GivenScale
from vo_app.odometry.scale.relative import RelativeScale
from vo_app.odometry.scale.road.scale import RoadScale
from vo_app.odometry.scale.source import Scale
from vo_app.odometry.view import View
from vo_app.pipeline.clocks import LATEST_START_S, offset_s
from vo_app.pipeline.gps import Gps, speeds_of
from vo_app.pipeline.settings import ScaleSource, Settings

ScaleMaker = Callable[[Camera], Scale]
"""Each tracker needs a scale of its own."""

_FRAMES_TO_FIND_TRUTH = 300
_SPEED_MARGIN_S = 1.0
"""A log's last speed is trusted for this long beyond its end."""


def default_scale(settings: Settings, recording: Recording, gps: Gps | None) -> ScaleSource:
    if recording.truth is not None:
        return "truth"
    if settings.speeds is not None:
        return "speed"
    if recording.camera_height_m is not None:
        return "road"
    return "relative" if gps is None else "gps"


def scale_maker(
    settings: Settings, recording: Recording, note: Callable[[str], None], gps: Gps | None = None
) -> ScaleMaker:
    for flag, given, scale in (
        ("--speeds", settings.speeds, "speed"),
        ("--camera-height", settings.camera_height, "road"),
    ):
        if given is not None and settings.scale != scale:
            note(f"{flag} is not used, as the scale is `{settings.scale}`. Add --scale {scale} to use it.")
    if settings.scale == "gps":
        if gps is None:
            raise InputError("--scale gps needs positions, and the recording has none. Give --gps FILE.")
        speeds = speeds_of(gps.track)
        return lambda _: GivenScale(_distance_by(speeds))
    if settings.scale == "relative":
        return RelativeScale
    if settings.scale == "road":
        if (height_m := recording.camera_height_m) is None:
            raise InputError("--scale road needs the camera's height above the road. Give --camera-height METRES.")
        return lambda camera: RoadScale(camera, height_m)
    distance = _logged_distance(settings, recording, note) if settings.scale == "speed" else _true_distance(recording)
    return lambda _: GivenScale(distance)


def _true_distance(recording: Recording) -> Callable[[View, View], float | None]:
    """The only way in which ground truth reaches the tracker."""
    truth = _covering_truth(recording)

    def distance(start: View, end: View) -> float | None:
        a, b = (truth.world_from_camera(start.number, start.time_s), truth.world_from_camera(end.number, end.time_s))
        return None if a is None or b is None else float(np.linalg.norm(a[:3, 3] - b[:3, 3]))

    return distance


def _covering_truth(recording: Recording) -> Truth:
    if (truth := recording.truth) is None:
        raise InputError("--scale truth needs a ground truth. Give --truth FILE, or choose --scale road or relative.")
    frame = None
    for frame in islice(recording.footage, _FRAMES_TO_FIND_TRUTH):
        if truth.world_from_camera(frame.number, frame.time_s) is not None:
            return truth
    reached = f" up to frame {frame.number}, at {frame.time_s:.3f} s" if frame else ""
    raise InputError(
        f"The ground truth has no pose for any frame{reached}. Check that its times or frame numbers are the "
        "recording's, start later with --frames, or choose another --scale."
    )


def _logged_distance(
    settings: Settings, recording: Recording, note: Callable[[str], None]
) -> Callable[[View, View], float | None]:
    if settings.speeds is None:
        raise InputError("--scale speed needs a log of time and speed. Give --speeds FILE.")
    read = recording.topics.speeds if recording.topics and not settings.speeds.exists() else read_speeds
    speeds, first = read(settings.speeds, notes := list[str]()), next(iter(recording.footage))
    for text in notes:
        note(text)
    return _distance_by(speeds.shifted(offset_s(settings.speeds, speeds.span_s, first, note)))


def _distance_by(speeds: Speeds) -> Callable[[View, View], float | None]:
    earliest_s, latest_s = speeds.span_s[0] - LATEST_START_S, speeds.span_s[1] + _SPEED_MARGIN_S

    def distance(start: View, end: View) -> float | None:
        return speeds.distance_m(start.time_s, end.time_s) if earliest_s <= end.time_s <= latest_s else None

    return distance
