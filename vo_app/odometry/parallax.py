"""Two views' matches, and whether the camera moved between them. The same for both modes.

Matches are counted by the cells of a grid, not one by one: a lorry or a bonnet may hold most of the
features, but it takes up less of the picture.
"""

from math import inf
from typing import NamedTuple

import numpy as np

from vo_app.arrays import Array, Mask
from vo_app.features.matching import match_indices, pixel_matches_of
from vo_app.geometry import matrix3 as m3
from vo_app.geometry.camera import Camera
from vo_app.geometry.matches import VOTE, select
from vo_app.odometry.view import View
from vo_app.robust.fitting import LEAST_MATCHES
from vo_app.robust.homography import dominant_rotation, refine_rotation, transfer_errors
from vo_app.robust.preparation import prepare

LEAST_PARALLAX_PX = 0.7
"""Less than this may be noise."""
_ROWS, _COLUMNS = 6, 8
CELLS = _ROWS * _COLUMNS
_BONNET_ROWS = 2
_FIXED_PX = 0.3
"""A cell whose median match moves less than this has stayed put."""
_LEAST_IN_CELL = 3
_FIXED_MATCH_PX = 0.9
_FIXED_SIDES, _FIXED_GROUND, _FIXED_MAJORITY = 0.2, 0.5, 0.7
"""Shares of the cells that have matches."""
_ANY_SIDE = 0.01
"""A lorry close by may leave no more than one cell to see."""
_ONE_WAY = 0.75
"""The length of the mean of unit vectors."""
_ALIKE, _LEAST_CELLS = 0.15, 12
"""The mean cosine between the motions of two matches in one cell, over at least so many cells."""
_ROTATION_SCALE_PX, _FAR_PX = 2.0, 1e6


class ViewMatches(NamedTuple):
    pairs: Array
    """(n, 2) indices of features, best match first, without those on a bonnet or an overlay."""
    pixel_matches: Array
    cells: Array
    """The cell of the view that each match lies in."""
    rotation: Array
    """The best explanation without translation; it takes the keyframe's rays to the view's."""
    parallax_px: float
    """The typical motion that this rotation leaves; zero if that is noise, and infinite with too few matches."""
    left_px: Array
    """What it leaves of each match's motion."""
    attached: Array = np.empty(0, int)
    """The view's features that move with the camera, and were left out."""

    @property
    def turned(self) -> Mask:
        """The matches that the rotation explains."""
        return self.left_px < _ROTATION_SCALE_PX


class Pairing:
    """Remembers the newest view's matches by descriptor, so that matchers which share it find them once."""

    def __init__(self, ratio: float, mutual: bool = True) -> None:
        self._filter, self._by_keyframe = (ratio, mutual), dict[int, Array]()
        self._view: View | None = None

    def __call__(self, keyframe: View, view: View) -> Array:
        if view is not self._view:
            self._view, self._by_keyframe = view, {}
        if keyframe.number not in self._by_keyframe:
            self._by_keyframe[keyframe.number] = self._find(keyframe, view)
        return self._by_keyframe[keyframe.number]

    def _find(self, keyframe: View, view: View) -> Array:
        return match_indices(keyframe.features, view.features, *self._filter)


class Matcher:
    """Its verdict depends on the one before, so only trackers that keep the same keyframes may share one."""

    def __init__(self, camera: Camera, pairing: Pairing, seed: int) -> None:
        self._camera, self._pairing, self._seed = camera, pairing, seed % 2**63
        self._was_still = True
        self._view: View | None = None
        self._by_keyframe: dict[int, ViewMatches] = {}

    def __call__(self, keyframe: View, view: View) -> ViewMatches:
        if view is not self._view:
            self._view, self._by_keyframe = view, {}
        if keyframe.number not in self._by_keyframe:
            self._by_keyframe[keyframe.number] = self._match(keyframe, view)
        return self._by_keyframe[keyframe.number]

    def _match(self, keyframe: View, view: View) -> ViewMatches:
        pairs = self._pairing(keyframe, view)
        pixel_matches = pixel_matches_of(keyframe.features.keypoints, view.features.keypoints, pairs)
        cells = cells_of(view, pairs[:, 1])
        if len(pixel_matches) < LEAST_MATCHES:
            return ViewMatches(pairs, pixel_matches, cells, np.eye(3), inf, np.full(len(pairs), _FAR_PX))
        matches = prepare(pixel_matches, self._camera, self._camera)
        matches.data[VOTE] /= np.bincount(cells)[cells]
        flow_px = np.sqrt(transfer_errors(matches, m3.IDENTITY))
        cell_flow_px, fixed = _medians(flow_px, cells), flow_px < _FIXED_MATCH_PX
        framed = _has_fixed_frame(cell_flow_px)
        quiet = _fixed_share(cell_flow_px, _FIXED_MATCH_PX) >= _FIXED_MAJORITY  # But for some vibration.
        hidden = self._was_still and _has_fixed_frame(cell_flow_px, _ANY_SIDE) and _is_crossing(pixel_matches[~fixed])
        self._was_still = (framed and quiet) or hidden
        if self._was_still:
            rotation = refine_rotation(matches, m3.IDENTITY, _FIXED_PX)
            return ViewMatches(pairs, pixel_matches, cells, m3.to_array(rotation), 0.0, np.where(fixed, 0.0, _FAR_PX))
        free = ~(fixed & (framed | _on_bonnet(cell_flow_px, cells)))  # What stays put now moves with the camera.
        attached = pairs[:0, 1]
        if LEAST_MATCHES <= np.count_nonzero(free) < len(free):
            attached = pairs[~free, 1]
            pairs, pixel_matches, matches, cells = pairs[free], pixel_matches[free], select(matches, free), cells[free]
        rotation = dominant_rotation(matches, _ROTATION_SCALE_PX, self._seed)
        left_px = np.sqrt(transfer_errors(matches, rotation))
        parallax_px, turn = typical(left_px, cells), m3.to_array(rotation)
        if parallax_px < _ROTATION_SCALE_PX and _is_jitter(self._camera, pixel_matches, cells, turn):
            parallax_px = 0.0
        return ViewMatches(pairs, pixel_matches, cells, turn, parallax_px, left_px, attached)


