"""Matches laid out for kernels: one contiguous row per quantity, so that loops over them vectorise."""

from math import sqrt
from typing import NamedTuple

import numpy as np

from vo_app.arrays import F32, Array, Mask
from vo_app.geometry.matrix3 import Matrix, Vector
from vo_app.jit import inner, leaf

X1, Y1, X2, Y2 = 0, 1, 2, 3
"""Positions, through the inverse of each camera's K."""
DX1, DY1, DX2, DY2 = 4, 5, 6, 7
"""size * (cos angle, sin angle), through the same; each match is scaled so that |d1|^2 + |d2|^2 = 2."""
VOTE = 8
"""1, or a share of it for matches that share a keypoint."""
PRECISION = 9
"""How well the positions are known: an inverse variance, about 1 for a typical match."""
QUANTITIES = 10

ONE, ZERO = F32(1.0), F32(0.0)
"""A Python number in a single-precision loop would make it double, and halve its width."""

Metric = tuple[float, float, float, float]


class Matches(NamedTuple):
    data: Array
    """(QUANTITIES, n) float32."""
    metric: Metric
    """1 / fx1^2, 1 / fy1^2, 1 / fx2^2, 1 / fy2^2: with it, residuals come out in pixels."""


@inner
def count(matches: Matches) -> int:
    return matches.data.shape[1]


@inner
def total_votes(matches: Matches) -> float:
    total = ZERO
    for i in range(count(matches)):
        total += matches.data[VOTE, i]
    return np.float64(total)


@leaf
def rays(data: Array, i: int) -> tuple[Vector, Vector]:
    x1, y1, x2, y2 = np.float64(data[X1, i]), np.float64(data[Y1, i]), data[X2, i], data[Y2, i]
    return (x1, y1, 1.0), (np.float64(x2), np.float64(y2), 1.0)


@inner
def indices_of(mask: Mask) -> Array:
    chosen, total = np.empty(len(mask), np.int64), 0
    for i in range(len(mask)):
        chosen[np.uint64(total)] = i
        total += mask[i]
    return chosen[:total]


@inner
def thinned(matches: Matches, mask: Mask, most: int) -> Matches:
    """The marked matches, in order; if there are more than `most`, so many from all over the list."""
    chosen = indices_of(mask)
    data = np.empty((QUANTITIES, min(len(chosen), most)), np.float32)
    stride = len(chosen) / max(data.shape[1], 1)
    for k in range(data.shape[1]):
        chosen[k] = chosen[np.uint64(k * stride)]
    for quantity in range(QUANTITIES):
        source, target = matches.data[quantity], data[quantity]
        for k in range(len(target)):
            target[k] = source[np.uint64(chosen[k])]
    return Matches(data, matches.metric)


@inner
def narrow(F: Matrix) -> Matrix:
    """In single precision."""
    return F32(F[0]), F32(F[1]), F32(F[2]), F32(F[3]), F32(F[4]), F32(F[5]), F32(F[6]), F32(F[7]), F32(F[8])


@inner
def single(F: Matrix, metric: Metric) -> tuple[Matrix, Metric]:
    """Both in single precision."""
    return narrow(F), (F32(metric[0]), F32(metric[1]), F32(metric[2]), F32(metric[3]))


@inner
def epipolar_terms(f: Matrix, metric: Metric, x1: float, y1: float, x2: float, y2: float) -> tuple[float, ...]:
    """p2' F p1, its squared gradient in pixels, and the normals of the epipolar lines in images 1 and 2.

    The Sampson distance is the first over the root of the second.
    """
    a1, b1 = f[0] * x2 + f[3] * y2 + f[6], f[1] * x2 + f[4] * y2 + f[7]
    a2, b2 = f[0] * x1 + f[1] * y1 + f[2], f[3] * x1 + f[4] * y1 + f[5]
    error = a2 * x2 + b2 * y2 + f[6] * x1 + f[7] * y1 + f[8]
    gradient = metric[0] * a1 * a1 + metric[1] * b1 * b1 + metric[2] * a2 * a2 + metric[3] * b2 * b2
    return error, gradient, a1, b1, a2, b2


@leaf
def set_direction(data: Array, i: int, dx1: float, dy1: float, dx2: float, dy2: float) -> None:
    scale = sqrt(2.0 / (dx1 * dx1 + dy1 * dy1 + dx2 * dx2 + dy2 * dy2))
    data[DX1, i], data[DY1, i], data[DX2, i], data[DY2, i] = (dx1 * scale, dy1 * scale, dx2 * scale, dy2 * scale)


def select(matches: Matches, chosen: Mask) -> Matches:
    """The marked matches, for Python."""
    return Matches(matches.data.compress(chosen, axis=1), matches.metric)
