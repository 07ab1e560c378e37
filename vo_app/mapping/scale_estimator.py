"""The scale of each segment, and the lengths from a source of scale that hold it to metres."""

from typing import NamedTuple

from vo_app.atlas.atlas import Atlas
from vo_app.sensors.view import RelativeMotion, View
from vo_app.tracking.scale.source import LastSpeed, Length, ScaleBasis, ScaleSource

_RELATIVE_SIGMAS = {"given": 0.02, "measured": 0.1}
"""The sigma of a source's length as a share of it, by its basis. Lengths with another basis are only guesses."""


class ScaledLength(NamedTuple):
    """A motion's length, and what it means for the map."""

    length: Length
    scale_change: float
    """The factor by which the motion's segment must grow to suit it."""


class ScaleEstimator:
    """A segment takes its scale from its first step: from the source's length, or else from the last speed.

    Without either, as at the very start, the step has the length 1.
    """

    def __init__(self, atlas: Atlas, source: ScaleSource | None) -> None:
        self._atlas = atlas
        self._source = source
        self._last_speed = LastSpeed()
        self._scaled_segments: set[int] = set()
        self._metric_segments: set[int] = set()

    def measure(self, motion: RelativeMotion, baseline: float, segment: int, scale_is_held: bool) -> ScaledLength:
        """The length of a motion that has the length `baseline` in the map."""
        from_source = self._source.measure(motion) if self._source else None
        if from_source is not None and from_source.basis in _RELATIVE_SIGMAS and from_source.value > 0.0:
            scale_change = 1.0 if segment in self._metric_segments else from_source.value / baseline
            result = ScaledLength(from_source, scale_change)
        elif segment not in self._scaled_segments:
            length = self._first_length(motion, baseline)
            result = ScaledLength(length, length.value / baseline)
        else:
            result = ScaledLength(Length(baseline, self._basis_in_map(segment, scale_is_held)), 1.0)
        self._scaled_segments.add(segment)
        self._last_speed.note(motion.start, motion.end, result.scale_change * baseline)
        return result

    def note_rotation(self, motion: RelativeMotion) -> None:
        """Take note of a motion without parallax."""
        self._last_speed.note(motion.start, motion.end, 0.0)
        if self._source:
            self._source.note_rotation(motion)

    def guess(self, start: View, end: View) -> float:
        """The distance between two views that could not be matched."""
        return (self._source or self._last_speed).guess(start, end)

    def link(self, start: int, end: int, length: Length | None) -> None:
        """Link two keyframes, with their distance as a measurement if the source of scale gave it."""
        if self._source is None or length is None or length.basis not in _RELATIVE_SIGMAS:
            self._atlas.add_link(start, end)
            return
        self._atlas.add_link(start, end, length.value, _RELATIVE_SIGMAS[length.basis])
        self._metric_segments.add(self._atlas.keyframes.segment[end])

    def _first_length(self, motion: RelativeMotion, baseline: float) -> Length:
        if self._scaled_segments:
            return Length(self._last_speed.guess(motion.start, motion.end) or baseline, "restarted")
        return Length(1.0, "restarted" if self._source else "measured")

    def _basis_in_map(self, segment: int, scale_is_held: bool) -> ScaleBasis:
        if self._source:
            return "carried" if segment in self._metric_segments else "restarted"
        return "measured" if scale_is_held else "carried"
