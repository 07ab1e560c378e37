"""Projections onto the fundamental and essential matrices, and the focal length and pose that these hold."""

from math import sqrt

from vo_app.geometry import matrix3 as m3
from vo_app.geometry.matrix3 import Matrix, Vector
from vo_app.jit import inner

_PROJECTION_STEPS = 12
"""The most iterations that the projection of a usable matrix needs. Both projections converge quadratically."""


@inner
def nearest_singular(F: Matrix) -> Matrix:
    """A matrix of unit norm and rank 2 next to F, by Newton's method on the determinant."""
    F = m3.normalised(F)
    for _ in range(_PROJECTION_STEPS):
        determinant = m3.determinant(F)
        if abs(determinant) < 1e-17:
            break
        gradient = m3.cofactors(F)
        F = m3.combine(1.0, F, -determinant / m3.frobenius(gradient, gradient), gradient)
    return m3.normalised(F)


@inner
def nearest_essential(E: Matrix) -> Matrix:
    """A matrix of unit norm with two equal singular values next to E, by the Newton-Schulz iteration."""
    E = nearest_singular(E)
    for _ in range(_PROJECTION_STEPS):
        gram = m3.product(E, m3.transpose(E))
        gap = m3.frobenius(gram, gram) - 0.5  # Half the squared difference of the squared singular values.
        E = m3.normalised(m3.combine(1.5, E, -1.0, m3.product(gram, E)))
        if gap < 1e-12:
            break
    return E


@inner
def with_focal(F: Matrix, focal: float) -> Matrix:
    """K F K for K = diag(focal, focal, 1): from F to E, or back with 1 / focal."""
    K = (focal, 0.0, 0.0, 0.0, focal, 0.0, 0.0, 0.0, 1.0)
    return m3.product(K, m3.product(F, K))


@inner
def trace_residual(F: Matrix, focal_squared: float) -> Matrix:
    """2 F Q F' Q F - trace(F Q F' Q) F with Q = K K': zero when K F K is essential."""
    Q = (focal_squared, 0.0, 0.0, 0.0, focal_squared, 0.0, 0.0, 0.0, 1.0)
    gram = m3.product(m3.product(F, Q), m3.product(m3.transpose(F), Q))
    return m3.combine(2.0, m3.product(gram, F), -m3.frobenius(gram, m3.IDENTITY), F)


@inner
def shared_focal(F: Matrix) -> float:
    """The focal length that makes F essential, or 0 if no real one does.

    The trace residual is a w^2 + b w + c in w = focal^2; its nine entries give w by least squares.
    """
    c = trace_residual(F, 0.0)
    at_plus_one = trace_residual(F, 1.0)
    at_minus_one = trace_residual(F, -1.0)
    b = m3.combine(0.5, at_plus_one, -0.5, at_minus_one)
    a = m3.combine(1.0, m3.combine(0.5, at_plus_one, 0.5, at_minus_one), -1.0, c)
    # Removing the part of b along a eliminates w^2.
    b = m3.combine(1.0, b, -m3.frobenius(a, b) / m3.frobenius(a, a), a)
    w = -m3.frobenius(b, c) / m3.frobenius(b, b)
    return sqrt(w) if 0.0 < w < 1e30 else 0.0


@inner
def decompose(E: Matrix) -> tuple[Matrix, Matrix, Vector]:
    """The two rotations and the unit translation, up to sign, of an E of unit norm (Horn 1990)."""
    t = m3.null_vector(m3.transpose(E))
    cofactors = m3.cofactors(E)
    twist = m3.product(m3.skew(t), E)
    rotation = m3.combine(2.0, cofactors, -sqrt(2.0), twist)
    twisted_rotation = m3.combine(2.0, cofactors, sqrt(2.0), twist)
    return rotation, twisted_rotation, t
