"""Homographies for matches that show no depth: those of a camera that only turned, and those on one plane."""

from math import sqrt

import numpy as np

from vo_app.arrays import F32, Array
from vo_app.geometry import matrix3 as m3
from vo_app.geometry.linear import null_space
from vo_app.geometry.matches import (
    ONE,
    VOTE,
    X1,
    X2,
    Y1,
    Y2,
    ZERO,
    Matches,
    count,
    in_single_precision,
    rays,
    total_votes,
)
from vo_app.geometry.matrix3 import Matrix, Vector
from vo_app.jit import inner, kernel
from vo_app.robust.sampling import draw, new_generator

_ROTATION_TRIALS = 32
"""The samples drawn for a rotation. They find, 98 times in 100, one that fits a third of the matches."""
_REWEIGHTING_STEPS = 3
"""The iterations of reweighted least squares that refine a rotation or a homography."""
_HOPELESS_SHARE = 0.5
"""A refitted plane with less than this share of the required support is given up: it does not go on to double it."""
_LARGEST_ERROR = F32(1e30)
"""The squared transfer error that stands in for a larger one, or for NaN."""


@kernel
def transfer_errors(matches: Matches, H: Matrix) -> Array:
    """(n,): the squared distance of each H p1 from its p2, in pixels."""
    data = matches.data
    h, metric = in_single_precision(H, matches.metric)
    errors = np.empty(count(matches), F32)
    for i in range(len(errors)):
        x, y = data[X1, i], data[Y1, i]
        scale = ONE / (h[6] * x + h[7] * y + h[8])
        dx = (h[0] * x + h[1] * y + h[2]) * scale - data[X2, i]
        dy = (h[3] * x + h[4] * y + h[5]) * scale - data[Y2, i]
        error = dx * dx / metric[2] + dy * dy / metric[3]
        errors[i] = error if error < _LARGEST_ERROR else _LARGEST_ERROR
    return errors


@kernel
def explained_share(matches: Matches, H: Matrix, limit_px: float) -> float:
    """The share of the votes whose transfer error is within the limit."""
    errors = transfer_errors(matches, H)
    explained = ZERO
    for i in range(len(errors)):
        explained += matches.data[VOTE, i] if errors[i] < limit_px**2 else ZERO
    return explained / total_votes(matches)


@inner
def _robust_weights(matches: Matches, H: Matrix, scale_px: float) -> tuple[Array, float]:
    """The (n,) Geman-McClure weights of the transfer errors, times the votes, and their sum."""
    weights = transfer_errors(matches, H)  # Each error is overwritten by its weight.
    gain = F32(1.0 / scale_px**2)
    total = ZERO
    for i in range(len(weights)):
        damped = ONE / (ONE + gain * weights[i])
        weights[i] = matches.data[VOTE, i] * damped * damped
        total += weights[i]
    return weights, np.float64(total)


@kernel
def refine_rotation(matches: Matches, R: Matrix, scale_px: float) -> Matrix:
    """The rotation near R that best takes the first rays to the second, by reweighted Gauss-Newton."""
    for _ in range(_REWEIGHTING_STEPS):
        weights = _robust_weights(matches, R, scale_px)[0]
        # The Hessian and gradient are those of the weighted sum of p2' R p1, which is maximised.
        correlation = m3.ZERO
        gradient = (0.0, 0.0, 0.0)
        for i in range(len(weights)):
            p1, p2 = rays(matches.data, i)
            rotated = m3.apply(R, p1)
            w = np.float64(weights[i])
            term = m3.cross(rotated, p2)
            correlation = m3.combine(1.0, correlation, w, m3.outer(rotated, p2))
            gradient = (gradient[0] + w * term[0], gradient[1] + w * term[1], gradient[2] + w * term[2])
        hessian = m3.combine(m3.frobenius(correlation, m3.IDENTITY), m3.IDENTITY, -1.0, correlation)
        if not m3.determinant(hessian) > 0.0:
            break
        inverse = m3.combine(1.0 / m3.determinant(hessian), m3.transpose(m3.cofactors(hessian)), 0.0, m3.ZERO)
        R = m3.product(m3.rotation(m3.apply(inverse, gradient)), R)
    return R


