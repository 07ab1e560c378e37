"""Matches laid out for kernels: one contiguous row per quantity, so that loops over them vectorise."""

from math import sqrt
from typing import NamedTuple

import numpy as np

from vo_app.arrays import F32, Array, Mask
from vo_app.geometry.matrix3 import Matrix, Vector
from vo_app.jit import inner, leaf

X1 = 0
"""The row of x in the first image, in normalised coordinates: through the inverse of the camera's K."""
Y1 = 1
"""The row of y in the first image, in normalised coordinates."""
X2 = 2
"""The row of x in the second image, in normalised coordinates."""
Y2 = 3
"""The row of y in the second image, in normalised coordinates."""
DX1 = 4
"""The row of x of the first feature's direction d1.

A direction is size * (cos angle, sin angle), through the inverse of K. Each match is scaled to |d1|^2 + |d2|^2 = 2.
"""
DY1 = 5
"""The row of y of the first feature's direction d1."""
DX2 = 6
"""The row of x of the second feature's direction d2."""
DY2 = 7
"""The row of y of the second feature's direction d2."""
VOTE = 8
"""The row of a match's weight in a score: 1, or a share of it for matches that share a keypoint."""
PRECISION = 9
"""The row of the inverse variance of a match's positions, about 1 for a typical match."""
QUANTITIES = 10
"""The number of rows."""

ONE = F32(1.0)
"""1 in single precision. A Python number would make a single-precision loop double, and halve its SIMD width."""
ZERO = F32(0.0)
"""0 in single precision, which keeps a loop in single precision."""

Metric = tuple[float, float, float, float]
"""1 / fx1^2, 1 / fy1^2, 1 / fx2^2 and 1 / fy2^2, for focal lengths in pixels."""


class Matches(NamedTuple):
    """The matches between two images, in normalised coordinates."""

    data: Array
    """(QUANTITIES, n) float32."""
    metric: Metric
    """The inverse squares of the focal lengths. With them, residuals come out in pixels."""


@inner
def count(matches: Matches) -> int:
    """The number of matches."""
    return matches.data.shape[1]


@inner
def total_votes(matches: Matches) -> float:
    """The sum of the matches' votes, which is the highest score that a model can reach."""
    total = ZERO
    for i in range(count(matches)):
        total += matches.data[VOTE, i]
    return np.float64(total)


@leaf
def rays(data: Array, i: int) -> tuple[Vector, Vector]:
    """The rays of match i in the first and the second camera, with z = 1, in double precision."""
    p1 = (np.float64(data[X1, i]), np.float64(data[Y1, i]), 1.0)
    p2 = (np.float64(data[X2, i]), np.float64(data[Y2, i]), 1.0)
    return p1, p2


@inner
def indices_of(mask: Mask) -> Array:
    """The indices of the true entries, as `np.flatnonzero` gives them, without a branch."""
    chosen = np.empty(len(mask), np.int64)
    total = 0
    for i in range(len(mask)):
        chosen[np.uint64(total)] = i
        total += mask[i]
    return chosen[:total]


@inner
def thinned(matches: Matches, mask: Mask, most: int) -> Matches:
    """The matches that `mask` marks, in order. If there are more than `most`, that many at even strides."""
    chosen = indices_of(mask)
    data = np.empty((QUANTITIES, min(len(chosen), most)), np.float32)
    stride = len(chosen) / max(data.shape[1], 1)
    for k in range(data.shape[1]):
        chosen[k] = chosen[np.uint64(k * stride)]
    for quantity in range(QUANTITIES):
        source = matches.data[quantity]
        target = data[quantity]
        for k in range(len(target)):
            target[k] = source[np.uint64(chosen[k])]
    return Matches(data, matches.metric)


@inner
def to_float32(F: Matrix) -> Matrix:
    """A matrix in single precision."""
    return F32(F[0]), F32(F[1]), F32(F[2]), F32(F[3]), F32(F[4]), F32(F[5]), F32(F[6]), F32(F[7]), F32(F[8])


@inner
def in_single_precision(F: Matrix, metric: Metric) -> tuple[Matrix, Metric]:
    """A matrix and a metric in single precision, for a loop over matches."""
    return to_float32(F), (F32(metric[0]), F32(metric[1]), F32(metric[2]), F32(metric[3]))


@inner
def epipolar_terms(f: Matrix, metric: Metric, x1: float, y1: float, x2: float, y2: float) -> tuple[float, ...]:
    """The algebraic error p2' F p1, its squared gradient in pixels, and the epipolar lines' normals a1, b1, a2, b2.

    The Sampson distance is the error over the root of the squared gradient.
    """
    a1 = f[0] * x2 + f[3] * y2 + f[6]
    b1 = f[1] * x2 + f[4] * y2 + f[7]
    a2 = f[0] * x1 + f[1] * y1 + f[2]
    b2 = f[3] * x1 + f[4] * y1 + f[5]
    error = a2 * x2 + b2 * y2 + f[6] * x1 + f[7] * y1 + f[8]
    squared_gradient = metric[0] * a1 * a1 + metric[1] * b1 * b1 + metric[2] * a2 * a2 + metric[3] * b2 * b2
    return error, squared_gradient, a1, b1, a2, b2


@leaf
def set_direction(data: Array, i: int, dx1: float, dy1: float, dx2: float, dy2: float) -> None:
    """Store the two feature directions of match i, scaled to |d1|^2 + |d2|^2 = 2."""
    scale = sqrt(2.0 / (dx1 * dx1 + dy1 * dy1 + dx2 * dx2 + dy2 * dy2))
    data[DX1, i] = dx1 * scale
    data[DY1, i] = dy1 * scale
    data[DX2, i] = dx2 * scale
    data[DY2, i] = dy2 * scale


def select(matches: Matches, chosen: Mask) -> Matches:
    """The matches that an (n,) mask marks. It is for Python; kernels use `thinned`."""
    return Matches(matches.data.compress(chosen, axis=1), matches.metric)
