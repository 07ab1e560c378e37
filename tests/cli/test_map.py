"""The main command with a map, on rendered recordings."""

import csv
import json
import signal

import cv2
import numpy as np
import pytest

from tests.helpers import positions, run_cli, track
from tests.mapping.scenes import SMALL, circle, filmed, floor, texture
from vo_app.geometry.lie import Similarity
from vo_app.optimisation.optimiser import Optimiser
from vo_app.pipeline.settings.files import load_settings
from vo_app.slam import Slam

INTRINSICS = "--intrinsics", f"{SMALL.fx},{SMALL.fy},{SMALL.cx},{SMALL.cy}"


def steps(out, mode="sift"):
    with (out / mode / "steps.csv").open() as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def flight(tmp_path_factory):
    """A lap over reddish ground, with its truth."""
    folder, poses = tmp_path_factory.mktemp("flight"), circle(np.arange(0, 390, 6.0))
    for k, image in enumerate(filmed(floor(texture(1600, 1600), 36), poses)):
        cv2.imwrite(str(folder / f"{k:03}.png"), np.dstack([image // 2, image // 2, image]))
    np.savetxt(folder / "truth.txt", np.array(poses)[:, :3].reshape(-1, 12))
    return folder


@pytest.fixture(scope="module")
def flown(flight, tmp_path_factory):
    out = tmp_path_factory.mktemp("flown")
    return out, track(out, "--input", flight, *INTRINSICS, "--truth", flight / "truth.txt", "--scale", "relative")


def test_a_map_is_kept_with_relative_scale_only_unless_a_flag_says_otherwise(kitti, tmp_path):
    def has_map(*flags):
        metrics = track(tmp_path, "--seq", "00", "--data", kitti, "--frames", ":3", "--overwrite", *flags)
        assert (tmp_path / "sift/online_kitti.txt").exists() == ("keyframes" in metrics["modes"]["sift"])
        return load_settings(str(tmp_path / "config.yaml"), {}).map

    choices = ["--scale", "relative"], [], ["--map"], ["--scale", "relative", "--no-map"]
    assert [has_map(*flags) for flags in choices] == [True, False, True, False]


def test_a_run_saved_before_there_were_maps_repeats_frame_to_frame(tmp_path):
    for text, expected in (("format: 1\nscale: relative", False), ("scale: relative", None)):
        (tmp_path / "config.yaml").write_text(text)
        assert load_settings(str(tmp_path / "config.yaml"), {}).map is expected


def test_the_files_hold_the_adjusted_poses_and_the_online_ones_stay_beside_them(flown, flight, capsys):
    out, metrics = flown
    for mode, scores in metrics["modes"].items():
        assert scores["ate_m"] < 0.02 and scores["loops"] >= 1 and scores["segments"] == 1 and scores["keyframes"] > 30
        assert {row["support"] for row in steps(out, mode)} == {"firm"} and int(steps(out, mode)[9]["landmarks"]) > 100
    errors = []
    for name in ("poses_kitti.txt", "poses_tum.txt", "online_kitti.txt"):
        assert run_cli("eval", out / "sift" / name, flight / "truth.txt", "--json") == 0
        errors.append(json.loads(capsys.readouterr().out)["ate_m"])
    assert (
        errors[:2] == pytest.approx([metrics["modes"]["sift"]["ate_m"]] * 2, abs=1e-6) and errors[0] != errors[2] < 0.02
    )
    lengths = [float(row["step_length"]) for row in steps(out)[1:]]
    np.testing.assert_allclose(lengths, np.linalg.norm(np.diff(positions(out), axis=0), axis=1), rtol=1e-5)


def test_the_point_cloud_is_the_floor_in_its_colour_with_the_loops_as_edges(flown):
    out, metrics = flown
    header, body = (out / "map.ply").read_bytes().split(b"end_header\n")
    loops = metrics["modes"]["sift"]["loops"]
    vertices, edges = np.frombuffer(body[: -8 * loops], "3<f4,3u1"), np.frombuffer(body[-8 * loops :], "<i4")
    assert f"element vertex {len(vertices)}".encode() in header and f"element edge {loops}".encode() in header
    landmarks, step = vertices[: edges.min()], np.linalg.norm(positions(out)[1]) / (6.0 * np.radians(6.0))
    assert np.percentile(landmarks["f0"][:, 2] / step, (5, 95)) == pytest.approx(4.0, abs=0.1)
    assert np.median(landmarks["f1"][:, 0] / landmarks["f1"][:, 2].clip(1)) == pytest.approx(2.0, abs=0.1)
    assert '"loopRows": []' not in (out / "report.html").read_text(encoding="utf-8")


def test_the_written_camera_is_the_one_in_the_metrics_and_can_be_given_back(flown, flight, tmp_path):
    out, metrics = flown
    again = track(tmp_path, "--input", flight, "--calib", out / "camera.yaml", "--frames", ":2", "--no-map")
    assert again["camera"]["fx"] == pytest.approx(metrics["camera"]["fx"], abs=1e-6) != SMALL.fx


def test_neither_workers_nor_the_other_mode_nor_the_truth_change_a_map(flown, flight, tmp_path):
    track(tmp_path, "--input", flight, *INTRINSICS, "--mode", "point", "--workers", 1)
    for name in ("poses_kitti.txt", "online_kitti.txt"):
        assert (tmp_path / "point" / name).read_text() == (flown[0] / "point" / name).read_text()


@pytest.mark.parametrize("scale", ["truth", "road", "speed"])
def test_every_source_of_lengths_gives_a_map_metres(kitti, tmp_path, scale):
    true = np.loadtxt(kitti / "poses/00.txt")[:, 3::4]
    speeds = 10 * np.linalg.norm(np.gradient(true, axis=0), axis=1)
    np.savetxt(
        tmp_path / "v.csv", np.c_[0.1 * np.arange(12), speeds], delimiter=",", header="time_s,speed_mps", comments=""
    )
    flags = ["--scale", scale, *(["--speeds", tmp_path / "v.csv"] if scale == "speed" else [])]
    metrics = track(tmp_path, "--seq", "00", "--data", kitti, "--map", "--mode", "sift", *flags)
    assert metrics["alignment"] == "none" and metrics["modes"]["sift"]["ate_m"] < (0.1 if scale == "road" else 0.02)


def test_segments_are_counted_named_and_marked(flight, tmp_path, capsys):
    for k in (*range(6), *range(30, 36)):
        (tmp_path / f"{k:03}.png").write_bytes((flight / f"{k:03}.png").read_bytes())
    metrics = track(out := tmp_path / "out", "--input", tmp_path, *INTRINSICS, "--mode", "sift")
    assert metrics["modes"]["sift"]["segments"] == 2 and "2 segments that nothing links" in capsys.readouterr().err
    assert "".join(row["segment"] for row in steps(out)) == "000000011111" and steps(out)[6]["support"] == "none"
    assert '"segmentRows": [7]' in (out / "report.html").read_text(encoding="utf-8")


def test_a_pose_from_a_handful_of_features_is_called_weak(flight, tmp_path, capsys):
    (tmp_path / "few.yaml").write_text("features:\n  max_features: 22")
    track(
        tmp_path, "--input", flight, *INTRINSICS, "--frames", ":8", "--config", tmp_path / "few.yaml", "--mode", "sift"
    )
    assert "weak" in {row["support"] for row in steps(tmp_path)} and "rest on too little" in capsys.readouterr().err


def test_ctrl_c_in_the_final_adjustment_leaves_whole_files_and_says_so(kitti, tmp_path, capsys, monkeypatch):
    plain = Optimiser.steps

    def interrupting(optimiser, options):
        if options.lens_prior is not None:
            signal.raise_signal(signal.SIGINT)
        return plain(optimiser, options)

    monkeypatch.setattr(Optimiser, "steps", interrupting)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        assert run_cli("--seq", "00", "--data", kitti, "--map", "--out", tmp_path) == 130
    finally:
        signal.signal(signal.SIGINT, before)
    metrics = json.loads((tmp_path / "metrics.json").read_text())
    assert not metrics["complete"] and "final adjustment was not finished" in capsys.readouterr().err
    assert len(positions(tmp_path, "point")) == 12 and metrics["modes"]["sift"]["ate_m"] < 0.05


def test_without_a_truth_both_modes_are_shown_in_one_unit(flight, tmp_path, monkeypatch):
    finish, units = Slam.finishing, iter([1.0, 3.0])

    def in_another_unit(slam):
        yield from finish(slam)
        slam.mapper.atlas.transform_segment(0, Similarity(next(units), np.eye(4)))

    monkeypatch.setattr(Slam, "finishing", in_another_unit)
    modes = track(tmp_path, "--input", flight, *INTRINSICS, "--frames", ":12", "--scale", "relative")["modes"]
    assert modes["point"]["distance"] == pytest.approx(modes["sift"]["distance"], rel=0.01)
