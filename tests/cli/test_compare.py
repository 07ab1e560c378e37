"""`compare`, and what a run says of its two modes."""

import cv2
import numpy as np
import pytest

from tests.helpers import CAMERA, intrinsics_flag, read_csv, run_cli, track
from vo_app.evaluation.comparison import Attempt, Case
from vo_app.evaluation.two_view import Trial

FEW = "--starts", 2, "--seeds", 2
"""The flags that keep a comparison short."""


def rows(out):
    """The rows of compare.csv, by mode, kind of matches and distance."""
    return {(row["mode"], row["matches"], int(row["distance"])): row for row in read_csv(out / "compare.csv")}


def test_three_sift_matches_need_far_fewer_samples_only_where_inliers_are_scarce(tmp_path, capsys):
    assert run_cli("compare", "--demo", "--frames", ":40", "--distances", "1,7-8", *FEW, "--out", tmp_path) == 0
    found = rows(tmp_path)
    assert len(found) == 2 * 2 * 3
    assert all(row["attempts"] == "4" for row in found.values())

    def of_both_modes(column, matches, distance):
        return [float(found[mode, matches, distance][column]) for mode in ("sift", "point")]

    assert of_both_modes("iterations", "filtered", 1) == [10, 10]
    sift_iterations, point_iterations = of_both_modes("iterations", "unfiltered", 8)
    sift_ratio, point_ratio = of_both_modes("inlier_ratio", "unfiltered", 8)
    assert sift_ratio == point_ratio
    assert point_ratio < 0.5
    assert point_iterations > 4 * sift_iterations
    assert 4 * sift_iterations > np.log(100) / sift_ratio**3
    assert of_both_modes("right_share", "unfiltered", 8) == [1, 1]
    assert min(of_both_modes("estimator_ms", "filtered", 1)) > 0

    said = capsys.readouterr().out
    assert "synthetic" in said
    assert "Cut short" in said
    assert cv2.imread(str(tmp_path / "compare.png")).std() > 10
    assert run_cli("compare", "--demo", "--out", tmp_path) == 2
    assert rows(tmp_path) == found


def test_a_wrong_truth_makes_every_pose_wrong(kitti_copy, tmp_path, capsys):
    path = kitti_copy / "poses" / "00.txt"
    poses = np.loadtxt(path)
    poses[:, 7] += np.arange(len(poses))
    np.savetxt(path, poses)
    assert run_cli("compare", "--seq", "00", "--data", kitti_copy, "--distances", 2, *FEW, "--out", tmp_path / "o") == 0
    assert {row["right_share"] for row in rows(tmp_path / "o").values()} == {"0.0"}
    assert "Nowhere" in capsys.readouterr().out


def test_without_truth_it_says_what_it_judges_by_and_what_it_left_out(kitti, tmp_path, capsys):
    frames = kitti / "sequences" / "11" / "image_0"
    flags = "--input", frames, *intrinsics_flag(CAMERA), "--distances", "3,12"
    assert run_cli("compare", *flags, *FEW, "--out", tmp_path) == 0
    said = capsys.readouterr()
    assert "no truth" in said.out
    assert "1 of 2 pairs are left out" in said.err
    assert {distance for _, _, distance in rows(tmp_path)} == {3}


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (("--demo", "--frames", "118:123", "--distances", "1-2"), "did not move"),
        (("--demo", "--distances", "0"), "--distances"),
        (("--demo", "--seeds", "0"), "--seeds"),
        (("--seq", "00-03"), "one sequence"),
        ((), "--demo"),
    ],
)
def test_what_cannot_be_compared_is_refused_and_leaves_nothing(tmp_path, capsys, flags, cause):
    assert run_cli("compare", *flags, "--out", tmp_path / "out") == 2
    assert cause in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_a_budget_gets_the_answer_of_the_longest_trial_that_fits():
    trials = [Trial(error, 0.1, np.nan, ms, 1, 1) for error, ms in ((20.0, 1.0), (0.2, 3.0), (9.0, 9.0))]
    attempt = Attempt(Case("filtered", 1), "sift", 0, 100, 0.5, tuple(trials))
    assert attempt.right_within(np.array([0.5, 2.0, 4.0, 10.0])).tolist() == [False, False, True, False]


def test_the_unfiltered_preset_tracks_as_well_and_parts_the_modes(tmp_path, capsys):
    plain = track(tmp_path / "plain", "--demo", "--frames", ":60:4")["modes"]
    said = capsys.readouterr().out
    assert "differ about as much as seeds do" in said
    assert "vo_app compare" in said

    unfiltered = track(tmp_path / "all", "--demo", "--frames", ":60:4", "--config", "unfiltered")["modes"]
    sift, point = unfiltered.values()
    assert point["iterations"] > 2 * sift["iterations"]
    assert 2 * sift["iterations"] > 4 * plain["sift"]["iterations"]
    assert max(sift["ate_m"], point["ate_m"]) < 0.1


def test_the_unfiltered_preset_still_notices_a_stop(tmp_path):
    track(tmp_path, "--demo", "--frames", "112:126", "--config", "unfiltered", "--mode", "sift")
    assert (tmp_path / "sift" / "steps.csv").read_text().count(",still,") >= 7
