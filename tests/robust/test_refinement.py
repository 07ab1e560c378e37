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


def scene(noise_px):
    rng = np.random.default_rng(3)
    pair = random_pair(rng, 700)  # More than one block.
    return prepare(with_noise(rng, pair.rows, noise_px), CAMERA, CAMERA), m3.normalised(m3.from_array(pair.E))


def differences(problem, model, function):
    steps = STEP * np.eye(len(tangents(problem, model)))
    return (
        np.array([function(moved(problem, model, h)) - function(moved(problem, model, -h)) for h in steps]) / STEP / 2
    )


def residuals(matches, model):
    """The weighted Sampson distances, in double precision."""
    data, F = matches.data.astype(float), m3.to_array(model.matrix)
    p1, p2 = (np.vstack([data[k : k + 2], np.ones(data.shape[1])]) for k in (0, 2))
    gradient = np.vstack([(F.T @ p2)[:2], (F @ p1)[:2]]) / CAMERA.fx
    return np.sum(p2 * (F @ p1), axis=0) / np.linalg.norm(gradient, axis=0) * np.sqrt(data[PRECISION])


@PROBLEMS
def test_tangents_match_finite_differences(problem):
    focal = 1.3 if isinstance(problem, Focal) else 1.0
    model = Model(with_focal(scene(0.0)[1], 1 / focal), focal)
    found, numeric = tangents(problem, model), differences(problem, model, lambda m: np.array(m.matrix))
    if isinstance(problem, Fundamental):  # Its step also restores the norm, which no residual feels.
        found = found - np.outer(found @ model.matrix, model.matrix)
    np.testing.assert_allclose(found, numeric, atol=1e-8)


@PROBLEMS
def test_normal_equations_match_finite_differences_of_the_sampson_distances(problem):
    (matches, E), scale_px = scene(8.0), 10.0  # Large residuals, so that the denominator's derivative counts.
    model = Model(E, 1.0)
    r, jacobian = residuals(matches, model), differences(problem, model, lambda m: residuals(matches, m))
    weighted = jacobian / (1 + (r / scale_px) ** 2) ** 2
    cost, system = normal_equations(problem, matches, model, scale_px)
    assert cost == pytest.approx(np.sum(r**2 / (1 + (r / scale_px) ** 2)), rel=1e-4)
    np.testing.assert_allclose(system[:, :-1], weighted @ jacobian.T, atol=1e-5 * np.abs(system[:, :-1]).max())
    np.testing.assert_allclose(system[:, -1], weighted @ r, atol=1e-4 * np.abs(system[:, -1]).max())


@PROBLEMS
def test_refinement_returns_from_a_disturbed_model(problem):
    matches, E = scene(0.0)
    start = moved(problem, Model(E, 1.0), np.full(len(tangents(problem, Model(E, 1.0))), 2e-3))
    assert np.abs(residuals(matches, start)).mean() > 0.3
    assert np.abs(residuals(matches, kernel(refine)(problem, matches, start, 2.0, 25, 1e-6))).max() < 0.01


@PROBLEMS
def test_the_non_minimal_fit_averages_noise_away(problem):
    matches, E = scene(0.5)
    candidates = kernel(fit_many)(problem, matches.data, np.arange(700))
    found = np.array([as_model(problem, tuple(F)).matrix for F in candidates])
    found /= np.linalg.norm(found, axis=1, keepdims=True)
    assert np.minimum(np.linalg.norm(found - E, axis=1), np.linalg.norm(found + E, axis=1)).min() < 0.005
