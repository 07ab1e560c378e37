"""The main command on several KITTI sequences."""

import numpy as np
import pytest

from tests.helpers import read_csv, read_metrics, run_cli


def summary(out):
    """The rows of a batch's summary.csv, by sequence and mode."""
    return {(row["sequence"], row["mode"]): row for row in read_csv(out / "summary.csv")}


def pose_files(out):
    """The text of every pose file in a batch's folder, by its relative path."""
    return {str(path.relative_to(out)): path.read_text() for path in out.rglob("*.txt")}


@pytest.fixture(scope="module")
def whole_set(kitti, tmp_path_factory):
    """The folder of a batch of all sequences, run in one process."""
    out = tmp_path_factory.mktemp("batch")
    assert run_cli("--seq", "all", "--data", kitti, "--out", out, "--workers", 2) == 0
    return out


def test_one_table_holds_each_sequence_and_their_mean(whole_set):
    rows = summary(whole_set)
    ate_m = [read_metrics(whole_set / sequence)["modes"]["sift"]["ate_m"] for sequence in ("00", "01")]
    assert float(rows["00", "sift"]["ate_m"]) == ate_m[0]
    assert rows["11", "sift"]["ate_m"] == ""
    assert float(rows["mean", "sift"]["ate_m"]) == pytest.approx(np.mean(ate_m))
    assert "| 11 | point | road |" in (whole_set / "summary.md").read_text()


def test_only_test_sequences_get_a_flat_file_for_the_server(whole_set):
    assert [path.name for path in (whole_set / "submission" / "sift").iterdir()] == ["11.txt"]
    assert np.loadtxt(whole_set / "submission" / "sift" / "11.txt").shape == (12, 12)


def test_a_failed_sequence_stops_no_other_and_a_second_run_does_only_what_is_left(kitti_copy, tmp_path, capsys):
    out = tmp_path / "out"
    calibration = kitti_copy / "sequences" / "00" / "calib.txt"
    good = calibration.read_text()
    calibration.write_text("P0: 1 2 3")
    arguments = "--seq", "00-01,11", "--data", kitti_copy, "--out", out, "--frames", ":4", "--workers", 2
    assert run_cli(*arguments) == 2
    assert "Sequence 00 failed" in capsys.readouterr().err
    assert ("00", "failed") in summary(out)
    assert ("01", "sift") in summary(out)

    calibration.write_text(good)
    (out / "11" / "metrics.json").unlink()
    finished = (out / "01" / "metrics.json").read_text()
    assert run_cli(*arguments) == 0
    assert capsys.readouterr().err.count("is skipped") == 1
    assert (out / "01" / "metrics.json").read_text() == finished
    assert len(summary(out)) == 8

    assert run_cli(*arguments, "--seed", 1) == 2
    assert "other settings" in capsys.readouterr().err
    assert (out / "01" / "metrics.json").read_text() == finished


def test_several_processes_give_identical_poses(kitti, whole_set, tmp_path):
    assert run_cli("--seq", "all", "--data", kitti, "--out", tmp_path, "--workers", 6) == 0
    assert pose_files(tmp_path) == pose_files(whole_set)


def test_a_dask_cluster_gives_identical_poses(kitti, whole_set, cluster, tmp_path):
    assert run_cli("--seq", "all", "--data", kitti, "--out", tmp_path, "--scheduler", cluster) == 0
    assert pose_files(tmp_path) == pose_files(whole_set)