@inner
def _unit(v: Vector) -> Vector:
    """The vector scaled to unit length."""
    scale = 1.0 / sqrt(m3.dot(v, v))
    return v[0] * scale, v[1] * scale, v[2] * scale


@inner
def _triad(a: Vector, b: Vector) -> Matrix:
    """An orthonormal frame that is fixed to two rays, as rows."""
    first = _unit(a)
    normal = _unit(m3.cross(a, b))
    return first + normal + m3.cross(first, normal)


@kernel
def dominant_rotation(matches: Matches, scale_px: float, seed: int) -> Matrix:
    """The rotation that, with no translation, explains the most matches, by RANSAC on pairs of them."""
    rng = new_generator(seed)
    sample = np.empty(2, np.int64)
    best = m3.IDENTITY
    best_support = _robust_weights(matches, m3.IDENTITY, scale_px)[1]
    for _ in range(_ROTATION_TRIALS):
        if draw(rng, matches.data, count(matches), sample):
            a1, a2 = rays(matches.data, sample[0])
            b1, b2 = rays(matches.data, sample[1])
            R = m3.product(m3.transpose(_triad(a2, b2)), _triad(a1, b1))
            support = _robust_weights(matches, R, scale_px)[1]
            if support > best_support:
                best = R
                best_support = support
    return refine_rotation(matches, best, scale_px)


@inner
def _fit_homography(data: Array, chosen: Array, weights: Array) -> Matrix:
    """The homography of the chosen matches, by the weighted direct linear transform.

    Its 9x9 second moments are four weighted sums of p1 p1', in a pattern of blocks.
    """
    plain = m3.ZERO
    times_x = m3.ZERO
    times_y = m3.ZERO
    times_radius = m3.ZERO
    for i in chosen:
        p1, p2 = rays(data, i)
        x, y, _ = p2
        square = m3.outer(p1, p1)
        w = np.float64(weights[i])
        plain = m3.combine(1.0, plain, w, square)
        times_radius = m3.combine(1.0, times_radius, w * (x * x + y * y), square)
        times_x = m3.combine(1.0, times_x, -w * x, square)
        times_y = m3.combine(1.0, times_y, -w * y, square)
    blocks = (
        plain, m3.ZERO, times_x,
        m3.ZERO, plain, times_y,
        times_x, times_y, times_radius,
    )  # fmt: skip
    moments = np.empty((9, 9))
    for a in range(9):
        for b in range(9):
            moments[a, b] = blocks[a // 3 * 3 + b // 3][a % 3 * 3 + b % 3]
    return m3.load(null_space(moments, 1), 0)


@kernel
def dominant_plane(matches: Matches, scale_px: float, trials: int, seed: int, least_share: float) -> Matrix | None:
    """The homography that explains the most matches, or None if it explains less than `least_share` of them."""
    rng = new_generator(seed)
    sample = np.empty(4, np.int64)
    best = m3.IDENTITY
    best_support = 0.0
    for _ in range(trials):
        if draw(rng, matches.data, count(matches), sample):
            H = _fit_homography(matches.data, sample, matches.data[VOTE])
            support = _robust_weights(matches, H, scale_px)[1]
            if support > best_support:
                best = H
                best_support = support
    for step in range(_REWEIGHTING_STEPS):
        if step > 0 and explained_share(matches, best, scale_px) < _HOPELESS_SHARE * least_share:
            return None
        weights = _robust_weights(matches, best, scale_px)[0]
        best = _fit_homography(matches.data, np.arange(count(matches)), weights)
    return best if explained_share(matches, best, scale_px) >= least_share else None
