"""The Jacobians of the refinement against finite differences, and the fits that use them."""

import numpy as np
import pytest

from vo_app.datasets.synthetic_pairs import CAMERA, random_pair, with_noise
from vo_app.geometry import matrix3 as m3
from vo_app.geometry.epipolar import with_focal
from vo_app.geometry.matches import PRECISION
from vo_app.jit import kernel
from vo_app.robust.manifolds import Model, as_model, moved, tangents
from vo_app.robust.preparation import prepare
from vo_app.robust.refinement import fit_many, normal_equations, refine
from vo_app.solvers.problems import Essential, Focal, Fundamental

PROBLEMS = pytest.mark.parametrize("problem", [Essential(), Fundamental(), Focal()], ids=lambda p: type(p).__name__)
STEP = 1e-6
"""The step of the finite differences."""


def scene(noise_px):
    """The noisy matches of a random pair, and its true E of unit norm."""
    rng = np.random.default_rng(3)
    pair = random_pair(rng, 700)  # More than one block.
    matches = prepare(with_noise(rng, pair.rows, noise_px), CAMERA, CAMERA)
    return matches, m3.normalised(m3.from_array(pair.E))


def differences(problem, model, function):
    """The central differences of a function of the model, a row for each direction of the tangent space."""
    steps = STEP * np.eye(len(tangents(problem, model)))
    changes = [function(moved(problem, model, step)) - function(moved(problem, model, -step)) for step in steps]
    return np.array(changes) / STEP / 2


def residuals(matches, model):
    """The weighted Sampson distances, in double precision."""
    data = matches.data.astype(float)
    F = m3.to_array(model.matrix)
    p1 = np.vstack([data[0:2], np.ones(data.shape[1])])
    p2 = np.vstack([data[2:4], np.ones(data.shape[1])])
    gradient = np.vstack([(F.T @ p2)[:2], (F @ p1)[:2]]) / CAMERA.fx
    return np.sum(p2 * (F @ p1), axis=0) / np.linalg.norm(gradient, axis=0) * np.sqrt(data[PRECISION])


@PROBLEMS
def test_tangents_match_finite_differences(problem):
    focal = 1.3 if isinstance(problem, Focal) else 1.0
    _, E = scene(0.0)
    model = Model(with_focal(E, 1 / focal), focal)
    found = tangents(problem, model)
    numeric = differences(problem, model, lambda m: np.array(m.matrix))
    if isinstance(problem, Fundamental):  # Its step also restores the norm, which no residual feels.
        found = found - np.outer(found @ model.matrix, model.matrix)
    np.testing.assert_allclose(found, numeric, atol=1e-8)


@PROBLEMS
def test_normal_equations_match_finite_differences_of_the_sampson_distances(problem):
    matches, E = scene(8.0)  # Large residuals, so that the denominator's derivative counts.
    scale_px = 10.0
    model = Model(E, 1.0)
    r = residuals(matches, model)
    jacobian = differences(problem, model, lambda m: residuals(matches, m))
    weighted = jacobian / (1 + (r / scale_px) ** 2) ** 2
    cost, system = normal_equations(problem, matches, model, scale_px)
    assert cost == pytest.approx(np.sum(r**2 / (1 + (r / scale_px) ** 2)), rel=1e-4)
    hessian = system[:, :-1]
    gradient = system[:, -1]
    np.testing.assert_allclose(hessian, weighted @ jacobian.T, atol=1e-5 * np.abs(hessian).max())
    np.testing.assert_allclose(gradient, weighted @ r, atol=1e-4 * np.abs(gradient).max())


@PROBLEMS
def test_refinement_returns_from_a_disturbed_model(problem):
    matches, E = scene(0.0)
    truth = Model(E, 1.0)
    start = moved(problem, truth, np.full(len(tangents(problem, truth)), 2e-3))
    assert np.abs(residuals(matches, start)).mean() > 0.3
    refined = kernel(refine)(problem, matches, start, 2.0, 25, 1e-6)
    assert np.abs(residuals(matches, refined)).max() < 0.01


@PROBLEMS
def test_the_non_minimal_fit_averages_noise_away(problem):
    matches, E = scene(0.5)
    candidates = kernel(fit_many)(problem, matches.data, np.arange(700))
    found = np.array([as_model(problem, tuple(F)).matrix for F in candidates])
    found /= np.linalg.norm(found, axis=1, keepdims=True)
    errors_up_to_sign = np.minimum(np.linalg.norm(found - E, axis=1), np.linalg.norm(found + E, axis=1))
    assert errors_up_to_sign.min() < 0.005
