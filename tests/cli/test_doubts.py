"""Inputs that could be misread without a word: the commands get them right, or say what is doubtful."""

import json
import re
import shutil

import cv2
import numpy as np
import pytest
from PIL import Image
from PIL.ExifTags import Base
from scipy.spatial.transform import Rotation

from tests.helpers import CAMERA, intrinsics_flag, photograph, pose, run_cli, track, write_kitti_poses
from tests.mapping.scenes import texture
from vo_app.cli.console import print_table
from vo_app.datasets.demo.scene import Quad, Scene
from vo_app.geometry.camera import Camera
from vo_app.geometry.lens import distort, undistort_keypoints

INTRINSICS = intrinsics_flag(CAMERA)
"""The flag that gives the camera of the rendered images."""


def test_every_run_names_its_camera_and_where_it_came_from(kitti, tmp_path, capsys):
    origin_by_flags = {(): r"P0 of .*calib.txt", ("--fov", 70): "--fov"}
    for flags, origin in origin_by_flags.items():
        track(tmp_path, "--seq", "00", "--data", kitti, "--frames", ":2", "--overwrite", *flags)
        mentions = re.findall(rf"Camera: fx .* at 640x360, no distortion; from {origin}", capsys.readouterr().err)
        assert len(mentions) == 1


def test_pairs_prints_both_poses_of_a_plane(tmp_path, capsys):
    ground = Scene([Quad((-90, 30, -10), (180, 0, 0), (0, 0, 180), texture(1600, 1600))])
    for name, place in (("a", pose(pitch=-45)), ("b", pose(1, 0, 8, yaw=8, pitch=-57))):
        cv2.imwrite(str(tmp_path / f"{name}.png"), photograph(ground, place))
    assert run_cli("pairs", *tmp_path.glob("*.png"), *INTRINSICS, "--mode", "sift", "--out", tmp_path / "out") == 0
    printed = capsys.readouterr().out
    turns = [float(turn) for turn in re.findall(r"Rotation of (\S+)", printed)]
    assert "Ambiguous" in printed
    assert len(turns) == 2
    assert turns[1] == pytest.approx(14.41, abs=0.1)


def test_photos_that_exif_turns_keep_their_camera(street, tmp_path, capsys):
    for k in range(4):
        exif = Image.Exif()
        exif[Base.Orientation] = 6 if k == 1 else 1
        photo = Image.fromarray(photograph(street, pose(x=0.4 * k)))
        photo.save(tmp_path / f"{k}.jpg", exif=exif, quality=95)
    assert run_cli("pairs", tmp_path / "0.jpg", tmp_path / "1.jpg", *INTRINSICS, "--out", tmp_path / "pair") == 0
    printed_translation = re.search(r"t = \[(.*)\]", capsys.readouterr().out)[1]
    translation = np.array(printed_translation.split(), float)
    np.testing.assert_allclose(translation, (0, -1, 0), atol=0.03)
    assert track(tmp_path / "run", "--input", tmp_path, *INTRINSICS)["modes"]["sift"]["lost_frames"] == 0


def test_a_turned_camera_sees_the_turned_rays_in_the_turned_picture():
    camera = Camera(400, 410, 300, 200, "radtan", (0.1, 0.0, 0.01, 0.02), (640, 480))
    x, y = distort(camera, np.array([[0.3, 0.2, 1]]))[0]
    turned = distort(camera.turned(1), np.array([[-0.2, 0.3, 1]]))
    np.testing.assert_allclose(turned, [[479 - y, x]])


def test_a_gopros_lens_profile_is_read_as_a_fisheye(street, tmp_path):
    fisheye = Camera(420, 420, 319.5, 179.5, "fisheye", (0.05, 0.01, 0.015, -0.02), (640, 360))
    wide = Camera.centred(420.0, (900, 520))
    pixels = np.indices((360, 640))[::-1].reshape(2, -1).T
    keypoints = np.c_[pixels, np.ones_like(pixels)].astype(float)
    undistorted, _ = undistort_keypoints(fisheye, keypoints)
    pixels_in_wide = undistorted[:, :2] + (130, 80)
    lookup = pixels_in_wide.reshape(360, 640, 2).astype(np.float32)
    poses = [pose(0.02 * k**2, z=0.7 * k, yaw=2.5 * k) for k in range(8)]
    for k, place in enumerate(poses):
        image = cv2.remap(photograph(street, place, wide), lookup, None, cv2.INTER_LINEAR)
        cv2.imwrite(str(tmp_path / f"{k}.png"), image)
    write_kitti_poses(tmp_path / "truth.txt", poses)
    lens = {"camera_matrix": fisheye.K.tolist(), "distortion_coeffs": fisheye.distortion}
    (tmp_path / "lens.json").write_text(json.dumps({"calib_dimension": {"w": 640, "h": 360}, "fisheye_params": lens}))
    files = "--input", tmp_path, "--calib", tmp_path / "lens.json", "--truth", tmp_path / "truth.txt"
    assert track(tmp_path / "out", *files)["modes"]["sift"]["ate_m"] < 0.02


def test_quaternions_in_the_other_order_are_noticed(tmp_path, capsys):
    times_s = np.arange(50)
    places = np.outer(times_s, (0, 0, 1))
    turns = Rotation.from_rotvec(np.outer(times_s, (0.01, 0.03, 0.0))).as_quat()
    for name, quaternions in (("truth", turns), ("swapped", np.roll(turns, 1, axis=1))):
        np.savetxt(tmp_path / f"{name}.txt", np.c_[times_s, places, quaternions])
    for name, warned in (("truth", False), ("swapped", True)):
        assert run_cli("eval", tmp_path / f"{name}.txt", tmp_path / "truth.txt") == 0
        said = capsys.readouterr().err
        assert "taken to be x y z w" in said
        assert ("fit far better" in said) == warned


def test_tum_vis_layout_needs_no_flags(real_data, tmp_path):
    euroc = real_data / "euroc/moving/mav0"
    shutil.copytree(euroc / "cam0", tmp_path / "mav0/cam0", ignore=shutil.ignore_patterns("*.yaml"))
    for folder in ("mav0/mocap0", "dso"):
        (tmp_path / folder).mkdir()
    shutil.copy(real_data / "calibration/kalibr/camchain-imucam-euroc.yaml", tmp_path / "dso/camchain.yaml")
    header = "#timestamp [ns],p_RS_R_x [m],p_RS_R_y [m],p_RS_R_z [m],q_RS_w [],q_RS_x [],q_RS_y [],q_RS_z []"
    rows = np.loadtxt(euroc / "state_groundtruth_estimate0/data.csv", str, delimiter=",", skiprows=1)[:, :8]
    np.savetxt(tmp_path / "mav0/mocap0/data.csv", rows, "%s", ",", header=header, comments="")
    assert track(tmp_path / "out", "--input", tmp_path, "--mode", "sift")["modes"]["sift"]["ate_m"] < 0.01


def test_a_narrow_terminal_breaks_the_table_and_no_number(monkeypatch, capsys):
    monkeypatch.setenv("COLUMNS", "80")
    figures = [f"{k},234.5678" for k in range(1, 10)]
    print_table("Wide", ["Seq", "Mode", *["r_rel deg/100 m"] * 9], [["00", "point", *figures]], 2)
    printed = capsys.readouterr().out
    assert set(figures) < set(printed.split())
    assert max(map(len, printed.splitlines())) <= 80
