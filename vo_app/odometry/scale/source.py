"""What every source of step lengths offers the tracker."""

from typing import Literal, NamedTuple, Protocol

from vo_app.odometry.view import RelativeMotion, View

Basis = Literal["given", "measured", "carried", "restarted"]
"""`given` from outside, `measured` in the images, `carried` over from earlier steps, or `restarted` by a guess."""

_LONGEST_GUESS_S = 2.0
"""A speed is not trusted for longer: more likely the camera stood still for most of the time."""


class Length(NamedTuple):
    value: float
    basis: Basis


class Scale(Protocol):
    """One serves one tracker. Successive motions start where the last one ended, or where it started."""

    def measure(self, motion: RelativeMotion) -> Length:
        """The distance between the two cameras of a motion with parallax."""

    def follow(self, motion: RelativeMotion) -> None:
        """Take note of a motion without parallax."""

    def guess(self, start: View, end: View) -> float:
        """The distance between two views that could not be matched."""


class LastSpeed:
    """The latest speed: what is left to go by when there is nothing to measure."""

    def __init__(self) -> None:
        self.speed: float | None = None

    def note(self, start: View, end: View, length: float) -> None:
        if end.time_s != start.time_s:
            self.speed = length / abs(end.time_s - start.time_s)

    def guess(self, start: View, end: View) -> float:
        return (self.speed or 0.0) * min(abs(end.time_s - start.time_s), _LONGEST_GUESS_S)
