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
    rays,
    single,
)  # fmt: skip
from vo_app.geometry.matrix3 import Matrix
from vo_app.jit import inner, kernel, leaf

_TAN_60 = 3.0**0.5


class Threshold(NamedTuple):
    """How near a model a match must be to count as its support."""

    width_px: float
    """In Sampson distance."""
    sift_tolerance: float = 0.0
    """In the residual of the SIFT constraint, which is about an angle in radians. 0 ignores it."""


@inner
def _gains(threshold: Threshold) -> tuple[float, float]:
    sift_gain = 1.0 / threshold.sift_tolerance**2 if threshold.sift_tolerance > 0.0 else 0.0
    return F32(1.0 / threshold.width_px**2), F32(sift_gain)


@leaf
def _misfit(f: Matrix, data: Array, metric: Metric, i: int, gain: float, sift_gain: float) -> float:
    """0 on the model, 1 at the threshold."""
    error, gradient, a1, b1, a2, b2 = epipolar_terms(f, metric, data[X1, i], data[Y1, i], data[X2, i], data[Y2, i])
    misfit = gain * error * error / gradient
    if sift_gain > ZERO:
        twist = a1 * data[DX1, i] + b1 * data[DY1, i] + a2 * data[DX2, i] + b2 * data[DY2, i]
        misfit += sift_gain * twist * twist / (a1 * a1 + b1 * b1 + a2 * a2 + b2 * b2)
    return misfit


@kernel
def score(matches: Matches, F: Matrix, threshold: Threshold) -> float:
    """The votes of the matches within the threshold, each less its misfit (MSAC). NaN scores nothing."""
    data, (f, metric), (gain, sift_gain), total = matches.data, single(F, matches.metric), _gains(threshold), ZERO
    for i in range(data.shape[1]):
        support = data[VOTE, i] * (ONE - _misfit(f, data, metric, i, gain, sift_gain))
        total += support if support > ZERO else ZERO
    return np.float64(total)


@kernel
def squared_residuals(matches: Matches, F: Matrix, threshold: Threshold) -> Array:
    """Per match; for a threshold of 1 px, the squared Sampson distance."""
    data, (f, metric), (gain, sift_gain) = matches.data, single(F, matches.metric), _gains(threshold)
    values = np.empty(data.shape[1], F32)
    for i in range(data.shape[1]):
        values[i] = _misfit(f, data, metric, i, gain, sift_gain)
    return values


@inner
def within(matches: Matches, F: Matrix, threshold: Threshold) -> Mask:
    values = squared_residuals(matches, F, threshold)
    inside = np.empty(len(values), np.bool_)
    for i in range(len(values)):
        inside[i] = values[i] < ONE
    return inside


@inner
def beyond(matches: Matches, F: Matrix, width_px: float) -> Mask:
    outside = within(matches, F, Threshold(width_px, 0.0))
    for i in range(len(outside)):
        outside[i] = not outside[i]
    return outside


@leaf
def is_oriented(data: Array, sample: Array, F: Matrix) -> bool:
    """Whether the sample could be real points, all on one side of both cameras (Chum, Werner, Matas 2004)."""
    epipole, agreeing = m3.null_vector(m3.transpose(F)), 0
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
