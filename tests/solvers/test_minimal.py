"""The six minimal solvers on exact samples."""

import numpy as np
import pytest

from vo_app import solvers
from vo_app.datasets.synthetic_pairs import CAMERA, random_pair
from vo_app.geometry.camera import Camera

CALIBRATED = Camera(1.0, 1.0, 0.0, 0.0)
CENTRED = Camera(800.0, 800.0, 0.0, 0.0)
SOLVERS = {
    "essential_3sift": (3, CALIBRATED, 0.99),
    "essential_5pt": (5, CALIBRATED, 0.95),
    "fundamental_4sift": (4, CAMERA, 0.95),
    "fundamental_7pt": (7, CAMERA, 0.95),
    "focal_3sift": (3, CENTRED, 0.95),
    "focal_6pt": (6, CENTRED, 0.95),
}
"""For each solver: its sample's size, the camera of its coordinates, and the least share that it must solve."""


def solved_share(name, samples, change=lambda rows: rows):
    """The share of random samples, each passed through `change`, for which a solver finds the true matrix.

    They are compared as essential matrices, in which every entry counts; in pixels, F's last entry dwarfs the rest.
    """
    size, camera, _ = SOLVERS[name]
    rng = np.random.default_rng(0)
    solved = 0
    for _ in range(samples):
        pair = random_pair(rng, size, camera, camera)
        found = camera.K.T @ getattr(solvers, name)(change(pair.rows)) @ camera.K
        found /= np.linalg.norm(found, axis=(1, 2), keepdims=True)
        truth = pair.E / np.linalg.norm(pair.E)
        solved += any(min(np.linalg.norm(E - truth), np.linalg.norm(E + truth)) < 1e-5 for E in found)
    return solved / samples


@pytest.mark.parametrize("name", SOLVERS)
def test_recovers_general_motion_with_roll_from_exact_samples(name):
    _, _, least_share = SOLVERS[name]
    assert solved_share(name, 1000) >= least_share


@pytest.mark.parametrize("name", [name for name in SOLVERS if "sift" in name])
def test_angles_of_the_opposite_sign_give_a_wrong_matrix(name):
    assert solved_share(name, 50, lambda rows: rows * [1, 1, 1, 1, 1, 1, -1, -1]) == 0


@pytest.mark.parametrize("name", [name for name in SOLVERS if "pt" in name])
def test_point_solvers_need_only_positions(name):
    assert solved_share(name, 50, lambda rows: rows[:, :4].tolist()) >= 0.9


@pytest.mark.parametrize("name", SOLVERS)
def test_one_match_repeated_gives_no_nan(name):
    size, _, _ = SOLVERS[name]
    found = getattr(solvers, name)(np.tile([0.1, 0.2, 0.1, 0.2, 1, 1, 0, 0], (size, 1)))
    assert found.shape[1:] == (3, 3)
    assert np.isfinite(found).all()


@pytest.mark.parametrize("name", SOLVERS)
def test_a_sample_of_the_wrong_size_is_refused(name):
    with pytest.raises(ValueError, match="rows must hold exactly"):
        getattr(solvers, name)(np.ones((8, 8)))


def test_whole_turns_added_to_the_angles_change_nothing():
    rng = np.random.default_rng(0)
    rows = rng.uniform(0.1, 1.0, (4, 8))
    turned = rows + 2.0 * np.pi * np.column_stack([np.zeros((4, 6)), rng.integers(-9, 9, (4, 2))])
    np.testing.assert_allclose(solvers.fundamental_4sift(turned), solvers.fundamental_4sift(rows), atol=1e-9)
