"""Known places of keyframes, as terms of the adjustment."""

from typing import NamedTuple

import numpy as np

from vo_app.arrays import Array
from vo_app.mapping.adjustment.cholesky import Pattern

_HUBER = 2.5
"""In deviations."""
_STIFFNESS = 1e3
"""Damps the turns of all cameras together: anchors along a line leave the roll about it free."""


class Anchors(NamedTuple):
    cameras: Array
    places: Array
    """(n, 3): where their centres should be."""
    whitenings: Array
    """(n, 3, 3): take a misfit to deviations, for one pixel of noise in the keypoints."""


NO_ANCHORS = Anchors(np.empty(0, np.int64), np.empty((0, 3)), np.empty((0, 3, 3)))


def anchor_cost(poses: Array, anchors: Anchors) -> float:
    sizes = np.linalg.norm(_misfits(poses, anchors), axis=1)
    return float(np.sum(np.where(sizes < _HUBER, sizes**2, _HUBER * (2.0 * sizes - _HUBER))))


def add_anchors(poses: Array, anchors: Anchors, columns: Array, pattern: Pattern, blocks: Array, right: Array) -> None:
    """Add their normal equations to a reduced system."""
    misfits, own = _misfits(poses, anchors), columns[anchors.cameras]
    weights = (own >= 0) * _HUBER / np.maximum(np.linalg.norm(misfits, axis=1), _HUBER)
    weighted = weights[:, None, None] * np.swapaxes(anchors.whitenings, 1, 2)
    np.add.at(blocks[:, 3:, 3:], pattern.starts[np.maximum(own, 0)], weighted @ anchors.whitenings)
    np.add.at(right[:, 3:], own, np.einsum("nij,nj->ni", weighted, misfits))
    blocks[pattern.starts[:-2], :3, :3] += _STIFFNESS / len(right) * np.eye(3)


def _misfits(poses: Array, anchors: Anchors) -> Array:
    return np.einsum("nij,nj->ni", anchors.whitenings, anchors.places - poses[anchors.cameras, :3, 3])
