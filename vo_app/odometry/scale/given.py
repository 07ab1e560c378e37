"""Step lengths from outside the images."""

from collections.abc import Callable
from math import sqrt

from vo_app.arrays import Array
from vo_app.odometry.scale.source import LastSpeed, Length
from vo_app.odometry.view import RelativeMotion, View

_CLEAR_BEND = 0.94
"""The cosine of 20 degrees. Less of a bend may be the noise of a short motion's direction."""


class GivenScale:
    """Distances from outside the images: ground truth, an odometer, or the caller."""

    def __init__(self, distance: Callable[[View, View], float | None]) -> None:
        self._distance, self._last_speed = distance, LastSpeed()

    def measure(self, motion: RelativeMotion) -> Length:
        if (distance := self._distance(motion.start, motion.end)) is None:
            return Length(
                self._last_speed.guess(motion.start, motion.end),
                "restarted" if self._last_speed.speed is None else "carried",
            )
        self._last_speed.note(motion.start, motion.end, distance)
        return Length(distance, "given")

    def follow(self, motion: RelativeMotion) -> None:
        """The distances do not depend on what was seen."""

    def guess(self, start: View, end: View) -> float:
        distance = self._distance(start, end)
        return self._last_speed.guess(start, end) if distance is None else distance


class OdometerScale(GivenScale):
    """Distances along the path. Where it bends while the keyframe is held, a motion is shorter than the path."""

    def __init__(self, distance: Callable[[View, View], float | None]) -> None:
        super().__init__(distance)
        self._last: tuple[RelativeMotion, float] | None = None

    def measure(self, motion: RelativeMotion) -> Length:
        length = super().measure(motion)
        if self._last is not None and self._last[0].start is motion.start:
            before, reached = self._last
            step, cosine = self.guess(before.end, motion.end), float(_heading(before) @ _heading(motion))
            ahead = step**2 - reached**2 * (1.0 - cosine**2)
            chord = reached * cosine + sqrt(max(ahead, 0.0))  # The law of cosines.
            length = length._replace(value=chord if cosine < _CLEAR_BEND and chord > 0.0 else reached + step)
        self._last = motion, length.value
        return length


def _heading(motion: RelativeMotion) -> Array:
    return -motion.end_from_start[:3, 3] @ motion.end_from_start[:3, :3]