def cells_of(view: View, features: Array) -> Array:
    (height, width), (x, y) = view.image.shape, view.pixels[features].T
    return (y * (_ROWS / height)).astype(int) * _COLUMNS + (x * (_COLUMNS / width)).astype(int)


def _medians(values: Array, cells: Array) -> Array:
    """(_ROWS, _COLUMNS), NaN where a cell has too few values."""
    counts = np.bincount(cells, minlength=CELLS)
    ordered = values[np.argsort(cells + values / (2.0 + 2.0 * values.astype(float)))]
    middles = np.minimum(np.cumsum(counts) - counts + counts // 2, len(values) - 1)
    return np.where(counts >= _LEAST_IN_CELL, ordered[middles], np.nan).reshape(_ROWS, _COLUMNS)


def _fixed_share(cell_flow_px: Array, limit_px: float = _FIXED_PX) -> float:
    return int((cell_flow_px < limit_px).sum()) / max(1, int((cell_flow_px >= 0.0).sum()))


def _has_fixed_frame(cell_flow_px: Array, least_sides: float = _FIXED_SIDES) -> bool:
    """The ground has not moved, nor has some of the sides, higher than a bonnet. Driving moves both the most.

    So either the camera stands still, or it looks out past a bonnet and pillars or overlays.
    """
    sides, ground = cell_flow_px[: -_BONNET_ROWS - 1, [0, 1, -2, -1]], cell_flow_px[-_BONNET_ROWS:]
    return _fixed_share(sides) >= least_sides and _fixed_share(ground) >= _FIXED_GROUND


def _is_jitter(camera: Camera, pixel_matches: Array, cells: Array, rotation: Array) -> bool:
    """Whether what the rotation leaves points every which way, as noise does. Neighbours' parallax is alike."""
    turned, seen = camera.rays(pixel_matches[:, :2]) @ rotation.T, camera.rays(pixel_matches[:, 2:4])
    left = (seen[:, :2] / seen[:, 2:] - turned[:, :2] / turned[:, 2:]) @ (1.0, 1j)
    left, firsts = np.unique(left, return_index=True)  # A keypoint with several orientations counts once.
    ways, counts = np.exp(1j * np.angle(left)), np.bincount(cells := cells[firsts])
    together = np.bincount(cells, ways.real) ** 2 + np.bincount(cells, ways.imag) ** 2 - counts
    cosines = together[counts >= _LEAST_IN_CELL] / (counts * (counts - 1))[counts >= _LEAST_IN_CELL]
    return len(cosines) >= _LEAST_CELLS and bool(cosines.mean() < _ALIKE)


def _is_crossing(moving: Array) -> bool:
    """Whether they move one way, as on a passing vehicle; those of a scene that one drives into spread out."""
    flow = moving[:, 2:4] - moving[:, :2]
    together = np.linalg.norm(np.sum(flow / np.linalg.norm(flow, axis=1, keepdims=True), axis=0))
    return bool(together >= _ONE_WAY * len(flow))


def _on_bonnet(cell_flow_px: Array, cells: Array) -> Mask:
    """The matches low in the picture, if any cell there has stayed put."""
    return (cells >= (_ROWS - _BONNET_ROWS - 1) * _COLUMNS) & (cell_flow_px[-_BONNET_ROWS:] < _FIXED_PX).any()


def typical(left_px: Array, cells: Array) -> float:
    """The median cell's median, or the plain median if few cells have one."""
    by_cell = _medians(left_px, cells)
    known = np.sort(by_cell[by_cell >= 0.0] if np.count_nonzero(by_cell >= 0.0) >= _ROWS else left_px)
    return float(known[len(known) // 2])
