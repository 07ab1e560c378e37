"""Step lengths from outside the images."""

from collections.abc import Callable
from math import sqrt

from vo_app.arrays import Array
from vo_app.sensors.view import RelativeMotion, View
from vo_app.tracking.scale.source import LastSpeed, Length

Distance = Callable[[View, View], float | None]
"""Gives a length between two views, or None where it has none."""

_BEND_COSINE = 0.94
"""The cosine of 20 degrees. Less of a bend may be the noise of a short motion's direction."""


class GivenScale:
    """Lengths that are straight distances between two cameras, as ground truth gives them."""

    def __init__(self, distance: Distance) -> None:
        self._distance = distance
        self._last_speed = LastSpeed()

    def measure(self, motion: RelativeMotion) -> Length:
        distance = self._distance(motion.start, motion.end)
        if distance is None:
            guess = self._last_speed.guess(motion.start, motion.end)
            return Length(guess, "restarted" if self._last_speed.speed is None else "carried")
        self._last_speed.note(motion.start, motion.end, distance)
        return Length(distance, "given")

    def note_rotation(self, motion: RelativeMotion) -> None:
        """The distances do not depend on what was seen."""

    def guess(self, start: View, end: View) -> float:
        distance = self._distance(start, end)
        return self._last_speed.guess(start, end) if distance is None else distance


class OdometerScale(GivenScale):
    """Lengths along the path, as speeds give them. Where the path bends after the reference, the chord is shorter."""

    def __init__(self, path_length: Distance) -> None:
        super().__init__(path_length)
        self._last_motion: RelativeMotion | None = None
        self._last_chord = 0.0

    def measure(self, motion: RelativeMotion) -> Length:
        length = super().measure(motion)
        if self._last_motion is not None and self._last_motion.start is motion.start:
            length = length._replace(value=self._chord(self._last_motion, motion))
        self._last_motion = motion
        self._last_chord = length.value
        return length

    def _chord(self, last_motion: RelativeMotion, motion: RelativeMotion) -> float:
        """By the law of cosines, in the triangle of the reference, the last view and this one."""
        step = self.guess(last_motion.end, motion.end)
        cosine = float(_direction(last_motion) @ _direction(motion))
        squared_offset = self._last_chord**2 * (1.0 - cosine**2)
        chord = self._last_chord * cosine + sqrt(max(step**2 - squared_offset, 0.0))
        return chord if cosine < _BEND_COSINE and chord > 0.0 else self._last_chord + step


def _direction(motion: RelativeMotion) -> Array:
    """The unit vector towards the motion's end, in the frame of its start."""
    return -motion.end_from_start[:3, 3] @ motion.end_from_start[:3, :3]
