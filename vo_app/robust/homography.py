"""Matches that show no depth: those of a camera that only turned, and those on one plane."""

from math import sqrt

import numpy as np

from vo_app.arrays import F32, Array
from vo_app.geometry import matrix3 as m3
from vo_app.geometry.linear import null_space
from vo_app.geometry.matches import ONE, VOTE, X1, X2, Y1, Y2, ZERO, Matches, count, rays, single, total_votes
from vo_app.geometry.matrix3 import Matrix, Vector
from vo_app.jit import inner, kernel
from vo_app.robust.sampling import draw, new_generator

_ROTATION_TRIALS = 32
"""Finds, 98 times in 100, a rotation that fits a third of the matches."""
_STEPS = 3
_WITHIN_REACH = 0.5
"""A refitted plane does not go on to double its matches."""
_FAR = F32(1e30)


@kernel
def transfer_errors(matches: Matches, H: Matrix) -> Array:
    """The squared distance of each H p1 from its p2, in pixels."""
    data, (h, metric) = matches.data, single(H, matches.metric)
    errors = np.empty(count(matches), F32)
    for i in range(len(errors)):
        x, y = data[X1, i], data[Y1, i]
        scale = ONE / (h[6] * x + h[7] * y + h[8])
        dx = (h[0] * x + h[1] * y + h[2]) * scale - data[X2, i]
        dy = (h[3] * x + h[4] * y + h[5]) * scale - data[Y2, i]
        error = dx * dx / metric[2] + dy * dy / metric[3]
        errors[i] = error if error < _FAR else _FAR
    return errors


@kernel
def explained_share(matches: Matches, H: Matrix, limit_px: float) -> float:
    """The share of the votes whose transfer error is within the limit."""
    errors, explained = transfer_errors(matches, H), ZERO
    for i in range(len(errors)):
        explained += matches.data[VOTE, i] if errors[i] < limit_px**2 else ZERO
    return explained / total_votes(matches)


@inner
def _weights(matches: Matches, H: Matrix, scale_px: float) -> tuple[Array, float]:
    """Geman and McClure's weight of each match, and their sum."""
    weights, gain, total = transfer_errors(matches, H), F32(1.0 / scale_px**2), ZERO
    for i in range(len(weights)):
        damped = ONE / (ONE + gain * weights[i])
        weights[i] = matches.data[VOTE, i] * damped * damped
        total += weights[i]
    return weights, np.float64(total)


@kernel
def refine_rotation(matches: Matches, R: Matrix, scale_px: float) -> Matrix:
    """The rotation near R that best takes the first rays to the second, by reweighted Gauss-Newton."""
    for _ in range(_STEPS):
        weights, spread, torque = _weights(matches, R, scale_px)[0], m3.ZERO, (0.0, 0.0, 0.0)
        for i in range(len(weights)):
            p1, p2 = rays(matches.data, i)
            turned, w = m3.apply(R, p1), np.float64(weights[i])
            pull = m3.cross(turned, p2)
            spread = m3.combine(1.0, spread, w, m3.outer(turned, p2))
            torque = (torque[0] + w * pull[0], torque[1] + w * pull[1], torque[2] + w * pull[2])
        inertia = m3.combine(m3.frobenius(spread, m3.IDENTITY), m3.IDENTITY, -1.0, spread)
        if not m3.determinant(inertia) > 0.0:
            break
        inverse = m3.combine(1.0 / m3.determinant(inertia), m3.transpose(m3.cofactors(inertia)), 0.0, m3.ZERO)
        R = m3.product(m3.rotation(m3.apply(inverse, torque)), R)
    return R


@inner
def _unit(v: Vector) -> Vector:
    scale = 1.0 / sqrt(m3.dot(v, v))
    return v[0] * scale, v[1] * scale, v[2] * scale


@inner
def _triad(a: Vector, b: Vector) -> Matrix:
    """An orthonormal frame that is fixed to two rays, as rows."""
    first, normal = _unit(a), _unit(m3.cross(a, b))
    return first + normal + m3.cross(first, normal)


@kernel
def dominant_rotation(matches: Matches, scale_px: float, seed: int) -> Matrix:
    """The rotation that, with no translation, explains the most matches."""
    rng, sample = new_generator(seed), np.empty(2, np.int64)
    best, most = m3.IDENTITY, _weights(matches, m3.IDENTITY, scale_px)[1]
    for _ in range(_ROTATION_TRIALS):
        if draw(rng, matches.data, count(matches), sample):
            (a1, a2), (b1, b2) = rays(matches.data, sample[0]), rays(matches.data, sample[1])
            R = m3.product(m3.transpose(_triad(a2, b2)), _triad(a1, b1))
            support = _weights(matches, R, scale_px)[1]
            if support > most:
                best, most = R, support
    return refine_rotation(matches, best, scale_px)


@inner
def _fit_homography(data: Array, chosen: Array, weights: Array) -> Matrix:
    """The direct linear transform. Its moments are four weighted sums of p1 p1', in a pattern of blocks."""
    plain = by_x = by_y = by_radius = m3.ZERO
    for i in chosen:
        p1, (x, y, _) = rays(data, i)
        square, w = m3.outer(p1, p1), np.float64(weights[i])
        plain, by_radius = (m3.combine(1.0, plain, w, square), m3.combine(1.0, by_radius, w * (x * x + y * y), square))
        by_x, by_y = m3.combine(1.0, by_x, -w * x, square), m3.combine(1.0, by_y, -w * y, square)
    blocks, moments = (plain, m3.ZERO, by_x, m3.ZERO, plain, by_y, by_x, by_y, by_radius), np.empty((9, 9))
    for a in range(9):
        for b in range(9):
            moments[a, b] = blocks[a // 3 * 3 + b // 3][a % 3 * 3 + b % 3]
    return m3.load(null_space(moments, 1), 0)


@kernel
def dominant_plane(matches: Matches, scale_px: float, trials: int, seed: int, least_share: float) -> Matrix | None:
    """The homography that explains the most matches, if that is the least share of them."""
    rng, sample, best, most = new_generator(seed), np.empty(4, np.int64), m3.IDENTITY, 0.0
    for _ in range(trials):
        if draw(rng, matches.data, count(matches), sample):
            H = _fit_homography(matches.data, sample, matches.data[VOTE])
            support = _weights(matches, H, scale_px)[1]
            if support > most:
                best, most = H, support
    for step in range(_STEPS):
        if step and explained_share(matches, best, scale_px) < _WITHIN_REACH * least_share:
            return None
        best = _fit_homography(matches.data, np.arange(count(matches)), _weights(matches, best, scale_px)[0])
    return best if explained_share(matches, best, scale_px) >= least_share else None
