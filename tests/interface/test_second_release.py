"""A program written against the second release. It never changes."""

import cv2
import numpy as np
import pytest

import vo_app
from tests.helpers import run_cli


def test_its_calls_still_work_with_their_arguments_in_place_and_by_name(kitti, tmp_path):
    sequence = kitti / "sequences/00"
    camera = vo_app.read_calibration(path=sequence / "calib.txt", rectified=False)
    assert camera == vo_app.Camera(camera.fx, camera.fy, camera.cx, camera.cy, "pinhole", (), camera.size)
    assert camera.K.shape == (3, 3)

    result = vo_app.run(
        None, out=tmp_path, overwrite=True, config="fast", seq="00", data=kitti, scale="relative", map=True
    )
    assert isinstance(result, vo_app.Result)
    assert len(result.poses) == len(result.times_s) == len(result.states) == result.metrics["frames"]
    assert result.camera.size == (640, 360)
    scores = vo_app.evaluate(estimate=result.poses, truth=kitti / "poses/00.txt", align="sim3")
    assert isinstance(scores, vo_app.Scores)
    assert max(scores.ate_m, scores.rpe_m, scores.rpe_deg) < 0.2
    assert scores.t_rel_percent is scores.r_rel_deg_per_100m is None

    images = [cv2.imread(str(file)) for file in sorted((sequence / "image_0").iterdir())]
    everything = np.ones((360, 640))
    odometry = vo_app.VisualOdometry(
        camera, "point", seed=1, scale="road", camera_height=1.65, map=True, mask=everything, readout_ms=0
    )
    by_speed = vo_app.VisualOdometry(K=camera.K, mode="sift", scale="speed", camera_height=None, map=None, mask=None)
    for k, image in enumerate(images):
        odometry.track(image, time_s=0.1 * k, speed=None, gps=None)
        by_speed.track(image=image, step_length=1.0, time_s=0.1 * k, speed=8.0)
    assert odometry.finish()[-1, 2, 3] == pytest.approx(8.8, rel=0.03)
    assert by_speed.finish()[-1, 2, 3] == pytest.approx(8.7, rel=0.01)
    positions, colours = odometry.points()
    assert positions.shape == colours.shape
    assert odometry.camera.fx == pytest.approx(camera.fx, rel=0.02)


def test_its_flags_still_work(kitti, tmp_path):
    images = kitti / "sequences/00/image_0"
    flags = "--fps 10 --intrinsics 420,420,319.5,179.5 --rectified --map --readout 0 --export colmap --scale relative"
    assert run_cli("--input", images, *flags.split(), "--out", tmp_path / "a") == 0
    assert run_cli("--input", images, "--calib", tmp_path / "a/camera.yaml", "--no-map", "--out", tmp_path / "b") == 0
    assert run_cli("plot", tmp_path / "a", tmp_path / "b", "--out", tmp_path / "both.png") == 0
    source = "--seq", "00", "--data", kitti
    assert run_cli("compare", *source, "--starts", 1, "--distances", 1, "--seeds", 1, "--out", tmp_path / "c") == 0
