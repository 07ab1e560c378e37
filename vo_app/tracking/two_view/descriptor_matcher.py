"""Matches two views by their descriptors."""

from vo_app.arrays import Array
from vo_app.features.detection import FeatureOptions
from vo_app.features.matching import match_indices
from vo_app.sensors.view import View


class DescriptorMatcher:
    """It remembers the newest view's matches, so that trackers which share it find them once."""

    def __init__(self, options: FeatureOptions) -> None:
        self._options = options
        self._view: View | None = None
        self._pairs_by_reference: dict[int, Array] = {}

    def pairs(self, reference: View, view: View) -> Array:
        """(n, 2) indices of the two views' features, the best match first."""
        if view is not self._view:
            self._view = view
            self._pairs_by_reference = {}
        if reference.number not in self._pairs_by_reference:
            self._pairs_by_reference[reference.number] = self._find(reference, view)
        return self._pairs_by_reference[reference.number]

    def _find(self, reference: View, view: View) -> Array:
        return match_indices(reference.features, view.features, self._options.ratio, self._options.mutual)
