"""Looking up ground truth by time and by frame number."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation, Slerp

from vo_app.datasets.truth import TimedTruth, read_truth
from vo_app.geometry.poses import rigid


def test_poses_between_samples_are_interpolated_as_scipy_does():
    times_s = np.arange(10.0)
    rotations = Rotation.random(10, random_state=0)
    truth = TimedTruth(times_s, rigid(rotations.as_matrix(), np.outer(times_s, [1, 2, 3])))
    slerp = Slerp(times_s, rotations)
    for time_s in np.linspace(0, 9, 32):
        expected = rigid(slerp(time_s).as_matrix(), time_s * np.array([1, 2, 3]))
        np.testing.assert_allclose(truth.world_from_camera(0, time_s), expected, atol=1e-9)


@pytest.mark.parametrize(
    ("time_s", "is_covered"),
    [(-0.005, False), (0, True), (0.04, True), (0.5, False), (1, True), (1.01, True), (1.015, False)],
)
def test_there_is_no_truth_beyond_the_ends_or_in_a_long_gap(time_s, is_covered):
    truth = TimedTruth(np.array([0, 0.01, 0.02, 0.06, 1, 1.01]), np.tile(np.eye(4), (6, 1, 1)))
    assert (truth.world_from_camera(0, time_s) is not None) == is_covered


def test_an_indexed_file_is_looked_up_by_frame_number(tmp_path):
    (tmp_path / "truth.txt").write_text("4 1 0 0 0 0 1 0 0 0 0 1 40\n6 1 0 0 0 0 1 0 0 0 0 1 60\n")
    truth = read_truth(tmp_path / "truth.txt")
    assert truth.world_from_camera(6, 0.0)[2, 3] == 60
    assert truth.world_from_camera(5, 0.0) is None
