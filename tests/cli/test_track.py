"""The main command, on rendered recordings."""

import json
import os
import shutil

import cv2
import numpy as np
import pytest
from evo.tools import file_interface

from tests.helpers import CAMERA, intrinsics_flag, positions, read_grey, read_steps, run_cli, track
from tools.benchmark_accuracy import path_lengths

INTRINSICS = intrinsics_flag(CAMERA)
"""The flag that gives the camera of the rendered images."""


def true_positions(kitti):
    """The (n, 3) true positions of sequence 00."""
    return np.loadtxt(kitti / "poses" / "00.txt")[:, 3::4]


def frames_of(kitti):
    """The folder of the images of sequence 00."""
    return kitti / "sequences" / "00" / "image_0"


@pytest.fixture
def photos(kitti, tmp_path):
    """A plain folder of images, of which nothing else is known."""
    return shutil.copytree(frames_of(kitti), tmp_path / "my clip")


def test_the_demo_drifts_under_half_a_percent_and_writes_the_whole_folder(tmp_path, capsys):
    metrics = track(tmp_path, "--demo")
    assert metrics["format"] == 1
    assert metrics["frames"] == 200
    assert metrics["scale"] == "truth"
    assert metrics["alignment"] == "none"
    assert metrics["synthetic"]
    assert "synthetic" in capsys.readouterr().out
    for mode in ("sift", "point"):
        assert metrics["modes"][mode]["t_rel_percent"] < 0.5
        assert metrics["modes"][mode]["lost_frames"] == 0
        assert {row["state"] for row in read_steps(tmp_path, mode)[118:124]} == {"still"}
        assert file_interface.read_kitti_poses_file(tmp_path / mode / "poses_kitti.txt").check()[0]
        assert file_interface.read_tum_trajectory_file(tmp_path / mode / "poses_tum.txt").check()[0]
    for name in ("config.yaml", "trajectory.png", "errors.png", "timing.png", "report.html", "map.ply"):
        assert (tmp_path / name).stat().st_size > 100
    body = (tmp_path / "map.ply").read_bytes().split(b"end_header\n")[1]
    x, y, z = np.frombuffer(body, [("position", "<f4", 3), ("colour", "u1", 3)])["position"].T
    is_on_road = (np.abs(x) < 1.5) & (z < 30)
    assert np.median(y[is_on_road]) == pytest.approx(1.65, abs=0.03)


def test_the_saved_config_and_any_number_of_workers_repeat_a_run_and_another_seed_does_not(kitti, tmp_path):
    track(tmp_path / "a", "--seq", "0", "--data", kitti, "--workers", 1, "--seed", 5)
    track(tmp_path / "b", "--config", tmp_path / "a" / "config.yaml", "--workers", 4)
    track(tmp_path / "c", "--config", tmp_path / "a" / "config.yaml", "--mode", "point")
    track(tmp_path / "d", "--seq", "00", "--data", kitti)
    a, b, c, d = ((tmp_path / name / "point" / "poses_kitti.txt").read_text() for name in "abcd")
    assert b == a
    assert c == a
    assert d != a
    assert not (tmp_path / "c" / "sift").exists()


def test_a_slice_is_scored_against_the_truth_of_its_own_frames_here_and_by_eval(kitti, tmp_path, capsys):
    scores = track(tmp_path, "--seq", "00", "--data", kitti, "--frames", "3::2")["modes"]["sift"]
    assert scores["ate_m"] < 0.03
    assert scores["t_rel_percent"] is None
    assert [row["frame"] for row in read_steps(tmp_path)] == ["3", "5", "7", "9", "11"]
    assert "not available" in capsys.readouterr().out
    assert run_cli("eval", tmp_path / "sift" / "poses_kitti.txt", kitti / "poses" / "00.txt") == 0
    assert f"{scores['ate_m']:.6f} m" in capsys.readouterr().out


@pytest.mark.parametrize("name", ["poses_kitti.txt", "poses_tum.txt"])
def test_eval_scores_a_backward_run_as_the_run_itself_did(kitti, tmp_path, capsys, name):
    ate_m = track(tmp_path, "--seq", "00", "--data", kitti, "--frames", "::-2")["modes"]["sift"]["ate_m"]
    capsys.readouterr()
    assert run_cli("eval", tmp_path / "sift" / name, kitti / "poses" / "00.txt", "--json") == 0
    assert json.loads(capsys.readouterr().out)["ate_m"] == pytest.approx(ate_m, abs=1e-5)


