"""The main command with a map, on rendered recordings."""

import json
import signal

import cv2
import numpy as np
import pytest

from tests.helpers import (
    ctrl_c_enabled,
    intrinsics_flag,
    positions,
    read_metrics,
    read_steps,
    run_cli,
    track,
    write_kitti_poses,
)
from tests.mapping.scenes import SMALL, circle, filmed, floor, texture
from vo_app.geometry.lie import Similarity
from vo_app.optimisation.optimiser import Optimiser
from vo_app.pipeline.settings.files import load_settings
from vo_app.slam import Slam

INTRINSICS = intrinsics_flag(SMALL)
"""The flag that gives the camera of the flight."""


@pytest.fixture(scope="module")
def flight(tmp_path_factory):
    """A folder of images of a lap over reddish ground, with its truth."""
    folder = tmp_path_factory.mktemp("flight")
    poses = circle(np.arange(0, 390, 6.0))
    ground = floor(texture(1600, 1600), 36)
    for k, image in enumerate(filmed(ground, poses)):
        cv2.imwrite(str(folder / f"{k:03}.png"), np.dstack([image // 2, image // 2, image]))
    write_kitti_poses(folder / "truth.txt", poses)
    return folder


@pytest.fixture(scope="module")
def flown(flight, tmp_path_factory):
    """The folder and the metrics of a run on the flight, with relative scale."""
    out = tmp_path_factory.mktemp("flown")
    metrics = track(out, "--input", flight, *INTRINSICS, "--truth", flight / "truth.txt", "--scale", "relative")
    return out, metrics


def test_a_map_is_kept_with_relative_scale_only_unless_a_flag_says_otherwise(kitti, tmp_path):
    def has_map(*flags):
        metrics = track(tmp_path, "--seq", "00", "--data", kitti, "--frames", ":3", "--overwrite", *flags)
        assert (tmp_path / "sift/online_kitti.txt").exists() == ("keyframes" in metrics["modes"]["sift"])
        return load_settings(str(tmp_path / "config.yaml"), {}).map

    assert has_map("--scale", "relative") is True
    assert has_map() is False
    assert has_map("--map") is True
    assert has_map("--scale", "relative", "--no-map") is False


def test_a_run_saved_before_there_were_maps_repeats_frame_to_frame(tmp_path):
    for text, expected in (("format: 1\nscale: relative", False), ("scale: relative", None)):
        (tmp_path / "config.yaml").write_text(text)
        assert load_settings(str(tmp_path / "config.yaml"), {}).map is expected


def test_the_files_hold_the_adjusted_poses_and_the_online_ones_stay_beside_them(flown, flight, capsys):
    out, metrics = flown
    for mode, scores in metrics["modes"].items():
        assert scores["ate_m"] < 0.02
        assert scores["loops"] >= 1
        assert scores["segments"] == 1
        assert scores["keyframes"] > 30
        steps = read_steps(out, mode)
        assert {row["support"] for row in steps} == {"firm"}
        assert int(steps[9]["landmarks"]) > 100

    def ate_m(name):
        assert run_cli("eval", out / "sift" / name, flight / "truth.txt", "--json") == 0
        return json.loads(capsys.readouterr().out)["ate_m"]

    reported_m = metrics["modes"]["sift"]["ate_m"]
    adjusted_m = ate_m("poses_kitti.txt")
    online_m = ate_m("online_kitti.txt")
    assert adjusted_m == pytest.approx(reported_m, abs=1e-6)
    assert ate_m("poses_tum.txt") == pytest.approx(reported_m, abs=1e-6)
    assert online_m != adjusted_m
    assert online_m < 0.02

    lengths = [float(row["step_length"]) for row in read_steps(out)[1:]]
    np.testing.assert_allclose(lengths, np.linalg.norm(np.diff(positions(out), axis=0), axis=1), rtol=1e-5)


def test_the_point_cloud_is_the_floor_in_its_colour_with_the_loops_as_edges(flown):
    out, metrics = flown
    header, body = (out / "map.ply").read_bytes().split(b"end_header\n")
    loops = metrics["modes"]["sift"]["loops"]
    edge_bytes = 8 * loops
    vertices = np.frombuffer(body[:-edge_bytes], [("position", "<f4", 3), ("colour", "u1", 3)])
    edges = np.frombuffer(body[-edge_bytes:], "<i4")
    assert f"element vertex {len(vertices)}".encode() in header
    assert f"element edge {loops}".encode() in header

    landmarks = vertices[: edges.min()]
    true_step_m = 6.0 * np.radians(6.0)
    scale = np.linalg.norm(positions(out)[1]) / true_step_m
    depths_m = landmarks["position"][:, 2] / scale
    assert np.percentile(depths_m, (5, 95)) == pytest.approx(4.0, abs=0.1)
    red, _, blue = landmarks["colour"].T
    assert np.median(red / blue.clip(1)) == pytest.approx(2.0, abs=0.1)
    assert '"loopRows": []' not in (out / "report.html").read_text(encoding="utf-8")


def test_the_written_camera_is_the_one_in_the_metrics_and_can_be_given_back(flown, flight, tmp_path):
    out, metrics = flown
    again = track(tmp_path, "--input", flight, "--calib", out / "camera.yaml", "--frames", ":2", "--no-map")
    assert again["camera"]["fx"] == pytest.approx(metrics["camera"]["fx"], abs=1e-6)
    assert pytest.approx(metrics["camera"]["fx"], abs=1e-6) != SMALL.fx


def test_neither_workers_nor_the_other_mode_nor_the_truth_change_a_map(flown, flight, tmp_path):
    out, _ = flown
    track(tmp_path, "--input", flight, *INTRINSICS, "--mode", "point", "--workers", 1)
    for name in ("poses_kitti.txt", "online_kitti.txt"):
        assert (tmp_path / "point" / name).read_text() == (out / "point" / name).read_text()


@pytest.mark.parametrize("scale", ["truth", "road", "speed"])
def test_every_source_of_lengths_gives_a_map_metres(kitti, tmp_path, scale):
    true = np.loadtxt(kitti / "poses/00.txt")[:, 3::4]
    speeds = 10 * np.linalg.norm(np.gradient(true, axis=0), axis=1)
    times_s = 0.1 * np.arange(12)
    np.savetxt(tmp_path / "v.csv", np.c_[times_s, speeds], delimiter=",", header="time_s,speed_mps", comments="")
    flags = ["--scale", scale]
    if scale == "speed":
        flags += ["--speeds", tmp_path / "v.csv"]
    metrics = track(tmp_path, "--seq", "00", "--data", kitti, "--map", "--mode", "sift", *flags)
    assert metrics["alignment"] == "none"
    limit_m = 0.1 if scale == "road" else 0.02
    assert metrics["modes"]["sift"]["ate_m"] < limit_m


def test_segments_are_counted_named_and_marked(flight, tmp_path, capsys):
    for k in (*range(6), *range(30, 36)):
        (tmp_path / f"{k:03}.png").write_bytes((flight / f"{k:03}.png").read_bytes())
    out = tmp_path / "out"
    metrics = track(out, "--input", tmp_path, *INTRINSICS, "--mode", "sift")
    assert metrics["modes"]["sift"]["segments"] == 2
    assert "2 segments that nothing links" in capsys.readouterr().err
    steps = read_steps(out)
    assert "".join(row["segment"] for row in steps) == "000000011111"
    assert steps[6]["support"] == "none"
    assert '"segmentRows": [7]' in (out / "report.html").read_text(encoding="utf-8")


def test_a_pose_from_a_handful_of_features_is_called_weak(flight, tmp_path, capsys):
    config = tmp_path / "few.yaml"
    config.write_text("features:\n  max_features: 22")
    track(tmp_path, "--input", flight, *INTRINSICS, "--frames", ":8", "--config", config, "--mode", "sift")
    assert "weak" in {row["support"] for row in read_steps(tmp_path)}
    assert "rest on too little" in capsys.readouterr().err


def test_ctrl_c_in_the_final_adjustment_leaves_whole_files_and_says_so(kitti, tmp_path, capsys, monkeypatch):
    real_steps = Optimiser.steps

    def interrupting(optimiser, options):
        if options.lens_prior is not None:
            signal.raise_signal(signal.SIGINT)
        return real_steps(optimiser, options)

    monkeypatch.setattr(Optimiser, "steps", interrupting)
    with ctrl_c_enabled():
        assert run_cli("--seq", "00", "--data", kitti, "--map", "--out", tmp_path) == 130
    metrics = read_metrics(tmp_path)
    assert not metrics["complete"]
    assert "final adjustment was not finished" in capsys.readouterr().err
    assert len(positions(tmp_path, "point")) == 12
    assert metrics["modes"]["sift"]["ate_m"] < 0.05


def test_without_a_truth_both_modes_are_shown_in_one_unit(flight, tmp_path, monkeypatch):
    real_finishing = Slam.finishing
    scales = iter([1.0, 3.0])

    def at_another_scale(slam):
        yield from real_finishing(slam)
        slam.mapper.atlas.transform_segment(0, Similarity(next(scales), np.eye(4)))

    monkeypatch.setattr(Slam, "finishing", at_another_scale)
    modes = track(tmp_path, "--input", flight, *INTRINSICS, "--frames", ":12", "--scale", "relative")["modes"]
    assert modes["point"]["distance"] == pytest.approx(modes["sift"]["distance"], rel=0.01)
