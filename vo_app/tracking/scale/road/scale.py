"""Metres from the camera's height above the road, after Song and Chandraker (2014).

The road gives a length without drift but with some percent of noise, and at times none. The scene's points give a
smooth length that drifts. So the points carry the scale from step to step, and the road keeps correcting it.
"""

from vo_app.geometry.camera import Camera
from vo_app.sensors.view import RelativeMotion, View
from vo_app.tracking.scale.relative import RelativeScale
from vo_app.tracking.scale.road.gauge import RoadGauge
from vo_app.tracking.scale.source import Length

_MOST_TRUST = 3.0
"""The scale is a running mean of about so many measurements."""
_TRUST_DECAY = 0.1
"""The trust that is lost with each motion that shows no road. With less than 1 left, the search starts afresh."""


class RoadScale:
    """Until the road is first seen, lengths are in the points' own unit."""

    def __init__(self, camera: Camera, height_m: float) -> None:
        self._relative = RelativeScale(camera)
        self._gauge = RoadGauge(camera)
        self._height_m = height_m
        self._metres_per_unit = 1.0
        self._trust = 0.0
        self._has_seen_road = False

    def measure(self, motion: RelativeMotion) -> Length:
        relative = self._relative.measure(motion)
        if relative.basis == "restarted" or self._trust < 1.0:
            self._trust = 0.0
        expected_m = relative.value * self._metres_per_unit
        expected_heights = expected_m / self._height_m if self._trust else None
        heights = self._gauge.measure(motion, relative, expected_heights)
        if heights is None:
            self._trust -= _TRUST_DECAY
            is_linked = self._has_seen_road and relative.basis != "restarted"
            return Length(expected_m, "carried" if is_linked else "restarted")

        self._trust = min(self._trust + 1.0, _MOST_TRUST)
        self._metres_per_unit *= (heights * self._height_m / expected_m) ** (1.0 / self._trust)
        rescales_past = None if self._has_seen_road else self._metres_per_unit
        self._has_seen_road = True
        return Length(relative.value * self._metres_per_unit, "measured", rescales_past)

    def note_rotation(self, motion: RelativeMotion) -> None:
        self._relative.note_rotation(motion)

    def guess(self, start: View, end: View) -> float:
        return self._relative.guess(start, end) * self._metres_per_unit
