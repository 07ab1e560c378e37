"""What users saved with a release must open in every later one. The files in tests/stored never change."""

import json
from pathlib import Path

import numpy as np
import pytest

from tests.helpers import positions, read_metrics, run_cli, track, write_kitti_poses
from vo_app.datasets.demo.route import drive
from vo_app.display.tables.batch import batch_table

STORED = Path(__file__).parents[1] / "stored"
"""The folder of the runs that releases saved."""
RUNS = pytest.mark.parametrize("stored", sorted(STORED.iterdir()), ids=lambda folder: folder.name)
"""Runs a test on the folder of each stored run."""


@RUNS
def test_a_stored_config_repeats_its_run(stored, tmp_path):
    track(tmp_path, "--config", stored / "config.yaml")
    np.testing.assert_allclose(positions(tmp_path), positions(stored), atol=0.02)


@RUNS
def test_a_stored_run_is_scored_and_tabled_as_it_was(stored, tmp_path, capsys):
    metrics = read_metrics(stored)
    stored_ate_m = metrics["modes"]["sift"]["ate_m"]
    write_kitti_poses(tmp_path / "truth.txt", drive())
    assert run_cli("eval", stored / "sift" / "poses_kitti.txt", tmp_path / "truth.txt", "--json") == 0
    assert json.loads(capsys.readouterr().out)["ate_m"] == pytest.approx(stored_ate_m, abs=1e-6)
    assert stored_ate_m in batch_table({"00": metrics}).cells[0]
