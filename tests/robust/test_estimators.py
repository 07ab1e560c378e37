"""The three public estimators on synthetic pairs: accuracy, degenerate scenes and bad arguments."""

import numpy as np
import pytest

from tests.helpers import pose, pose_error_deg
from tools.match_sets import photo_pairs
from vo_app import estimate_essential, estimate_focal, estimate_fundamental
from vo_app.datasets.synthetic_pairs import CAMERA, random_pair, random_points, view_pair, with_noise, with_outliers
from vo_app.evaluation.two_view import area_under_curve, try_pair
from vo_app.geometry.camera import Camera
from vo_app.geometry.poses import inverse, rotation_angle_deg
from vo_app.robust.options import RansacOptions

K = CAMERA.K
CENTRE = (CAMERA.cx, CAMERA.cy)
ESTIMATORS = {
    "essential": lambda rows, **more: estimate_essential(rows, K, **more),
    "fundamental": estimate_fundamental,
    "focal": lambda rows, **more: estimate_focal(rows, CENTRE, **more),
}
both_modes = pytest.mark.parametrize("mode", ["sift", "point"])
all_problems = pytest.mark.parametrize("problem", ESTIMATORS)


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def spoilt(rng, pair, outliers=0.4, noise_px=0.2):
    """The pair's matches with noise, and with a share of outliers at the end."""
    return with_outliers(rng, with_noise(rng, pair.rows, noise_px), outliers)


def sampson_px(F, rows):
    """The (n,) Sampson distances of matches in pixels."""
    p1 = np.column_stack([rows[:, 0:2], np.ones(len(rows))])
    p2 = np.column_stack([rows[:, 2:4], np.ones(len(rows))])
    lines1 = p2 @ F
    lines2 = p1 @ F.T
    errors = np.sum(lines2 * p2, axis=1)
    return np.abs(errors) / np.linalg.norm(np.hstack([lines1[:, :2], lines2[:, :2]]), axis=1)


def moved(rng, world_from_second, points=None):
    """The pair that a camera sees from the origin and from another pose, of these points or of 400 random ones."""
    if points is None:
        points = random_points(rng, 400)
    return view_pair(rng, points, inverse(world_from_second))


@both_modes
@pytest.mark.parametrize("local_optimisation", ["band", "graph_cut"])
@pytest.mark.parametrize("sampling", ["best_first", "uniform"])
def test_essential_recovers_the_pose_among_outliers(rng, mode, local_optimisation, sampling):
    for _ in range(5):
        pair = random_pair(rng, 300)
        found = estimate_essential(
            spoilt(rng, pair), K, mode=mode, local_optimisation=local_optimisation, sampling=sampling
        )
        assert found.success
        assert found.t.shape == (3,)
        assert pose_error_deg(found, pair.second_from_first) < 0.4
        assert found.inliers[:180].mean() > 0.95
        assert found.inliers[180:].mean() < 0.08
        np.testing.assert_allclose(found.E, pair.E, atol=0.01)


@both_modes
def test_fundamental_fits_the_exact_matches(rng, mode):
    for _ in range(5):
        pair = random_pair(rng, 300)
        found = estimate_fundamental(spoilt(rng, pair), mode)
        assert found.success
        assert sampson_px(found.F, pair.rows).mean() < 0.08
        assert np.linalg.matrix_rank(K.T @ found.F @ K, tol=1e-9) == 2


@both_modes
def test_focal_length_and_pose_are_recovered(rng, mode):
    pair = moved(rng, pose(1.0, 0.5, 0.3, yaw=-8, pitch=-12, roll=40))
    found = estimate_focal(spoilt(rng, pair), CENTRE, mode)
    assert found.focal == pytest.approx(800, rel=0.02)
    assert pose_error_deg(found, pair.second_from_first) < 0.5


