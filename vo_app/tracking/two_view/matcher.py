"""Two views' matches, and how much parallax they show. None of this depends on the minimal solver."""

from math import inf
from typing import NamedTuple

import numpy as np

from vo_app.arrays import Array, Mask
from vo_app.features.matching import pixel_matches_of
from vo_app.geometry import matrix3 as m3
from vo_app.geometry.camera import Camera
from vo_app.geometry.matches import VOTE, select
from vo_app.robust.fitting import LEAST_MATCHES
from vo_app.robust.homography import dominant_rotation, refine_rotation, transfer_errors
from vo_app.robust.preparation import prepare
from vo_app.sensors.view import View
from vo_app.tracking.two_view import stillness
from vo_app.tracking.two_view.descriptor_matcher import DescriptorMatcher
from vo_app.tracking.two_view.grid import cell_medians, cells_of, median_over_cells

LEAST_PARALLAX_PX = 0.7
"""Less parallax than this may be noise."""
_ROTATION_INLIER_PX = 2.0
"""A rotation explains a match if it leaves less of its motion than this."""
_UNEXPLAINED_PX = 1e6
"""Stands for the residual of a match that was not compared with a rotation."""


class ViewMatches(NamedTuple):
    """The n matches from a reference to a view, the best first, without those on a bonnet or an overlay."""

    pairs: Array
    """(n, 2) indices of the two views' features."""
    pixel_matches: Array
    """(n, 8), in the layout of `vo_app.match`."""
    cells: Array
    """(n,): the cell of the view that each lies in."""
    rotation: Array
    """3x3: the best explanation without a translation. It takes the reference's rays to the view's."""
    residuals_px: Array
    """(n,): what that rotation leaves of each match's motion."""
    parallax_px: float
    """The median of those; zero if they are noise, and infinite if there are too few matches to tell."""
    at_rest: bool
    """Whether the camera has neither moved nor turned."""
    ignored: Array = np.empty(0, int)
    """The view's features that move with the camera, and were left out."""

    @property
    def rotation_inliers(self) -> Mask:
        """The matches that the rotation explains."""
        return self.residuals_px < _ROTATION_INLIER_PX


class ViewMatcher:
    """Its results depend on its arguments alone. It remembers the newest view's, so trackers can share the work."""

    def __init__(self, camera: Camera, descriptors: DescriptorMatcher, seed: int) -> None:
        self._camera = camera
        self._descriptors = descriptors
        self._seed = seed % 2**63
        self._view: View | None = None
        self._results: dict[tuple[int, bool], ViewMatches] = {}

    def match(self, reference: View, view: View, was_at_rest: bool = True) -> ViewMatches:
        """A camera that `was_at_rest` is taken to stay so while a vehicle passes in front of it."""
        if view is not self._view:
            self._view = view
            self._results = {}
        key = reference.number, was_at_rest
        if key not in self._results:
            self._results[key] = self._match(reference, view, was_at_rest)
        return self._results[key]

    def _match(self, reference: View, view: View, was_at_rest: bool) -> ViewMatches:
        pairs = self._descriptors.pairs(reference, view)
        pixel_matches = pixel_matches_of(reference.features.keypoints, view.features.keypoints, pairs)
        cells = cells_of(view, pairs[:, 1])
        if len(pairs) < LEAST_MATCHES:
            residuals_px = np.full(len(pairs), _UNEXPLAINED_PX)
            return ViewMatches(pairs, pixel_matches, cells, np.eye(3), residuals_px, inf, was_at_rest)

        matches = prepare(pixel_matches, self._camera, self._camera)
        matches.data[VOTE] /= np.bincount(cells)[cells]
        flow_px = np.sqrt(transfer_errors(matches, m3.IDENTITY))
        cell_flow_px = cell_medians(flow_px, cells)
        fixed = flow_px < stillness.FIXED_MATCH_PX
        is_hidden = was_at_rest and stillness.is_being_passed(cell_flow_px, pixel_matches[~fixed])
        if is_hidden or stillness.is_at_rest(cell_flow_px):
            rotation = m3.to_array(refine_rotation(matches, m3.IDENTITY, stillness.FIXED_CELL_PX))
            residuals_px = np.where(fixed, 0.0, _UNEXPLAINED_PX)
            return ViewMatches(pairs, pixel_matches, cells, rotation, residuals_px, 0.0, at_rest=True)

        # The camera moves, so what stays put along the border is attached to it.
        attached = fixed & (stillness.has_fixed_border(cell_flow_px) | stillness.may_be_on_bonnet(cell_flow_px, cells))
        ignored = pairs[:0, 1]
        if attached.any() and np.count_nonzero(~attached) >= LEAST_MATCHES:
            ignored = pairs[attached, 1]
            pairs = pairs[~attached]
            pixel_matches = pixel_matches[~attached]
            cells = cells[~attached]
            matches = select(matches, ~attached)

        best_rotation = dominant_rotation(matches, _ROTATION_INLIER_PX, self._seed)
        rotation = m3.to_array(best_rotation)
        residuals_px = np.sqrt(transfer_errors(matches, best_rotation))
        parallax_px = median_over_cells(residuals_px, cells)
        if parallax_px < _ROTATION_INLIER_PX and stillness.is_jitter(self._camera, pixel_matches, cells, rotation):
            parallax_px = 0.0
        return ViewMatches(pairs, pixel_matches, cells, rotation, residuals_px, parallax_px, False, ignored)
