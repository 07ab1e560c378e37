"""How well a patch of road in one image matches the other image, for each of many step lengths."""

import numpy as np

from vo_app.arrays import F32, Array, Image
from vo_app.jit import kernel, leaf

_ROW_GAP = 2
"""Rows this far apart are subtracted. That removes shading, and lane lines, which match at every length."""
_SOFTNESS = F32(6.0)
"""In grey levels. Differences saturate beyond it, so that one edge does not outvote the asphalt's faint grain."""


@leaf
def _sample_rows(image: Image, starts: Array, strides: Array, patch: Array) -> None:
    """Row r of the patch runs from starts[r] by strides[r], in homogeneous pixels. NaN outside the image."""
    right, bottom, one = F32(image.shape[1] - 1), F32(image.shape[0] - 1), np.uint64(1)
    for row in range(patch.shape[0]):
        x, y, w = F32(starts[row, 0]), F32(starts[row, 1]), F32(starts[row, 2])
        dx, dy, dw = F32(strides[row, 0]), F32(strides[row, 1]), F32(strides[row, 2])
        for column in range(patch.shape[1]):
            depth = w + F32(column) * dw
            u, v = (x + F32(column) * dx) / depth, (y + F32(column) * dy) / depth
            patch[row, column] = np.nan
            if depth > F32(0) and F32(0) <= u < right and F32(0) <= v < bottom:
                j, i, a, b = np.uint64(np.int32(u)), np.uint64(np.int32(v)), u - np.floor(u), v - np.floor(v)
                upper = F32(image[i, j]) + a * (F32(image[i, j + one]) - F32(image[i, j]))
                lower = F32(image[i + one, j]) + a * (F32(image[i + one, j + one]) - F32(image[i + one, j]))
                patch[row, column] = upper + b * (lower - upper)


@leaf
def _soften(difference: float) -> float:
    return difference / (_SOFTNESS + abs(difference))


@leaf
def _correlation(first: Array, second: Array, left: int, right: int) -> float:
    both, own, other = F32(0), F32(1e-6), F32(1e-6)
    for row in range(len(first) - _ROW_GAP):
        for column in range(np.uint64(left), np.uint64(right)):
            a = _soften(first[row + _ROW_GAP, column] - first[row, column])
            b = _soften(second[row + _ROW_GAP, column] - second[row, column])
            seen = abs(a + b) < F32(3)  # False for NaN.
            a, b = a if seen else F32(0), b if seen else F32(0)
            both, own, other = both + a * b, own + a * a, other + b * b
    return both / np.sqrt(own * other)


@kernel
def correlations(
    fixed: Image, moving: Image, fixed_rows: Array, moving_rows: Array, shifts: Array, strips: int, columns: int
) -> Array:
    """(shifts, strips): the normalised correlation of each lengthwise strip of the patch.

    `*_rows` are (2, rows, 3): the starts and strides of the patch's rows in homogeneous pixels. Each of the
    (k, 3) `shifts` is added to the starts in the moving image in turn.
    """
    rows = fixed_rows.shape[1]
    first, second = np.empty((rows, strips * columns), F32), np.empty((rows, strips * columns), F32)
    result, starts = np.empty((len(shifts), strips)), np.empty((rows, 3))
    _sample_rows(fixed, fixed_rows[0], fixed_rows[1], first)
    for k in range(len(shifts)):
        for row in range(rows):
            for axis in range(3):
                starts[row, axis] = moving_rows[0, row, axis] + shifts[k, axis]
        _sample_rows(moving, starts, moving_rows[1], second)
        for strip in range(strips):
            result[k, strip] = _correlation(first, second, strip * columns, (strip + 1) * columns)
    return result
