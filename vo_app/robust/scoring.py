"""How well a matrix explains the matches. The loops are in single precision, and vectorise."""

from typing import NamedTuple

import numpy as np

from vo_app.arrays import F32, Array, Mask
from vo_app.geometry import matrix3 as m3
from vo_app.geometry.matches import (
    DX1,
    DX2,
    DY1,
    DY2,
    ONE,
    VOTE,
    X1,
    X2,
    Y1,
    Y2,
    ZERO,
    Matches,
    Metric,
    epipolar_terms,
    in_single_precision,
    rays,
)
from vo_app.geometry.matrix3 import Matrix
from vo_app.jit import inner, kernel, leaf

_TAN_60 = 3.0**0.5
"""The tangent of 60 degrees, the most by which the features of a SIFT sample may differ in their rotation."""


class Threshold(NamedTuple):
    """How near a model a match must be to count as its support."""

    width_px: float
    """The greatest Sampson distance."""
    sift_tolerance: float = 0.0
    """The greatest residual of the SIFT constraint, which is about an angle in radians. 0 ignores that constraint."""


@inner
def _gains(threshold: Threshold) -> tuple[float, float]:
    """The factors that bring the squared Sampson distance and the squared SIFT residual to units of the threshold."""
    sift_gain = 1.0 / threshold.sift_tolerance**2 if threshold.sift_tolerance > 0.0 else 0.0
    return F32(1.0 / threshold.width_px**2), F32(sift_gain)


@leaf
def _squared_residual(f: Matrix, data: Array, metric: Metric, i: int, gain: float, sift_gain: float) -> float:
    """The squared residual of match i: 0 on the model, 1 at the threshold."""
    terms = epipolar_terms(f, metric, data[X1, i], data[Y1, i], data[X2, i], data[Y2, i])
    error, squared_gradient, a1, b1, a2, b2 = terms
    squared = gain * error * error / squared_gradient
    if sift_gain > ZERO:
        sift_error = a1 * data[DX1, i] + b1 * data[DY1, i] + a2 * data[DX2, i] + b2 * data[DY2, i]
        squared += sift_gain * sift_error * sift_error / (a1 * a1 + b1 * b1 + a2 * a2 + b2 * b2)
    return squared


@kernel
def score(matches: Matches, F: Matrix, threshold: Threshold) -> float:
    """The MSAC score (Torr and Zisserman 2000): the sum of vote * (1 - squared residual) within the threshold.

    A residual of NaN scores nothing.
    """
    data = matches.data
    f, metric = in_single_precision(F, matches.metric)
    gain, sift_gain = _gains(threshold)
    total = ZERO
    for i in range(data.shape[1]):
        support = data[VOTE, i] * (ONE - _squared_residual(f, data, metric, i, gain, sift_gain))
        total += support if support > ZERO else ZERO
    return np.float64(total)


@kernel
def squared_residuals(matches: Matches, F: Matrix, threshold: Threshold) -> Array:
    """The (n,) squared residuals in units of the threshold. For one of 1 px, the squared Sampson distances."""
    data = matches.data
    f, metric = in_single_precision(F, matches.metric)
    gain, sift_gain = _gains(threshold)
    values = np.empty(data.shape[1], F32)
    for i in range(data.shape[1]):
        values[i] = _squared_residual(f, data, metric, i, gain, sift_gain)
    return values


@inner
def within(matches: Matches, F: Matrix, threshold: Threshold) -> Mask:
    """(n,): the matches within the threshold of F."""
    values = squared_residuals(matches, F, threshold)
    inside = np.empty(len(values), np.bool_)
    for i in range(len(values)):
        inside[i] = values[i] < ONE
    return inside


@inner
def beyond(matches: Matches, F: Matrix, width_px: float) -> Mask:
    """(n,): the matches that are not within a Sampson distance of `width_px` of F."""
    outside = within(matches, F, Threshold(width_px, 0.0))
    for i in range(len(outside)):
        outside[i] = not outside[i]
    return outside


@leaf
def is_oriented(data: Array, sample: Array, F: Matrix) -> bool:
    """The oriented epipolar test (Chum, Werner and Matas 2004).

    It tells whether the sample could be real points, all on one side of both cameras.
    """
    epipole = m3.null_vector(m3.transpose(F))
    agreeing = 0
    for i in sample:
        p1, p2 = rays(data, i)
        agreeing += m3.dot(m3.cross(epipole, p2), m3.apply(F, p1)) > 0.0
    return agreeing == 0 or agreeing == len(sample)


@leaf
def _turn(data: Array, i: int) -> complex:
    """How a match's feature turned between the images, as a complex number."""
    return complex(data[DX2, i], data[DY2, i]) * complex(data[DX1, i], -data[DY1, i])


@leaf
def turn_alike(data: Array, sample: Array) -> bool:
    """Whether a SIFT sample's features all turned within 60 degrees of its first.

    Roll turns them all alike, and perspective strong enough to add that much defeats the descriptors too.
    So this spares the solver most samples that hold a wrong match.
    """
    first = _turn(data, sample[0]).conjugate()
    for k in range(1, len(sample)):
        between = _turn(data, sample[k]) * first
        if abs(between.imag) > _TAN_60 * between.real:
            return False
    return True
