"""Step lengths from outside the images."""

from collections.abc import Callable
from math import sqrt

from vo_app.arrays import Array
from vo_app.odometry.scale.source import Length, Pace
from vo_app.odometry.view import Leg, View

_CLEAR_BEND = 0.94
"""The cosine of 20 degrees. Less of a bend may be the noise of a short leg's direction."""


class GivenScale:
    """Distances from outside the images: ground truth, an odometer, or the caller."""

    def __init__(self, distance: Callable[[View, View], float | None]) -> None:
        self._distance, self._pace = distance, Pace()

    def measure(self, leg: Leg) -> Length:
        if (distance := self._distance(leg.start, leg.end)) is None:
            return Length(self._pace.guess(leg.start, leg.end), "restarted" if self._pace.speed is None else "carried")
        self._pace.note(leg.start, leg.end, distance)
        return Length(distance, "given")

    def follow(self, leg: Leg) -> None:
        """The distances do not depend on what was seen."""

    def guess(self, start: View, end: View) -> float:
        distance = self._distance(start, end)
        return self._pace.guess(start, end) if distance is None else distance


class OdometerScale(GivenScale):
    """Distances along the path. Where it bends while the reference is held, a leg is shorter than the path."""

    def __init__(self, distance: Callable[[View, View], float | None]) -> None:
        super().__init__(distance)
        self._last: tuple[Leg, float] | None = None

    def measure(self, leg: Leg) -> Length:
        length = super().measure(leg)
        if self._last is not None and self._last[0].start is leg.start:
            before, reached = self._last
            step, cosine = self.guess(before.end, leg.end), float(_heading(before) @ _heading(leg))
            ahead = step**2 - reached**2 * (1.0 - cosine**2)
            chord = reached * cosine + sqrt(max(ahead, 0.0))  # The law of cosines.
            length = length._replace(value=chord if cosine < _CLEAR_BEND and chord > 0.0 else reached + step)
        self._last = leg, length.value
        return length


def _heading(leg: Leg) -> Array:
    return -leg.end_from_start[:3, 3] @ leg.end_from_start[:3, :3]
