"""From matches in their public form to the kernels' layout."""

import numpy as np

from vo_app.arrays import Array
from vo_app.geometry.camera import Camera
from vo_app.geometry.matches import PRECISION, QUANTITIES, VOTE, Matches
from vo_app.geometry.pixel_matches import Intrinsics, calibrate, intrinsics
from vo_app.jit import inner, kernel

_APART = 1000.0 * np.pi
"""Irrational, so that x plus y times it tells positions apart."""


def prepare(pixel_matches: Array, first: Camera, second: Camera) -> Matches:
    """`pixel_matches` must have passed `checked_matches`."""
    metric = first.fx**-2.0, first.fy**-2.0, second.fx**-2.0, second.fy**-2.0
    return Matches(_laid_out(pixel_matches, intrinsics(first), intrinsics(second)), metric)


@inner
def _share_votes(pixel_matches: Array, column: int, votes: Array) -> None:
    """Matches at the same position in one image split one vote."""
    slots = 64
    while slots < 8 * len(pixel_matches):
        slots *= 2
    owner, groups, last = np.zeros(slots, np.uint32), np.empty(len(pixel_matches), np.uint32), np.uint64(slots - 1)
    sizes, keys = np.zeros(len(pixel_matches) + 1, np.int32), np.empty(len(pixel_matches) + 1, np.uint64)
    for i in range(len(pixel_matches)):
        keys[i + 1] = np.float64(pixel_matches[i, column] + _APART * pixel_matches[i, column + 1]).view(np.uint64)
        slot = ((keys[i + 1] * np.uint64(0x9E3779B97F4A7C15)) >> np.uint64(36)) & last
        while owner[slot] and keys[owner[slot]] != keys[i + 1]:
            slot = (slot + np.uint64(1)) & last
        if not owner[slot]:
            owner[slot] = i + 1
        groups[i] = owner[slot]
        sizes[groups[i]] += 1
    for i in range(len(pixel_matches)):
        share = np.float32(1.0) / np.float32(sizes[groups[i]])
        votes[i] = share if share < votes[i] else votes[i]


@kernel
def _laid_out(pixel_matches: Array, first: Intrinsics, second: Intrinsics) -> Array:
    data, total = np.empty((QUANTITIES, len(pixel_matches)), np.float32), 0.0
    calibrate(pixel_matches, first, second, data)
    for i in range(len(pixel_matches)):
        data[VOTE, i] = 1.0
        data[PRECISION, i] = 1.0 / (pixel_matches[i, 4] + pixel_matches[i, 5])  # Large blobs are located less well.
        total += data[PRECISION, i]
    for i in range(len(pixel_matches)):
        data[PRECISION, i] *= len(pixel_matches) / total
    for column in range(0, 4, 2):
        _share_votes(pixel_matches, column, data[VOTE])
    return data
