import csv
import json

import numpy as np
import pytest

from tests.helpers import run_cli


def summary(out):
    with (out / "summary.csv").open() as file:
        return {(row["sequence"], row["mode"]): row for row in csv.DictReader(file)}


def pose_files(out):
    return {str(path.relative_to(out)): path.read_text() for path in out.rglob("*.txt")}


@pytest.fixture(scope="module")
def whole_set(kitti, tmp_path_factory):
    out = tmp_path_factory.mktemp("batch")
    assert run_cli("--seq", "all", "--data", kitti, "--out", out, "--workers", 2) == 0
    return out


def test_one_table_holds_each_sequence_and_their_mean(whole_set):
    rows = summary(whole_set)
    ate_m = [json.loads((whole_set / s / "metrics.json").read_text())["modes"]["sift"]["ate_m"] for s in ("00", "01")]
    assert float(rows["00", "sift"]["ate_m"]) == ate_m[0] and rows["11", "sift"]["ate_m"] == ""
    assert float(rows["mean", "sift"]["ate_m"]) == pytest.approx(np.mean(ate_m))
    assert "| 11 | point | road |" in (whole_set / "summary.md").read_text()


def test_only_test_sequences_get_a_flat_file_for_the_server(whole_set):
    assert [path.name for path in (whole_set / "submission" / "sift").iterdir()] == ["11.txt"]
    assert np.loadtxt(whole_set / "submission" / "sift" / "11.txt").shape == (12, 12)


def test_a_failed_sequence_stops_no_other_and_a_second_run_does_only_what_is_left(kitti_copy, tmp_path, capsys):
    calibration, out = kitti_copy / "sequences" / "00" / "calib.txt", tmp_path / "out"
    good = calibration.read_text()
    calibration.write_text("P0: 1 2 3")
    arguments = "--seq", "00-01,11", "--data", kitti_copy, "--out", out, "--frames", ":4", "--workers", 2
    assert run_cli(*arguments) == 2 and "Sequence 00 failed" in capsys.readouterr().err
    assert ("00", "failed") in summary(out) and ("01", "sift") in summary(out)

    calibration.write_text(good)
    (out / "11" / "metrics.json").unlink()
    finished = (out / "01" / "metrics.json").read_text()
    assert run_cli(*arguments) == 0 and capsys.readouterr().err.count("is skipped") == 1
    assert (out / "01" / "metrics.json").read_text() == finished and len(summary(out)) == 8

    assert run_cli(*arguments, "--seed", 1) == 2 and "other settings" in capsys.readouterr().err
    assert (out / "01" / "metrics.json").read_text() == finished


def test_several_processes_give_identical_poses(kitti, whole_set, tmp_path):
    assert run_cli("--seq", "all", "--data", kitti, "--out", tmp_path, "--workers", 6) == 0
    assert pose_files(tmp_path) == pose_files(whole_set)


def test_a_dask_cluster_gives_identical_poses(kitti, whole_set, cluster, tmp_path):
    assert run_cli("--seq", "all", "--data", kitti, "--out", tmp_path, "--scheduler", cluster) == 0
    assert pose_files(tmp_path) == pose_files(whole_set)
