"""The Python interface does what the command line does."""

import cv2
import numpy as np
import pytest

import vo_app
from tests.helpers import CAMERA, run_cli


@pytest.fixture(scope="module")
def film(kitti):
    return [cv2.imread(str(file)) for file in sorted((kitti / "sequences/00/image_0").iterdir())]


@pytest.mark.parametrize(
    "options",
    [{"scale": "relative"}, {"scale": "relative", "map": False}, {"scale": "road", "camera_height": 1.65, "map": True}],
    ids=str,
)
def test_frame_by_frame_gives_the_poses_of_a_run(kitti, film, tmp_path, options):
    result = vo_app.run(seq="00", data=kitti, mode="sift", out=tmp_path, **options)
    odometry = vo_app.VisualOdometry(vo_app.read_calibration(kitti / "sequences/00/calib.txt"), **options)
    states = tuple(odometry.track(image, time_s=0.1 * k).state for k, image in enumerate(film))
    np.testing.assert_allclose(odometry.finish(), result.poses, atol=1e-6)
    assert states == result.states and odometry.camera.fx == pytest.approx(result.camera.fx)
    points, colours = odometry.points()
    assert len(points) == len(colours) > 100
    with pytest.raises(ValueError, match="no frame can follow"):
        odometry.track(film[0])
    scores = vo_app.evaluate(result.poses, kitti / "poses/00.txt", result.metrics["alignment"])
    assert scores.ate_m == pytest.approx(result.metrics["modes"]["sift"]["ate_m"], abs=1e-6)


def test_speeds_and_gps_give_metres(kitti, film):
    true = np.loadtxt(kitti / "poses/00.txt")[:, 3::4]
    by_speed, by_gps = (vo_app.VisualOdometry(CAMERA.K, scale=scale) for scale in ("speed", "gps"))
    for k, image in enumerate(film):
        by_speed.track(image, time_s=k, speed=np.hypot(0.8, 0.02 * k))
        by_gps.track(image, time_s=k, gps=(true[k, 2] / 110_574, 1 + true[k, 0] / 111_320))
    np.testing.assert_allclose([odometry.finish()[:, :3, 3] for odometry in (by_speed, by_gps)], [true] * 2, atol=0.05)


def test_a_mask_and_a_lens_are_used(film):
    mask = np.zeros((360, 640), bool)
    mask[:4, :4] = True
    assert vo_app.VisualOdometry(CAMERA, mask=mask).track(film[0]).state == "lost"
    lens = vo_app.Camera(CAMERA.fx, CAMERA.fy, CAMERA.cx, CAMERA.cy, "radtan", (0.3, 0.0, 0.0, 0.0))
    rows = vo_app.match(*map(vo_app.detect, film[:4:3]))
    bent = rows.copy()
    for columns in (slice(0, 2), slice(2, 4)):
        rays = CAMERA.rays(rows[:, columns])
        bent[:, columns] = cv2.projectPoints(rays, np.zeros(3), np.zeros(3), lens.K, np.array(lens.distortion))[0][:, 0]
    np.testing.assert_allclose(
        vo_app.estimate_essential(bent, lens).t, vo_app.estimate_essential(rows, CAMERA.K).t, atol=0.005
    )


@pytest.mark.parametrize(
    ("options", "readings", "message"),
    [
        ({"scale": "road"}, {}, "camera_height"),
        ({"scale": "truth"}, {}, "scale must be one of"),
        ({}, {"speed": 1.0}, "only used with"),
        ({"scale": "speed"}, {"speed": 1.0}, "with time_s"),
        ({}, {"time_s": np.nan}, "time_s must"),
    ],
)
def test_what_does_not_go_together_is_refused(film, options, readings, message):
    with pytest.raises(ValueError, match=message):
        vo_app.VisualOdometry(CAMERA.K, **options).track(film[0], **readings)


def test_the_version_is_printed(capsys):
    with pytest.raises(SystemExit):
        run_cli("--version")
    assert capsys.readouterr().out == f"vo_app {vo_app.__version__}\n"


@pytest.mark.long
def test_the_kitchen_frame_by_frame_is_the_command_lines(real_data):
    clip, video = real_data / "clips/kitchen", cv2.VideoCapture(str(real_data / "clips/kitchen/video.mp4"))
    odometry = vo_app.VisualOdometry(vo_app.read_calibration(clip / "camera.yaml"), scale="relative")
    while (read := video.read())[0]:
        odometry.track(read[1], time_s=video.get(cv2.CAP_PROP_POS_MSEC) / 1000)
    result = vo_app.run(clip / "video.mp4", calib=clip / "camera.yaml", mode="sift")
    np.testing.assert_allclose(odometry.finish(), result.poses, atol=1e-4)
