"""Converts matches from their public form to the kernels' layout."""

import numpy as np

from vo_app.arrays import Array
from vo_app.geometry.camera import Camera
from vo_app.geometry.matches import PRECISION, QUANTITIES, VOTE, Matches
from vo_app.geometry.pixel_matches import Intrinsics, calibrate, intrinsics
from vo_app.jit import inner, kernel

_Y_FACTOR = 1000.0 * np.pi
"""A position's hash key is x plus this times y. It is irrational, so that the key tells positions apart."""
_HASH_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)
"""2^64 over the golden ratio, for Fibonacci hashing."""


def prepare(pixel_matches: Array, first: Camera, second: Camera) -> Matches:
    """The (n, 8) `pixel_matches` in the cameras' normalised coordinates. They must have passed `checked_matches`."""
    metric = first.fx**-2.0, first.fy**-2.0, second.fx**-2.0, second.fy**-2.0
    return Matches(_laid_out(pixel_matches, intrinsics(first), intrinsics(second)), metric)


@inner
def _share_votes(pixel_matches: Array, column: int, votes: Array) -> None:
    """Lower `votes` so that matches at the same position in one image split one vote. `column` is that image's x.

    They are grouped by a hash table with linear probing. A group's number is that of its first match plus one.
    """
    slots = 64
    while slots < 8 * len(pixel_matches):
        slots *= 2
    slot_mask = np.uint64(slots - 1)
    group_in_slot = np.zeros(slots, np.uint32)  # 0 marks an empty slot.
    group_of_match = np.empty(len(pixel_matches), np.uint32)
    group_sizes = np.zeros(len(pixel_matches) + 1, np.int32)
    keys = np.empty(len(pixel_matches) + 1, np.uint64)
    for i in range(len(pixel_matches)):
        keys[i + 1] = np.float64(pixel_matches[i, column] + _Y_FACTOR * pixel_matches[i, column + 1]).view(np.uint64)
        slot = ((keys[i + 1] * _HASH_MULTIPLIER) >> np.uint64(36)) & slot_mask
        while group_in_slot[slot] and keys[group_in_slot[slot]] != keys[i + 1]:
            slot = (slot + np.uint64(1)) & slot_mask
        if not group_in_slot[slot]:
            group_in_slot[slot] = i + 1
        group_of_match[i] = group_in_slot[slot]
        group_sizes[group_of_match[i]] += 1
    for i in range(len(pixel_matches)):
        share = np.float32(1.0) / np.float32(group_sizes[group_of_match[i]])
        votes[i] = share if share < votes[i] else votes[i]


@kernel
def _laid_out(pixel_matches: Array, first: Intrinsics, second: Intrinsics) -> Array:
    """The (QUANTITIES, n) data of `Matches`, with precisions whose mean is 1."""
    data = np.empty((QUANTITIES, len(pixel_matches)), np.float32)
    total = 0.0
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
