"""RANSAC's sampler, its stopping rule, and the oriented epipolar test of a sample."""

import numpy as np
import pytest

from vo_app.datasets.synthetic_pairs import CAMERA, random_pair
from vo_app.geometry import matrix3 as m3
from vo_app.robust.preparation import prepare
from vo_app.robust.sampling import draw, iterations_needed, new_generator, prosac
from vo_app.robust.scoring import is_oriented


def test_no_keypoint_is_twice_in_a_sample():
    rows = random_pair(np.random.default_rng(0), 12).rows
    rows[1:4, :2] = rows[0, :2]
    rows[5:8, 2:4] = rows[4, 2:4]
    data = prepare(rows, CAMERA, CAMERA).data
    rng = new_generator(0)
    sample = np.empty(3, int)
    seen = set()
    for _ in range(100):
        with np.errstate(over="ignore"):
            assert draw(rng, data, 12, sample)
        assert np.sum(sample < 4) <= 1
        assert np.sum((sample >= 4) & (sample < 8)) <= 1
        seen |= set(sample.tolist())
    assert len(seen) == 12


def test_uniform_sampling_stops_by_the_textbook_rule():
    needed = iterations_needed(prosac(10_000, False, 5000), np.arange(10_000) % 2 == 0, 5, 1.0, 0.99, 5000)
    assert needed == pytest.approx(np.log(0.01) / np.log(1 - 0.5**5), abs=2)


def test_best_first_sampling_stops_early_only_if_the_inliers_come_first():
    plan = prosac(1000, True, 5000)
    inliers = np.arange(1000) < 300
    assert iterations_needed(plan, inliers, 3, 1.0, 0.99, 5000) < 5
    assert iterations_needed(plan, inliers[::-1], 3, 1.0, 0.99, 5000) > 1000


def test_a_point_on_the_wrong_side_of_the_epipole_fails_the_oriented_test():
    forward = m3.skew((0.0, 0.0, 1.0))
    data = np.array([[0.1, 0.2, 0.11, 0.22], [-0.3, 0.1, -0.36, 0.12], [0.2, 0.2, -0.25, -0.25]]).T
    assert is_oriented(data, np.array([0, 1]), forward)
    assert not is_oriented(data, np.array([0, 1, 2]), forward)
