"""Matches whose best-ranked ones agree on something other than the scene."""

import numpy as np
import pytest

import vo_app
from tests.helpers import pose, pose_error_deg
from vo_app.datasets.synthetic_pairs import CAMERA, random_points, view_pair
from vo_app.geometry.poses import inverse, rotation_angle_deg

pytestmark = pytest.mark.parametrize("mode", ["sift", "point"])
MOTION = inverse(pose(1.0, 0.1, 0.5, yaw=-8))


def rows_of(rng, points, motion=MOTION, wrong_share=0.0):
    """Noisy matches of the points under a motion, a share of them paired with the wrong partner."""
    rows = view_pair(rng, points, motion).rows
    rows[:, :4] += rng.normal(0, 0.2, (len(rows), 4))
    wrong = rng.random(len(rows)) < wrong_share
    rows[wrong, 2:4] = rng.permutation(rows[:, 2:4])[wrong]
    return rows


@pytest.mark.parametrize("stamped", [60, 500])
def test_a_date_stamp_at_the_top_of_the_ranking_does_not_win_even_with_most_matches(mode, stamped):
    rng = np.random.default_rng(0)
    x, y, size, angle = rng.uniform((20, 440, 2, 0), (600, 470, 5, 6), (stamped, 4)).T
    stamp = np.c_[x, y, x, y, size, size, angle, angle]
    scene = rows_of(rng, random_points(rng, 600), wrong_share=0.4)
    rows = np.r_[stamp, scene]
    for seed in range(20):
        found = vo_app.estimate_essential(rows, CAMERA.K, mode=mode, seed=seed)
        assert pose_error_deg(found, MOTION) < 1.0
        assert found.inliers[stamped:].mean() > 0.5
        assert vo_app.estimate_fundamental(rows, mode, seed=seed).inliers[stamped:].mean() > 0.5


def test_an_object_that_moves_by_itself_at_the_top_of_the_ranking_does_not_win(mode):
    rng = np.random.default_rng(1)
    sign = rows_of(rng, random_points(rng, 70), inverse(pose(0.0, 0.6, 0.0, roll=5)))
    rows = np.r_[sign, rows_of(rng, random_points(rng, 500), wrong_share=0.5)]
    for seed in range(20):
        assert pose_error_deg(vo_app.estimate_essential(rows, CAMERA.K, mode=mode, seed=seed), MOTION) < 1.0


def test_a_plane_gives_both_its_poses_and_depth_only_one(mode):
    rng = np.random.default_rng(2)
    motion = inverse(pose(0.5, 1.0, 2.0, yaw=4, pitch=10))
    plane = random_points(rng, 300, 10.0, 10.0)
    found = vo_app.estimate_essential(rows_of(rng, plane, motion), CAMERA.K, mode=mode)
    assert found.success
    assert found.ambiguous
    assert not found.alternative.ambiguous
    assert sorted(pose_error_deg(one, motion) < 1.0 for one in (found, found.alternative)) == [False, True]
    assert rotation_angle_deg(found.R) < rotation_angle_deg(found.alternative.R)
    deep = vo_app.estimate_essential(rows_of(rng, np.r_[plane, random_points(rng, 50)], motion), CAMERA.K, mode=mode)
    assert not deep.ambiguous
    assert pose_error_deg(deep, motion) < 1.0