@both_modes
@pytest.mark.parametrize("noise_px", [0.0, 0.3])
def test_driving_straight_does_not_reveal_the_focal_length(rng, mode, noise_px):
    found = estimate_focal(spoilt(rng, moved(rng, pose(z=1.0)), 0.1, noise_px), CENTRE, mode)
    assert not found.success
    assert found.focal is None
    assert "does not reveal the focal length" in found.reason


@both_modes
def test_inliers_are_the_rows_within_the_threshold_in_pixels_of_two_unlike_cameras(rng, mode):
    first = Camera(500.0, 900.0, 300.0, 500.0)
    second = Camera(1400.0, 1100.0, 900.0, 400.0)
    pair = random_pair(rng, 400, first, second)
    rows = spoilt(rng, pair, noise_px=0.4)
    found = estimate_essential(rows, first.K, second.K, mode)
    distances = sampson_px(np.linalg.inv(second.K).T @ found.E @ np.linalg.inv(first.K), rows)
    assert pose_error_deg(found, pair.second_from_first) < 0.5
    assert found.inliers[distances < 0.74].all()
    assert not found.inliers[distances > 0.76].any()


@both_modes
@pytest.mark.parametrize("order", [slice(None, None, -1), "shuffled"])
def test_rows_in_a_useless_order_work(rng, mode, order):
    pair = random_pair(rng, 600)
    rows = spoilt(rng, pair, 0.65)
    reordered = rng.permutation(rows) if order == "shuffled" else rows[order]
    found = estimate_essential(reordered, K, mode=mode)
    assert pose_error_deg(found, pair.second_from_first) < 0.4


def test_sift_samples_need_far_fewer_iterations_where_inliers_are_scarce(rng):
    rows = rng.permutation(spoilt(rng, random_pair(rng, 1000), 0.7))
    sift = estimate_essential(rows, K, mode="sift")
    point = estimate_essential(rows, K, mode="point")
    assert sift.success
    assert point.success
    # (1 / 0.3)^2 is 11.
    assert 5 * sift.iterations < point.iterations


def test_point_mode_does_not_look_at_angles(rng):
    rows = spoilt(rng, random_pair(rng, 200))
    scrambled = np.column_stack([rows[:, :6], rng.uniform(0, 6, (200, 2))])
    expected = estimate_essential(rows, K, mode="point").E
    np.testing.assert_array_equal(estimate_essential(scrambled, K, mode="point").E, expected)


@both_modes
@pytest.mark.parametrize("z", [0.1, -0.1])
def test_short_steps_before_a_far_scene_have_the_right_sign(rng, mode, z):
    pair = moved(rng, pose(z=z), random_points(rng, 500, 8.0, 40.0))
    assert estimate_essential(spoilt(rng, pair, 0.1), K, mode=mode).t[2] * z < -0.099


@both_modes
@pytest.mark.parametrize(("yaw", "noise_px"), [(0, 0.0), (0, 0.2), (12, 0.2)])
def test_without_translation_only_the_rotation_is_given(rng, mode, yaw, noise_px):
    pair = moved(rng, pose(yaw=yaw))
    found = estimate_essential(spoilt(rng, pair, 0.1, noise_px), K, mode=mode)
    assert not found.success
    assert found.t is None
    assert rotation_angle_deg(found.R @ pair.second_from_first[:3, :3].T) < 0.02


@both_modes
@pytest.mark.parametrize("problem", ["essential", "fundamental"])
def test_a_few_points_off_a_dominant_plane_decide(rng, mode, problem):
    for seed in range(10):
        points = np.vstack([random_points(rng, 470, 8.0, 8.0), random_points(rng, 30, 3.0, 6.0)])
        pair = moved(rng, pose(0.5, 0.1, 0.8, yaw=-5, roll=10), points)
        found = ESTIMATORS[problem](with_noise(rng, pair.rows, 0.2), mode=mode, seed=seed)
        assert found.success
        assert found.inliers[470:].mean() > 0.85


