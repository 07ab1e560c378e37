"""Polynomials in one variable, as arrays of coefficients from the constant upwards."""

from math import acos, copysign, cos, pi, sqrt

import numpy as np

from vo_app.arrays import Array
from vo_app.geometry import matrix3 as m3
from vo_app.jit import inner, leaf

_ROOT_BOUND = 1e7
"""The largest magnitude of a root. The unknowns weigh orthonormal matrices, so a larger one is lost to rounding."""
_ROOT_TOLERANCE = 1e-9
"""Newton's method stops at a relative step this small. The error after it is about its square."""
_MOST_STEPS = 100
"""The limit on the iterations that isolate a root, and on those that refine it."""


@leaf
def evaluate(p: Array, x: float) -> float:
    """The value p(x), by Horner's rule."""
    value = 0.0
    for k in range(len(p) - 1, -1, -1):
        value = value * x + p[k]
    return value


@leaf
def add_product(total: Array, sign: float, p: Array, q: Array) -> None:
    """Add sign * p * q to the polynomial `total`, without the terms that it has no room for."""
    for i in range(len(p)):
        if p[i] != 0.0:
            for j in range(min(len(q), len(total) - i)):
                total[i + j] += sign * p[i] * q[j]


@inner
def cubic_roots(c0: float, c1: float, c2: float, c3: float) -> tuple[int, m3.Vector]:
    """The number of real roots of c0 + c1 x + c2 x^2 + c3 x^3, and those roots, padded with zeros to three."""
    shift = c2 / (3.0 * c3)
    b = c1 / c3
    c = c0 / c3
    # With t = x + shift, the cubic is t^3 - 3 q t + 2 r.
    q = shift * shift - b / 3.0
    r = shift * (shift * shift - 0.5 * b) + 0.5 * c
    if r * r < q * q * q:
        size = -2.0 * sqrt(q)
        angle = acos(r / sqrt(q * q * q)) / 3.0
        third = 2.0 * pi / 3.0
        return 3, (size * cos(angle) - shift, size * cos(angle + third) - shift, size * cos(angle - third) - shift)
    u = -copysign((abs(r) + sqrt(r * r - q * q * q)) ** (1.0 / 3.0), r)
    return 1, (u + q / u - shift, 0.0, 0.0)


@inner
def _sturm_chain(p: Array) -> Array:
    """The Sturm chain of p as a recurrence, f[k] = (a x + b) f[k-1] - c f[k-2] from the lowest degree up.

    Row k holds a, b, c; evaluating the whole chain then takes as long as evaluating p.
    """
    degree = len(p) - 1
    chain = np.zeros((degree + 1, 3))
    upper = np.empty(degree + 1)
    lower = np.zeros(degree + 1)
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
    chain[1, 0] = upper[1] * lower[0]
    chain[1, 1] = upper[0] * lower[0]
    chain[0, 1] = lower[0]
    return chain


@leaf
def _sign_changes(chain: Array, x: float) -> int:
    """The number of sign changes along the Sturm chain at x. It falls by one at each root."""
    before = 0.0
    value = chain[0, 1]
    changes = 0
    for k in range(1, len(chain)):
        following = (chain[k, 0] * x + chain[k, 1]) * value - chain[k, 2] * before
        before = value
        value = following
        changes += (value < 0.0) != (before < 0.0)
    return changes


@inner
def _middle(low: float, high: float) -> float:
    """The midpoint on a scale that squeezes the line into (-1, 1), since most roots are small."""
    u = 0.5 * (low / (1.0 + abs(low)) + high / (1.0 + abs(high)))
    return u / (1.0 - abs(u))


@leaf
def _single_root(p: Array, low: float, high: float) -> float:
    """The one root in a bracket, by Newton's method, with bisection whenever that leaves the bracket or is slow."""
    rising = evaluate(p, low) < 0.0
    x = _middle(low, high)
    last_step = high - low
    for _ in range(_MOST_STEPS):
        value = 0.0
        slope = 0.0
        for k in range(len(p) - 1, -1, -1):
            next_value = value * x + p[k]
            slope = slope * x + value
            value = next_value
        if (value < 0.0) == rising:
            low = x
        else:
            high = x
        step = value / slope
        if abs(step) <= _ROOT_TOLERANCE * (1.0 + abs(x)):
            return x - step
        if not (low < x - step < high and abs(step) < 0.6 * last_step):
            step = x - _middle(low, high)
        x = x - step
        last_step = abs(step)
    return x


@inner
def real_roots(p: Array) -> Array:
    """The real roots in rising order, isolated by Sturm's theorem."""
    chain = _sturm_chain(p)
    roots = np.empty(len(p) - 1)
    found = 0
    low = -_ROOT_BOUND
    changes_at_low = _sign_changes(chain, -_ROOT_BOUND)
    changes_at_end = _sign_changes(chain, _ROOT_BOUND)
    while changes_at_low > changes_at_end and found < len(roots):
        # Bisect until the bracket holds only the lowest root that is left.
        high = _ROOT_BOUND
        changes_at_high = changes_at_end
        for _ in range(_MOST_STEPS):
            if changes_at_low - changes_at_high <= 1:
                break
            middle = _middle(low, high)
            changes_at_middle = _sign_changes(chain, middle)
            if changes_at_middle < changes_at_low:
                high = middle
                changes_at_high = changes_at_middle
            else:
                low = middle
        roots[found] = _single_root(p, low, high)
        found += 1
        low = high
        changes_at_low = changes_at_high
    return roots[:found]


@inner
def hidden_variable_solutions(matrix: Array, degree: int) -> Array:
    """Every real (x, y, z) with M(z) (x, y, 1)' = 0, as rows.

    `matrix` is (9, terms): the polynomial entries of M, row by row. `degree` is that of det M.
    """
    determinant = np.zeros(degree + 1)
    for k in range(3):
        left = (k + 1) % 3
        right = (k + 2) % 3
        minor = np.zeros(degree + 1)
        add_product(minor, 1.0, matrix[3 + left], matrix[6 + right])
        add_product(minor, -1.0, matrix[3 + right], matrix[6 + left])
        add_product(determinant, 1.0, matrix[k], minor)
    roots = real_roots(determinant)
    solutions = np.empty((len(roots), 3))
    entries = np.empty((1, 9))
    for k in range(len(roots)):
        for i in range(9):
            entries[0, i] = evaluate(matrix[i], roots[k])
        x, y, w = m3.null_vector(m3.load(entries, 0))
        solutions[k, 0], solutions[k, 1], solutions[k, 2] = x / w, y / w, roots[k]
    return solutions
