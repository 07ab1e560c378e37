"""Tests that tell a camera at rest from one that moves behind a bonnet, and noise from parallax.

`cell_flow_px` is the grid of `cell_medians` of how far the matches have moved in the picture.
"""

import numpy as np

from vo_app.arrays import Array, Mask
from vo_app.geometry.camera import Camera
from vo_app.tracking.two_view.grid import COLUMNS, LEAST_IN_CELL, ROWS

FIXED_CELL_PX = 0.3
"""A cell whose median match moves less than this has stayed put."""
FIXED_MATCH_PX = 0.9
"""A match that moves less than this has stayed put, but for noise and vibration."""

_BONNET_ROWS = 2
"""The lowest rows of the grid, which show the ground or a bonnet."""
_FIXED_SIDES = 0.2
"""The share of the cells at the picture's sides that must stay put for a fixed border."""
_ANY_SIDE = 0.01
"""That share while a vehicle crosses close by, which may leave no more than one cell to see."""
_FIXED_GROUND = 0.5
"""The share of the lowest cells that must stay put for a fixed border."""
_FIXED_MAJORITY = 0.7
"""The share of all cells that must stay put for the camera to be at rest."""
_ONE_DIRECTION = 0.75
"""Flow has one direction if the mean of its unit vectors is at least this long."""
_COHERENT_COSINE = 0.15
"""Flow is coherent if the mean cosine between the flows of two matches in one cell is at least this."""
_LEAST_CELLS = 12
"""With fewer cells to judge by, flow is not called jitter."""


def is_at_rest(cell_flow_px: Array) -> bool:
    """Whether the border and most of the picture have stayed put."""
    return has_fixed_border(cell_flow_px) and _fixed_share(cell_flow_px, FIXED_MATCH_PX) >= _FIXED_MAJORITY


def is_being_passed(cell_flow_px: Array, moving_matches: Array) -> bool:
    """Whether what moves is a vehicle that crosses the view, with a little of a fixed scene left around it."""
    return has_fixed_border(cell_flow_px, _ANY_SIDE) and _flows_one_way(moving_matches)


def has_fixed_border(cell_flow_px: Array, least_side_share: float = _FIXED_SIDES) -> bool:
    """Whether the ground has stayed put, and so has some of the sides, higher up than a bonnet.

    Driving moves both the most. So either the camera is at rest, or it looks out past a bonnet and pillars or overlays.
    """
    sides = cell_flow_px[: -_BONNET_ROWS - 1, [0, 1, -2, -1]]
    ground = cell_flow_px[-_BONNET_ROWS:]
    return _fixed_share(sides) >= least_side_share and _fixed_share(ground) >= _FIXED_GROUND


def may_be_on_bonnet(cell_flow_px: Array, cells: Array) -> Mask:
    """The matches that lie low in the picture, if any cell there has stayed put."""
    is_low = cells >= (ROWS - _BONNET_ROWS - 1) * COLUMNS
    return is_low & (cell_flow_px[-_BONNET_ROWS:] < FIXED_CELL_PX).any()


def is_jitter(camera: Camera, pixel_matches: Array, cells: Array, rotation: Array) -> bool:
    """Whether the flow that a rotation leaves points every which way, as noise does. Neighbours' parallax is alike."""
    predicted = camera.rays(pixel_matches[:, :2]) @ rotation.T
    observed = camera.rays(pixel_matches[:, 2:4])
    flows = (observed[:, :2] / observed[:, 2:] - predicted[:, :2] / predicted[:, 2:]) @ (1.0, 1j)
    flows, firsts = np.unique(flows, return_index=True)  # A keypoint with several orientations counts once.
    cells = cells[firsts]
    directions = np.exp(1j * np.angle(flows))
    counts = np.bincount(cells)
    sums_of_cosines = np.bincount(cells, directions.real) ** 2 + np.bincount(cells, directions.imag) ** 2 - counts
    judged = counts >= LEAST_IN_CELL
    mean_cosines = sums_of_cosines[judged] / (counts * (counts - 1))[judged]
    return len(mean_cosines) >= _LEAST_CELLS and bool(mean_cosines.mean() < _COHERENT_COSINE)


def _fixed_share(cell_flow_px: Array, limit_px: float = FIXED_CELL_PX) -> float:
    """The share of the cells with matches whose flow is under the limit."""
    return int((cell_flow_px < limit_px).sum()) / max(1, int((cell_flow_px >= 0.0).sum()))


def _flows_one_way(pixel_matches: Array) -> bool:
    """The matches on a passing vehicle do; those of a scene that one drives into spread out."""
    flows = pixel_matches[:, 2:4] - pixel_matches[:, :2]
    directions = flows / np.linalg.norm(flows, axis=1, keepdims=True)
    return bool(np.linalg.norm(directions.sum(axis=0)) >= _ONE_DIRECTION * len(flows))
