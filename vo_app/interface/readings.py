"""What a caller of `VisualOdometry` knows of the motion: readings that come with each frame, or the settings' files."""

import warnings
from collections.abc import Sequence
from math import inf, isfinite, nan

from vo_app.datasets.recording import Frame
from vo_app.datasets.stills import ASSUMED_RATE_HZ
from vo_app.datasets.truth import read_truth
from vo_app.errors import InputError, require
from vo_app.formats.gps.fixes import Fix, Fixes
from vo_app.geometry.pixel_matches import finite_values
from vo_app.pipeline.inputs.gps import GpsLog, read_gps
from vo_app.pipeline.inputs.scales import ScaleInputs, load_speeds
from vo_app.pipeline.settings.schema import Settings
from vo_app.sensors.gps import GpsTrack
from vo_app.sensors.speeds import Speeds
from vo_app.sensors.view import View


class Readings:
    """It numbers and times the frames, and keeps their lengths, speeds and fixes."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._last_time_s = -inf
        self._odometer: list[float] = []
        """The path length at each frame."""
        self._speeds = Speeds()
        self._fixes: list[Fix] = []

    @property
    def frames(self) -> int:
        """The number of frames so far."""
        return len(self._odometer)

    def next_time_s(self, time_s: float | None) -> float:
        """The time of the next frame: the one given, or else one frame interval after the last."""
        if time_s is None:
            return self._last_time_s + 1.0 / (self._settings.fps or ASSUMED_RATE_HZ) if self.frames else 0.0
        require("time_s", time_s, "later than the frame before", lambda x: isfinite(x) and x > self._last_time_s)
        return float(time_s)

    def add(self, step_length: float, time_s: float | None, speed: float | None, gps: Sequence[float] | None) -> None:
        """Record the next frame's readings. If any is refused, none is recorded."""
        settings = self._settings
        now_s = self.next_time_s(time_s)
        require("step_length", step_length, "a finite number, 0 or more", lambda x: 0.0 <= x < inf)
        for name, reading, file in (("speed", speed, settings.speeds), ("gps", gps, settings.gps)):
            if reading is not None and (settings.scale != name or file is not None):
                raise InputError(f'{name} is only used with scale="{name}", and without a file of such readings')
        if settings.scale == "speed" and settings.speeds is None:
            require("speed", speed, "given with time_s, in m/s", lambda x: isfinite(x) and time_s is not None)
            self._speeds.append(now_s, abs(speed or 0.0))
        if gps is not None:
            self._fixes.append(_fix(now_s, gps))
        self._odometer.append(self._odometer[-1] + float(step_length) if self._odometer else 0.0)
        self._last_time_s = now_s

    def scale_inputs(self, first: Frame) -> ScaleInputs:
        """The input of the settings' scale. A file is read now, with a warning for each thing that was assumed."""
        notes: list[str] = []
        inputs = self._scale_inputs(first, notes)
        for text in notes:
            warnings.warn(text, stacklevel=5)
        return inputs

    def gps_track(self) -> GpsTrack | None:
        """The fixes that came with the frames, if any did."""
        return GpsLog.of(Fixes.checked(self._fixes, "gps", [])).track if self._fixes else None

    def _scale_inputs(self, first: Frame, notes: list[str]) -> ScaleInputs:
        settings = self._settings
        match settings.scale:
            case None:
                return ScaleInputs(path_length=self._path_length)
            case "road":
                return ScaleInputs(camera_height_m=settings.camera_height)
            case "truth" if settings.truth is not None:
                return ScaleInputs(truth=read_truth(settings.truth, None, notes))
            case "speed" if settings.speeds is not None:
                return ScaleInputs(speeds=load_speeds(settings.speeds, first, notes.append))
            case "speed":
                return ScaleInputs(speeds=self._speeds)
            case "gps" if settings.gps is not None:
                return ScaleInputs(gps=read_gps(settings.gps, first, notes).track)
        return ScaleInputs()

    def _path_length(self, start: View, end: View) -> float:
        return self._odometer[end.number] - self._odometer[start.number]


def _fix(time_s: float, gps: Sequence[float]) -> Fix:
    if len(gps) <= 2:
        latitude, longitude = finite_values("gps", gps, (2,))
        return time_s, latitude, longitude, nan
    latitude, longitude, height = finite_values("gps", gps, (3,))
    return time_s, latitude, longitude, height