def test_a_plane_alone_does_not_determine_f(rng):
    pair = moved(rng, pose(1.0, yaw=-5), random_points(rng, 300, 8.0, 8.0))
    found = estimate_fundamental(spoilt(rng, pair, 0.2))
    assert not found.success
    assert "one plane" in found.reason


@both_modes
def test_a_model_with_many_matches_to_few_keypoints_gets_no_extra_votes(rng, mode):
    true = random_pair(rng, 60)
    rival = random_pair(rng, 12)
    hub = random_pair(rng, 200).rows
    hub[:, 2:4] = (500.0, 300.0)
    found = estimate_essential(rng.permutation(np.vstack([true.rows, *[rival.rows] * 10, hub])), K, mode=mode)
    assert pose_error_deg(found, true.second_from_first) < 0.2


@all_problems
@both_modes
@pytest.mark.parametrize("count", [0, 1, 3, 7])
def test_too_few_matches_fail(rng, problem, mode, count):
    found = ESTIMATORS[problem](random_pair(rng, count).rows, mode=mode)
    assert not found.success
    assert "too few" in found.reason
    assert found.inliers.shape == (count,)


@all_problems
@both_modes
@pytest.mark.parametrize("count", [10, 40, 1000])
def test_random_matches_fail(rng, problem, mode, count):
    found = ESTIMATORS[problem](with_outliers(rng, random_pair(rng, count).rows, 1.0), mode=mode)
    assert not found.success
    assert not found.inliers.any()


@all_problems
def test_a_seed_repeats_and_another_draws_other_samples(rng, problem):
    rows = rng.permutation(spoilt(rng, random_pair(rng, 300), 0.6))
    results = [ESTIMATORS[problem](rows, seed=seed, max_iterations=30) for seed in (0, 0, 1, 2, 3)]
    matrices = [str(found.E if found.F is None else found.F) for found in results]
    assert matrices[0] == matrices[1]
    assert len(set(matrices)) > 1


def test_lists_float32_slices_and_read_only_arrays_work(rng):
    pair = random_pair(rng, 100)
    frozen = pair.rows.copy()
    frozen.flags.writeable = False
    for rows, camera in [
        (pair.rows.tolist(), K.tolist()),
        (pair.rows.astype(np.float32), K.astype(int)),
        (np.repeat(pair.rows, 2, axis=1)[:, ::2], np.hstack([K, K])[:, :3]),
        (frozen, np.asfortranarray(K)),
    ]:
        assert pose_error_deg(estimate_essential(rows, camera), pair.second_from_first) < 0.01


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("rows", np.ones((20, 4))),
        ("rows", np.ones(8)),
        ("rows", np.full((20, 8), np.nan)),
        ("rows", np.zeros((20, 8))),
        ("rows", "text"),
        ("K1", np.eye(4)),
        ("K1", K.T),
        ("K2", K * np.nan),
        ("mode", "orb"),
        ("threshold", 0),
        ("confidence", 1.0),
        ("max_iterations", 2.5),
        ("seed", None),
        ("sampling", "magic"),
    ],
)
def test_a_bad_argument_is_named(name, value):
    with pytest.raises(ValueError, match=f"^{name} must"):
        estimate_essential(**{"rows": np.ones((20, 8)), "K1": K, name: value})


def test_a_bad_principal_point_is_named():
    with pytest.raises(ValueError, match=r"^principal_point must"):
        estimate_focal(np.ones((20, 8)), K)


@pytest.mark.long
def test_on_photos_sift_samples_are_as_accurate_as_point_samples(real_data):
    pairs = [
        pair for name in ("fountain", "sacre_coeur") for pair in photo_pairs(real_data / "photos" / name, "opencv")
    ]

    def auc(mode):
        trials = [try_pair(pair, "essential", mode, RansacOptions(), seed) for pair in pairs for seed in range(40)]
        return area_under_curve([max(trial.rotation_deg, trial.translation_deg) for trial in trials])

    assert auc("sift") > max(auc("point") - 0.005, 0.855)
