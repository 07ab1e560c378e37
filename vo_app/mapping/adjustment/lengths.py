"""Known distances between keyframes, as terms of the adjustment."""

from typing import NamedTuple

import numpy as np

from vo_app.arrays import Array
from vo_app.jit import kernel
from vo_app.mapping.adjustment.cholesky import Pattern, slot_of

_HUBER = 2.0
"""In deviations. Beyond it a length pulls no harder, so that a wrong one does not bend the path."""


class Lengths(NamedTuple):
    cameras: Array
    """(n, 2)."""
    values: Array
    deviations: Array
    """For one pixel of noise in the keypoints."""


NO_LENGTHS = Lengths(np.empty((0, 2), np.int64), np.empty(0), np.empty(0))


def length_cost(poses: Array, lengths: Lengths) -> float:
    sizes = np.abs(_misfits(poses, lengths)[0])
    return float(np.sum(np.where(sizes < _HUBER, sizes**2, _HUBER * (2.0 * sizes - _HUBER))))


def add_lengths(poses: Array, lengths: Lengths, columns: Array, pattern: Pattern, blocks: Array, right: Array) -> None:
    """Add their normal equations to a reduced system."""
    misfits, directions = _misfits(poses, lengths)
    weights = np.sqrt(_HUBER / np.maximum(np.abs(misfits), _HUBER))
    gradients = directions * (weights / lengths.deviations)[:, None]
    _add(columns[lengths.cameras], gradients, weights * misfits, pattern, blocks, right)


def _misfits(poses: Array, lengths: Lengths) -> tuple[Array, Array]:
    """In deviations; and the unit vectors from the second cameras to the first."""
    chords = poses[lengths.cameras[:, 0], :3, 3] - poses[lengths.cameras[:, 1], :3, 3]
    found = np.linalg.norm(chords, axis=1)
    return (lengths.values - found) / lengths.deviations, chords / np.maximum(found, 1e-300)[:, None]


@kernel
def _add(columns: Array, gradients: Array, residuals: Array, pattern: Pattern, blocks: Array, right: Array) -> None:
    """A gradient is by the first camera's centre; that by the second's is its opposite."""
    for k in range(len(columns)):
        for a in range(2):
            for b in range(2):
                row, column = columns[k, a], columns[k, b]
                if 0 <= column <= row:
                    slot, sign = slot_of(pattern, row, pattern.starts[column]), 1.0 if a == b else -1.0
                    for i in range(3):
                        right[row, 3 + i] += (1 - 2 * a) * gradients[k, i] * residuals[k] if a == b else 0.0
                        for j in range(3):
                            blocks[slot, 3 + i, 3 + j] += sign * gradients[k, i] * gradients[k, j]