def test_a_run_that_sees_nothing_says_so(photos, tmp_path, capsys):
    for path in photos.iterdir():
        cv2.imwrite(str(path), np.zeros((360, 640), np.uint8))
    track(tmp_path, "--input", photos, "--fov", 70)
    assert "12 of 12 frames were lost" in capsys.readouterr().err


@pytest.mark.parametrize("log", ["time_s,speed_kmh\n100,36\n200,36", "time_s,speed_kmh\n-20,36\n-10,36"])
def test_a_speed_log_of_another_time_is_refused(photos, tmp_path, capsys, log):
    (tmp_path / "speeds.csv").write_text(log)
    assert run_cli("--input", photos, "--fov", 70, "--speeds", tmp_path / "speeds.csv", "--out", tmp_path) == 2
    assert "recording's clock" in capsys.readouterr().err


@pytest.mark.parametrize("scale", ["road", "relative"])
def test_scales_from_the_images_give_the_same_poses_without_the_truth(kitti_copy, tmp_path, scale):
    scored = track(tmp_path / "with", "--seq", "00", "--data", kitti_copy, "--scale", scale)
    shutil.rmtree(kitti_copy / "poses")
    blind = track(tmp_path / "without", "--seq", "00", "--data", kitti_copy, "--scale", scale)
    np.testing.assert_array_equal(positions(tmp_path / "with"), positions(tmp_path / "without"))
    assert scored["modes"]["sift"]["ate_m"] < 0.1
    assert blind["modes"]["sift"]["ate_m"] is None
    assert scored["alignment"] == ("sim3" if scale == "relative" else "none")


def test_the_road_scale_does_not_look_ahead(kitti, tmp_path):
    track(tmp_path / "all", "--seq", "11", "--data", kitti)
    assert track(tmp_path / "some", "--seq", "11", "--data", kitti, "--frames", ":6")["scale"] == "road"
    np.testing.assert_array_equal(positions(tmp_path / "some"), positions(tmp_path / "all")[:6])
    assert (tmp_path / "all/submission/sift/11.txt").exists()
    assert not (tmp_path / "some/submission").exists()


@pytest.mark.parametrize("log", ["time_s,speed_kmh\n0,36\n2,36", "Time;Speed (m/s)\n14:30:00;10,0\n14:30:02;10,0"])
def test_a_speed_log_gives_the_lengths(photos, tmp_path, log):
    (tmp_path / "speeds.csv").write_text(log)
    assert track(tmp_path, "--input", photos, "--fov", 74.6, "--speeds", tmp_path / "speeds.csv")["scale"] == "speed"
    assert path_lengths(positions(tmp_path))[-1] == pytest.approx(11.0)


def test_a_camera_height_that_the_truth_overrules_is_mentioned(kitti, tmp_path, capsys):
    assert track(tmp_path, "--seq", "00", "--data", kitti, "--frames", ":2", "--camera-height", 1)["scale"] == "truth"
    assert "Add --scale road" in capsys.readouterr().err


def test_a_large_video_is_shrunk_with_its_intrinsics_and_scored_against_a_given_truth(kitti, tmp_path, capsys):
    video = cv2.VideoWriter(str(tmp_path / "4k.avi"), cv2.VideoWriter.fourcc(*"MJPG"), 10, (3840, 2160), False)
    for path in sorted(frames_of(kitti).iterdir())[:5]:
        video.write(cv2.resize(read_grey(path), (3840, 2160), interpolation=cv2.INTER_CUBIC))
    video.release()
    arguments = "--intrinsics", "2520,2520,1919.5,1079.5", "--truth", kitti / "poses" / "00.txt"
    assert track(tmp_path, "--input", tmp_path / "4k.avi", *arguments)["modes"]["sift"]["ate_m"] < 0.03
    assert "shrunk from 3840x2160 to 1280x720" in capsys.readouterr().err


def test_a_mask_hides_an_overlay_that_would_pass_for_a_still_camera(kitti, photos, tmp_path):
    overlay = read_grey(photos / "000000.png")[::-1]
    mask = np.zeros((360, 640), np.uint8)
    mask[20:240, 130:510] = 255
    for path in photos.iterdir():
        cv2.imwrite(str(path), np.where(mask, read_grey(path), overlay))
    cv2.imwrite(str(tmp_path / "mask.png"), mask)
    arguments = "--input", photos, *INTRINSICS, "--truth", kitti / "poses" / "00.txt"
    assert track(tmp_path / "plain", *arguments)["modes"]["sift"]["ate_m"] > 1
    assert track(tmp_path / "masked", *arguments, "--mask", tmp_path / "mask.png")["modes"]["sift"]["ate_m"] < 0.2


