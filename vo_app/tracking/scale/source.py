"""The contract of every source of step lengths."""

from typing import Literal, NamedTuple, Protocol

from vo_app.sensors.view import RelativeMotion, View

ScaleBasis = Literal["given", "measured", "carried", "restarted"]
"""`given` from outside, `measured` in the images, `carried` over from earlier steps, or `restarted` by a guess."""

_LONGEST_GUESS_S = 2.0
"""A speed is not trusted for longer: more likely the camera stood still for most of the time."""


class Length(NamedTuple):
    """The distance between the two cameras of a motion."""

    value: float
    basis: ScaleBasis
    rescales_past: float | None = None
    """Set on the first length in metres after lengths in another unit: the factor that brings those to metres."""


class ScaleSource(Protocol):
    """One serves one tracker. Each motion starts where the last one ended, or where that started."""

    def measure(self, motion: RelativeMotion) -> Length:
        """The length of a motion with parallax."""

    def note_rotation(self, motion: RelativeMotion) -> None:
        """Take note of a motion without parallax."""

    def guess(self, start: View, end: View) -> float:
        """The distance between two views that could not be matched."""


class LastSpeed:
    """The latest speed, which is all there is to go by when nothing can be measured."""

    def __init__(self) -> None:
        self.speed: float | None = None

    def note(self, start: View, end: View, length: float) -> None:
        """Record that the camera covered this length between two views."""
        if end.time_s != start.time_s:
            self.speed = length / abs(end.time_s - start.time_s)

    def guess(self, start: View, end: View) -> float:
        """The distance between two views at that speed; 0 if there is none yet."""
        return (self.speed or 0.0) * min(abs(end.time_s - start.time_s), _LONGEST_GUESS_S)
