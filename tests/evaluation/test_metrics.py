"""Trajectory scores and alignment, on paths whose errors geometry predicts."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from vo_app.evaluation.metrics import Scores, align, fit_alignment, score, step_errors
from vo_app.geometry.poses import rigid

ELSEWHERE = rigid(Rotation.from_rotvec([0.4, -1.1, 2.0]).as_matrix(), [5.0, -3.0, 8.0])
"""An arbitrary change of world."""


def drive(steps, step_m=1.0, turn_deg=(0, 0, 0)):
    """The (steps + 1, 4, 4) poses of a camera that repeats one step ahead with one turn."""
    step = rigid(Rotation.from_rotvec(turn_deg, degrees=True).as_matrix(), [0, 0, step_m])
    return np.array([np.linalg.matrix_power(step, count) for count in range(steps + 1)])


def scaled(poses, factor):
    return rigid(poses[:, :3, :3], factor * poses[:, :3, 3])


def test_steps_two_percent_too_long_give_the_errors_that_geometry_predicts():
    scores = score(drive(150, 1.02), drive(150), "none")
    assert scores.t_rel_percent == pytest.approx(2.02)  # A 100 m segment ends at the first frame beyond: 101 m.
    assert scores.ate_m == pytest.approx(0.02 * np.sqrt(150 * 301 / 6))
    assert scores.r_rel_deg_per_100m == pytest.approx(0)
    assert scores.rpe_m == pytest.approx(0.02)
    assert scores.rpe_deg == pytest.approx(0)


def test_a_steady_roll_is_the_rotational_drift():
    scores = score(drive(150, turn_deg=(0, 0, 0.01)), drive(150), "none")
    assert scores.r_rel_deg_per_100m == pytest.approx(1.01)
    assert scores.rpe_deg == pytest.approx(0.01)


def test_figures_that_cannot_be_computed_are_none():
    short = score(drive(99, 1.02), drive(99), "none")
    assert short.t_rel_percent is None
    assert short.r_rel_deg_per_100m is None
    assert score(drive(0), drive(0), "sim3") == Scores()
    assert score(drive(3), drive(3) * np.nan, "se3") == Scores()


def test_a_slice_without_any_tenth_frame_still_has_segments():
    numbers = np.arange(31, 151, 2)
    scores = score(drive(150, 1.02)[numbers], drive(150)[numbers], "none", numbers)
    assert scores.t_rel_percent == pytest.approx(2.04)


def test_each_path_is_rebased_on_the_first_frame_that_has_truth():
    path = drive(20, turn_deg=(1, 3, 0))
    truth = ELSEWHERE @ path
    truth[[0, 7]] = np.nan
    assert score(path, truth, "none").ate_m == pytest.approx(0, abs=1e-12)


def test_rotations_rounded_to_seven_digits_add_no_error():
    path = drive(150, turn_deg=(0.1, 1, 0))
    assert score(path, path.round(7), "none").rpe_deg < 1e-5


@pytest.mark.parametrize(
    "path",
    [drive(30, turn_deg=(1, 5, 2)), drive(30, turn_deg=(0, 5, 0)), drive(30), drive(1), drive(30, 0.0, (0, 5, 0))],
    ids=["helix", "flat", "straight", "two poses", "on the spot"],
)
@pytest.mark.parametrize(("alignment", "factor"), [("se3", 1), ("sim3", 0.1)])
def test_alignment_undoes_a_change_of_world_orientations_included(path, alignment, factor):
    np.testing.assert_allclose(align(ELSEWHERE @ scaled(path, factor), path, alignment), path, atol=1e-9)


@pytest.mark.parametrize("alignment", ["se3", "sim3"])
def test_the_fit_to_a_noisy_mirrored_path_is_evos(alignment):
    geometry = pytest.importorskip("evo.core.geometry")
    truth = drive(40, turn_deg=(1, 5, 2))
    positions = truth[:, :3, 3] * [-2, 2, 2] + np.random.default_rng(0).normal(size=(41, 3))
    rotation, shift, scale = geometry.umeyama_alignment(positions.T, truth[:, :3, 3].T, alignment == "sim3")
    fit = fit_alignment(rigid(truth[:, :3, :3], positions), truth, alignment)
    np.testing.assert_allclose(fit.transform_poses(ELSEWHERE)[:3, 3], scale * rotation @ [5, -3, 8] + shift)


def test_an_estimate_that_never_moves_is_put_in_the_middle():
    assert score(drive(2, 0.0), drive(2), "sim3").ate_m == pytest.approx(np.sqrt(2 / 3))


def test_step_errors_are_nan_where_they_have_no_meaning():
    truth = rigid(np.tile(np.eye(3), (6, 1, 1)), np.outer([0, 1, 1.0001, 2, 3, 4], [0, 0, 1]))
    truth[5] = np.nan
    positions = np.array([[0, 0, 0], [1, 0, 1], [1, 0, 2], [1, 0, 2], [1, 0, 1], [1, 0, 3]])
    rolls = Rotation.from_rotvec(np.outer([0, 2, 2, 2, 5, 5], [0, 0, 1]), degrees=True).as_matrix()
    rotation_deg, direction_deg = step_errors(rigid(rolls, positions), truth)
    np.testing.assert_allclose(rotation_deg, [np.nan, 2, 0, 0, 3, np.nan], atol=1e-9)
    np.testing.assert_allclose(direction_deg, [np.nan, 45, np.nan, np.nan, 180, np.nan], atol=1e-9)