def test_damaged_frames_are_named_and_bridged(kitti_copy, tmp_path, capsys):
    folder = frames_of(kitti_copy)
    truncated = (folder / "000003.png").read_bytes()[:5000]
    (folder / "000003.png").write_bytes(truncated)
    (folder / "000006.png").write_bytes(b"")
    cv2.imwrite(str(folder / "000009.png"), np.zeros((50, 50), np.uint8))
    assert track(tmp_path, "--seq", "00", "--data", kitti_copy)["modes"]["point"]["lost_frames"] == 3
    warnings = capsys.readouterr().err
    for k in (3, 6, 9):
        assert f"00000{k}.png" in warnings
        assert read_steps(tmp_path)[k]["state"] == "lost"
    np.testing.assert_allclose(positions(tmp_path)[-1], true_positions(kitti_copy)[-1], atol=0.05)


def test_a_broken_relative_scale_is_reported(photos, tmp_path, capsys):
    for path in sorted(photos.iterdir())[6:]:
        cv2.imwrite(str(path), 255 - read_grey(path))
    assert track(tmp_path, "--input", photos, *INTRINSICS)["scale"] == "relative"
    assert "scale is broken at 1 step(s), first at frame 7" in capsys.readouterr().err


def test_without_a_display_the_live_run_says_so_once_and_saves_its_results(kitti, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("sys.platform", "linux")
    monkeypatch.setattr(os, "environ", {name: value for name, value in os.environ.items() if "DISPLAY" not in name})
    metrics = track(tmp_path, "--seq", "00", "--data", kitti, "--live", "--realtime")
    printed = capsys.readouterr()
    assert printed.err.count("live window") == 1
    assert "missed deadlines" in printed.out
    assert metrics["frames"] == 12
    assert 0 < metrics["realtime"]["median_ms"] <= metrics["realtime"]["p99_ms"]


def test_an_earlier_run_is_replaced_only_when_asked_and_other_files_stay(kitti, tmp_path, capsys):
    arguments = "--seq", "00", "--data", kitti, "--frames", ":3"
    (tmp_path / "notes.txt").write_text("mine")
    track(tmp_path, *arguments)
    assert run_cli(*arguments, "--out", tmp_path) == 2
    assert "--overwrite" in capsys.readouterr().err
    assert run_cli(*arguments, "--out", tmp_path, "--overwrite", "--scale", "speed") == 2
    assert len(positions(tmp_path, "point")) == 3
    track(tmp_path, *arguments, "--overwrite", "--mode", "sift")
    assert not (tmp_path / "point" / "steps.csv").exists()
    assert (tmp_path / "notes.txt").read_text() == "mine"


def test_the_data_comes_from_the_variable_and_the_results_go_to_a_new_folder(kitti, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("KITTI_ROOT", str(kitti))
    for _ in range(2):
        assert run_cli("--seq", "0", "--frames", ":2") == 0
    assert len(list(tmp_path.glob("results/kitti-00-*/metrics.json"))) == 2


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("", "--demo"),
        ("--seq 00", "data_odometry_gray.zip"),
        ("--input ~clip.mp4", "does not exist"),
        ("--seq 5-2", "00-10"),
        ("--demo --seq 00", "exclude each other"),
        ("--demo --frames 5", "slice"),
        ("--demo --scale speed", "--speeds FILE"),
        ("--demo --scheduler 127.0.0.1:1", "several sequences"),
        ("--demo --out {photos}/000000.png/run", "Cannot write"),
        ("--demo --mask {photos}/000000.png", "shape of the frames"),
        ("--input {photos} --fov 70 --scale truth", "--truth FILE"),
        ("--input {photos} --fov 70 --scale road", "--camera-height"),
        ("--input {photos} --fov 0", "fov must be"),
        ("--input {photos} --scale gps", "needs positions"),
    ],
)
def test_bad_input_gets_one_message_and_leaves_nothing_behind(photos, tmp_path, capsys, monkeypatch, arguments, words):
    monkeypatch.chdir(tmp_path)
    assert run_cli(*(word.format(photos=photos) for word in arguments.split())) == 2
    printed = capsys.readouterr()
    assert words in printed.err
    assert printed.err.count("Error:") == 1
    assert not printed.out
    assert not (tmp_path / "results").exists()
