"""Metres from the camera's height above the road.

The road gives a length without drift but with some percent of noise, and at times none. The scene's points
give a smooth length that drifts. So the points carry the scale, and the road keeps correcting their unit.
"""

from typing import NamedTuple

from vo_app.arrays import Array
from vo_app.geometry.camera import Camera
from vo_app.odometry.scale.relative import RelativeScale
from vo_app.odometry.scale.road.gauge import RoadGauge
from vo_app.odometry.scale.source import Length
from vo_app.odometry.view import RelativeMotion, View

_MOST_TRUST = 3.0
"""The unit is a running mean of about so many measurements."""
_TRUST_DECAY = 0.1
"""The trust lost with each motion that shows no road. With less than 1 left, the search starts afresh."""


class FirstMeasurement(NamedTuple):
    """The motion that first showed the road. The path before it was tracked in the points' own unit."""

    start: int
    end: int
    unit_m: float

    def resize(self, poses: Array, start_row: int, end_row: int) -> None:
        """Bring that part of (n, 4, 4) poses to metres too."""
        poses[end_row:, :3, 3] += (self.unit_m - 1.0) * poses[start_row, :3, 3]
        poses[:end_row, :3, 3] *= self.unit_m


class RoadScale:
    def __init__(self, camera: Camera, height_m: float) -> None:
        self._relative, self._gauge, self._height_m = RelativeScale(camera), RoadGauge(camera), height_m
        self._unit_m, self._trust = 1.0, 0.0
        self.first: FirstMeasurement | None = None

    def measure(self, motion: RelativeMotion) -> Length:
        relative = self._relative.measure(motion)
        if relative.basis == "restarted" or self._trust < 1.0:
            self._trust = 0.0
        expected_m = relative.value * self._unit_m
        heights = self._gauge.measure(motion, relative, expected_m / self._height_m if self._trust else None)
        if heights is None:
            self._trust -= _TRUST_DECAY
            unbroken = self.first is not None and relative.basis != "restarted"
            return Length(expected_m, "carried" if unbroken else "restarted")
        self._trust = min(self._trust + 1.0, _MOST_TRUST)
        self._unit_m *= (heights * self._height_m / expected_m) ** (1.0 / self._trust)
        self.first = self.first or FirstMeasurement(motion.start.number, motion.end.number, self._unit_m)
        return Length(relative.value * self._unit_m, "measured")

    def follow(self, motion: RelativeMotion) -> None:
        self._relative.follow(motion)

    def guess(self, start: View, end: View) -> float:
        return self._relative.guess(start, end) * self._unit_m
