"""Where step lengths come from: two views give only the direction of a step."""

from collections.abc import Callable
from math import sqrt
from typing import Literal, NamedTuple, Protocol

from vo_app.arrays import Array
from vo_app.odometry.view import Leg, View

Basis = Literal["given", "measured", "carried", "restarted"]
"""`given` from outside, `measured` in the images, `carried` over from earlier steps, or `restarted` by a guess."""

_CLEAR_BEND = 0.94
"""The cosine of 20 degrees. Less of a bend may be the noise of a short leg's direction."""
_LONGEST_GUESS_S = 2.0
"""A speed is not trusted for longer: more likely the camera stood still for most of the time."""


class Length(NamedTuple):
    value: float
    basis: Basis


class Scale(Protocol):
    """One serves one tracker. Successive legs start where the last one ended, or where it started."""

    def measure(self, leg: Leg) -> Length:
        """The distance between the two cameras of a leg with parallax."""

    def follow(self, leg: Leg) -> None:
        """Take note of a leg without parallax."""

    def guess(self, start: View, end: View) -> float:
        """The distance between two views that could not be matched."""


class Pace:
    """The latest speed: what is left to go by when there is nothing to measure."""

    def __init__(self) -> None:
        self.speed: float | None = None

    def note(self, start: View, end: View, length: float) -> None:
        if end.time_s != start.time_s:
            self.speed = length / abs(end.time_s - start.time_s)

    def guess(self, start: View, end: View) -> float:
        return (self.speed or 0.0) * min(abs(end.time_s - start.time_s), _LONGEST_GUESS_S)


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
