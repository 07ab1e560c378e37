"""From matches in their public form to the kernels' layout."""

import numpy as np

from vo_app.arrays import Array
from vo_app.geometry.camera import Camera
from vo_app.geometry.matches import PRECISION, QUANTITIES, VOTE, Matches
from vo_app.geometry.pixel_matches import Intrinsics, calibrate, intrinsics
from vo_app.jit import inner, kernel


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
    owner, groups, sizes = (
        np.zeros(slots, np.int32),
        np.empty(len(pixel_matches), np.int32),
        np.zeros(len(pixel_matches), np.int32),
    )
    for i in range(len(pixel_matches)):
        x, y = pixel_matches[i, column], pixel_matches[i, column + 1]
        bits = np.float64(x + 1013.37 * y).view(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
        slot = np.int64(bits >> np.uint64(36)) & (slots - 1)
        while owner[slot] and (
            pixel_matches[owner[slot] - 1, column] != x or pixel_matches[owner[slot] - 1, column + 1] != y
        ):
            slot = (slot + 1) & (slots - 1)
        if not owner[slot]:
            owner[slot] = i + 1
        groups[i] = owner[slot] - 1
        sizes[groups[i]] += 1
    for i in range(len(pixel_matches)):
        votes[i] = min(votes[i], np.float32(1.0 / sizes[groups[i]]))


@kernel
def _laid_out(pixel_matches: Array, first: Intrinsics, second: Intrinsics) -> Array:
    data, total = np.empty((QUANTITIES, len(pixel_matches)), np.float32), 0.0
    calibrate(pixel_matches, first, second, data)
    for i in range(len(pixel_matches)):
        data[VOTE, i], data[PRECISION, i] = (
            1.0,
            1.0 / (pixel_matches[i, 4] + pixel_matches[i, 5]),
        )  # Large blobs are located less well.
        total += data[PRECISION, i]
    for i in range(len(pixel_matches)):
        data[PRECISION, i] *= len(pixel_matches) / total
    for column in range(0, 4, 2):
        _share_votes(pixel_matches, column, data[VOTE])
    return data
