"""The map's unit, and the lengths from a source of scale that hold it to metres."""

from typing import NamedTuple

from vo_app.mapping.map import Map
from vo_app.odometry.scale.source import Basis, LastSpeed, Length, Scale
from vo_app.odometry.view import RelativeMotion, View

DEVIATIONS = {"given": 0.02, "measured": 0.1}
"""Of a length, as a share of it, for one pixel of noise in the keypoints."""


class Measured(NamedTuple):
    length: Length
    factor: float
    """By which the frame's segment must grow to suit it."""


class Ruler:
    """A new segment takes its unit from its first step: the source's length, else the last speed's. The first is 1."""

    def __init__(self, world: Map, source: Scale | None) -> None:
        self._world, self._source, self._last_speed = world, source, LastSpeed()
        self._sized, self._metric = set[int](), set[int]()

    def measure(self, motion: RelativeMotion, found: float, segment: int, has_depths: bool) -> Measured:
        """For a motion whose length in the map is `found`."""
        given = self._source.measure(motion) if self._source else None
        first, unit_before = segment not in self._sized, bool(self._sized)
        self._sized.add(segment)
        if given is not None and given.basis in DEVIATIONS and given.value > 0.0:
            result = Measured(given, 1.0 if segment in self._metric else given.value / found)
        elif first:
            value = (self._last_speed.guess(motion.start, motion.end) or found) if unit_before else 1.0
            result = Measured(Length(value, "restarted" if unit_before or given else "measured"), value / found)
        else:
            basis: Basis = "measured" if has_depths and given is None else "carried"
            result = Measured(Length(found, "restarted" if given and segment not in self._metric else basis), 1.0)
        self._last_speed.note(motion.start, motion.end, result.factor * found)
        return result

    def follow(self, motion: RelativeMotion) -> None:
        self._last_speed.note(motion.start, motion.end, 0.0)
        if self._source:
            self._source.follow(motion)

    def guess(self, start: View, end: View) -> float:
        """The distance between two views that could not be matched."""
        return self._source.guess(start, end) if self._source else self._last_speed.guess(start, end)

    def link(self, start: int, end: int, length: Length | None) -> None:
        """Link two keyframes, with their distance as a constraint if the source of scale gave it."""
        if self._source is None or length is None or length.basis not in DEVIATIONS:
            self._world.connect(start, end)
            return
        self._world.connect(start, end, length.value, DEVIATIONS[length.basis])
        self._metric.add(self._world.keyframes.segment[end])
