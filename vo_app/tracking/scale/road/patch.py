"""How well a patch of road in one image matches the other image, for each of many step lengths."""

import numpy as np

from vo_app.arrays import F32, Array, Image
from vo_app.jit import kernel, leaf

_ROW_GAP = 2
"""Rows this far apart are subtracted. That removes shading, and lane lines, which match at every length."""
_SATURATION = F32(6.0)
"""In grey levels. Differences saturate beyond it, so that one edge does not outvote the asphalt's faint grain."""


@leaf
def _interpolate(image: Image, u: float, v: float) -> float:
    """Bilinearly, at a position inside the image."""
    one = np.uint64(1)
    j, i = np.uint64(np.int32(u)), np.uint64(np.int32(v))
    a, b = u - np.floor(u), v - np.floor(v)
    upper = F32(image[i, j]) + a * (F32(image[i, j + one]) - F32(image[i, j]))
    lower = F32(image[i + one, j]) + a * (F32(image[i + one, j + one]) - F32(image[i + one, j]))
    return upper + b * (lower - upper)


@leaf
def _sample_rows(image: Image, starts: Array, strides: Array, patch: Array) -> None:
    """Fill the patch: its row r runs from starts[r] by strides[r], in homogeneous pixels. NaN outside the image."""
    right = F32(image.shape[1] - 1)
    bottom = F32(image.shape[0] - 1)
    for row in range(patch.shape[0]):
        x, y, w = F32(starts[row, 0]), F32(starts[row, 1]), F32(starts[row, 2])
        dx, dy, dw = F32(strides[row, 0]), F32(strides[row, 1]), F32(strides[row, 2])
        for column in range(patch.shape[1]):
            depth = w + F32(column) * dw
            u, v = (x + F32(column) * dx) / depth, (y + F32(column) * dy) / depth
            patch[row, column] = np.nan
            if depth > F32(0) and F32(0) <= u < right and F32(0) <= v < bottom:
                patch[row, column] = _interpolate(image, u, v)


@leaf
def _saturate(difference: float) -> float:
    return difference / (_SATURATION + abs(difference))


@leaf
def _correlation(first: Array, second: Array, left: int, right: int) -> float:
    """The normalised correlation of two patches' vertical differences, in the columns from `left` up to `right`."""
    product = F32(0)
    first_energy = F32(1e-6)
    second_energy = F32(1e-6)
    for row in range(len(first) - _ROW_GAP):
        for column in range(np.uint64(left), np.uint64(right)):
            a = _saturate(first[row + _ROW_GAP, column] - first[row, column])
            b = _saturate(second[row + _ROW_GAP, column] - second[row, column])
            is_inside = abs(a + b) < F32(3)  # False for NaN.
            a = a if is_inside else F32(0)
            b = b if is_inside else F32(0)
            product += a * b
            first_energy += a * a
            second_energy += b * b
    return product / np.sqrt(first_energy * second_energy)


@kernel
def correlations(
    fixed: Image, moving: Image, fixed_rows: Array, moving_rows: Array, shifts: Array, strips: int, columns: int
) -> Array:
    """(shifts, strips): the normalised correlation of each lengthwise strip of the patch, of so many columns.

    `fixed_rows` and `moving_rows` are (2, rows, 3): the starts and strides of the patch's rows in homogeneous pixels.
    Each of the (k, 3) `shifts` is added to the starts in the moving image in turn.
    """
    rows = fixed_rows.shape[1]
    fixed_patch = np.empty((rows, strips * columns), F32)
    moving_patch = np.empty((rows, strips * columns), F32)
    starts = np.empty((rows, 3))
    result = np.empty((len(shifts), strips))
    _sample_rows(fixed, fixed_rows[0], fixed_rows[1], fixed_patch)
    for k in range(len(shifts)):
        for row in range(rows):
            for axis in range(3):
                starts[row, axis] = moving_rows[0, row, axis] + shifts[k, axis]
        _sample_rows(moving, starts, moving_rows[1], moving_patch)
        for strip in range(strips):
            result[k, strip] = _correlation(fixed_patch, moving_patch, strip * columns, (strip + 1) * columns)
    return result
