"""Polynomials in one variable, as arrays of coefficients from the constant upwards."""

from math import acos, copysign, cos, pi, sqrt

import numpy as np

from vo_app.arrays import Array
from vo_app.geometry import matrix3 as m3
from vo_app.jit import inner, leaf

_ROOT_BOUND = 1e7
"""The unknowns weigh orthonormal matrices, so a larger root is lost to rounding anyway."""
_ROOT_TOLERANCE = 1e-9
"""The last Newton step is this small; the error after it is about its square."""
_MOST_STEPS = 100


@leaf
def evaluate(p: Array, x: float) -> float:
    value = 0.0
    for k in range(len(p) - 1, -1, -1):
        value = value * x + p[k]
    return value


@leaf
def add_product(total: Array, sign: float, p: Array, q: Array) -> None:
    """total += sign p q, without the terms that total has no room for."""
    for i in range(len(p)):
        if p[i] != 0.0:
            for j in range(min(len(q), len(total) - i)):
                total[i + j] += sign * p[i] * q[j]


@inner
def cubic_roots(c0: float, c1: float, c2: float, c3: float) -> tuple[int, m3.Vector]:
    """How many real roots there are, and the roots."""
    shift, b, c = c2 / (3.0 * c3), c1 / c3, c0 / c3
    q, r = shift * shift - b / 3.0, shift * (shift * shift - 0.5 * b) + 0.5 * c
    if r * r < q * q * q:
        size, angle, third = -2.0 * sqrt(q), acos(r / sqrt(q * q * q)) / 3.0, 2.0 * pi / 3.0
        return 3, (size * cos(angle) - shift, size * cos(angle + third) - shift, size * cos(angle - third) - shift)
    u = -copysign((abs(r) + sqrt(r * r - q * q * q)) ** (1.0 / 3.0), r)
    return 1, (u + q / u - shift, 0.0, 0.0)


@inner
def _sturm_chain(p: Array) -> Array:
    """The chain as a recurrence, f[k] = (a x + b) f[k-1] - c f[k-2] from the lowest degree up.

    Row k holds a, b, c; evaluating the whole chain then takes as long as evaluating p.
    """
    degree = len(p) - 1
    chain, upper, lower = np.zeros((degree + 1, 3)), np.empty(degree + 1), np.zeros(degree + 1)
    for k in range(degree + 1):
        upper[k] = p[k] / p[degree]
    for k in range(degree):
        lower[k] = upper[k + 1] * (k + 1) / degree
    for d in range(degree, 1, -1):  # upper has degree d, lower d - 1; both lead with 1 or -1.
        a = upper[d] * lower[d - 1]
        b = (upper[d - 1] - a * lower[d - 2]) * lower[d - 1]
        upper[0] -= b * lower[0]
        for k in range(1, d - 1):
            upper[k] -= a * lower[k - 1] + b * lower[k]
        c = abs(upper[d - 2])
        for k in range(d - 1):
            upper[k] /= -c
        chain[d, 0], chain[d, 1], chain[d, 2] = a, b, c
        upper, lower = lower, upper
    chain[1, 0], chain[1, 1], chain[0, 1] = upper[1] * lower[0], upper[0] * lower[0], lower[0]
    return chain


@leaf
def _sign_changes(chain: Array, x: float) -> int:
    before, value, changes = 0.0, chain[0, 1], 0
    for k in range(1, len(chain)):
        before, value = value, (chain[k, 0] * x + chain[k, 1]) * value - chain[k, 2] * before
        changes += (value < 0.0) != (before < 0.0)
    return changes


@inner
def _middle(low: float, high: float) -> float:
    """The midpoint on a scale that squeezes the line into (-1, 1), since most roots are small."""
    u = 0.5 * (low / (1.0 + abs(low)) + high / (1.0 + abs(high)))
    return u / (1.0 - abs(u))


@leaf
def _single_root(p: Array, low: float, high: float) -> float:
    """Newton's method, with bisection whenever it leaves the bracket or crawls."""
    rising, x, last_step = evaluate(p, low) < 0.0, _middle(low, high), high - low
    for _ in range(_MOST_STEPS):
        value, slope = 0.0, 0.0
        for k in range(len(p) - 1, -1, -1):
            value, slope = value * x + p[k], slope * x + value
        low, high = (x, high) if (value < 0.0) == rising else (low, x)
        step = value / slope
        if abs(step) <= _ROOT_TOLERANCE * (1.0 + abs(x)):
            return x - step
        if not (low < x - step < high and abs(step) < 0.6 * last_step):
            step = x - _middle(low, high)
        x, last_step = x - step, abs(step)
    return x


@inner
def real_roots(p: Array) -> Array:
    """The real roots in rising order, isolated by Sturm's theorem."""
    chain, roots, found = _sturm_chain(p), np.empty(len(p) - 1), 0
    low, at_low, at_end = -_ROOT_BOUND, _sign_changes(chain, -_ROOT_BOUND), _sign_changes(chain, _ROOT_BOUND)
    while at_low > at_end and found < len(roots):
        high, at_high = _ROOT_BOUND, at_end
        for _ in range(_MOST_STEPS):
            if at_low - at_high <= 1:
                break
            middle = _middle(low, high)
            at_middle = _sign_changes(chain, middle)
            if at_middle < at_low:
                high, at_high = middle, at_middle
            else:
                low = middle
        roots[found] = _single_root(p, low, high)
        low, at_low, found = high, at_high, found + 1
    return roots[:found]


@inner
def hidden_variable_solutions(matrix: Array, degree: int) -> Array:
    """Every real (x, y, z) with M(z) (x, y, 1)' = 0, as rows.

    `matrix` is (9, terms): the polynomial entries of M, row by row. `degree` is that of det M.
    """
    determinant = np.zeros(degree + 1)
    for k in range(3):
        left, right = (k + 1) % 3, (k + 2) % 3
        minor = np.zeros(degree + 1)
        add_product(minor, 1.0, matrix[3 + left], matrix[6 + right])
        add_product(minor, -1.0, matrix[3 + right], matrix[6 + left])
        add_product(determinant, 1.0, matrix[k], minor)
    roots = real_roots(determinant)
    solutions, entries = np.empty((len(roots), 3)), np.empty((1, 9))
    for k in range(len(roots)):
        for i in range(9):
            entries[0, i] = evaluate(matrix[i], roots[k])
        x, y, w = m3.null_vector(m3.load(entries, 0))
        solutions[k, 0], solutions[k, 1], solutions[k, 2] = x / w, y / w, roots[k]
    return solutions
