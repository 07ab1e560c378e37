"""`run` and `VisualOdometry`: their settings, their results, and what they say when metres cannot be had."""

import cv2
import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import vo_app
from tests.helpers import CAMERA, run_cli


@pytest.fixture(scope="module")
def film(kitti):
    return [cv2.imread(str(file)) for file in sorted((kitti / "sequences/00/image_0").iterdir())]


def without_road(image):
    blank = image.copy()
    blank[190:] = 90
    return blank


@pytest.mark.parametrize(
    "options",
    [
        {"scale": "relative"},
        {"scale": "relative", "map": False},
        {"scale": "road", "camera_height": 1.65, "map": True},
        {"scale": "relative", "config": "fast", "mapping": {"window": 4}, "ransac.threshold": 1.0, "max_side": 480},
    ],
    ids=str,
)
def test_frame_by_frame_gives_the_poses_of_a_run(kitti, film, tmp_path, options):
    result = vo_app.run(seq="00", data=kitti, mode="sift", out=tmp_path, **options)
    odometry = vo_app.VisualOdometry(vo_app.read_calibration(kitti / "sequences/00/calib.txt"), **options)
    states = tuple(odometry.track(image, time_s=0.1 * k).state for k, image in enumerate(film))
    np.testing.assert_allclose(odometry.finish(), result.poses, atol=1e-6)
    assert states == result.states
    assert odometry.camera.fx == pytest.approx(result.camera.fx)
    points, colours = odometry.points()
    assert len(points) == len(colours) > 100
    with pytest.raises(ValueError, match="no frame can follow"):
        odometry.track(film[0])
    scores = vo_app.evaluate(result.poses, kitti / "poses/00.txt", result.metrics["alignment"])
    assert scores.ate_m == pytest.approx(result.metrics["modes"]["sift"]["ate_m"], abs=1e-6)


def test_a_runs_own_config_repeats_it_frame_by_frame(kitti, film, tmp_path):
    result = vo_app.run(seq="00", data=kitti, out=tmp_path, scale="relative", mode="point", seed=3)
    odometry = vo_app.VisualOdometry(CAMERA, config=tmp_path / "config.yaml")
    for k, image in enumerate(film):
        odometry.track(image, time_s=0.1 * k)
    np.testing.assert_allclose(odometry.finish(), result.poses, atol=1e-6)


def test_a_dotted_setting_takes_effect(film):
    def matches(**settings):
        odometry = vo_app.VisualOdometry(CAMERA, **settings)
        return [odometry.track(image).matches for image in film[:2]][-1]

    assert 20 < matches(**{"features.max_features": np.int64(100)}) < 130 < matches()


def test_speeds_and_gps_give_metres(kitti, film):
    true = np.loadtxt(kitti / "poses/00.txt")[:, 3::4]
    by_speed = vo_app.VisualOdometry(CAMERA.K, scale="speed")
    by_gps = vo_app.VisualOdometry(CAMERA.K, scale="gps")
    for k, image in enumerate(film):
        by_speed.track(image, time_s=k, speed=np.hypot(0.8, 0.02 * k))
        by_gps.track(image, time_s=k, gps=(true[k, 2] / 110_574, 1 + true[k, 0] / 111_320))
    np.testing.assert_allclose(by_speed.finish()[:, :3, 3], true, atol=0.05)
    np.testing.assert_allclose(by_gps.finish()[:, :3, 3], true, atol=0.05)


@pytest.mark.parametrize("mapped", [False, True])
def test_a_road_that_was_never_seen_is_warned_of(film, mapped):
    odometry = vo_app.VisualOdometry(CAMERA, scale="road", camera_height=1.65, map=mapped)
    states = [odometry.track(without_road(image)).state for image in film]
    assert states[1:] == ["tracked"] * 11
    with pytest.warns(UserWarning, match="the road was never measured, so the poses are not in metres"):
        odometry.finish()


def test_a_late_first_sight_of_the_road_brings_the_points_to_metres_with_the_poses(film):
    def run(images, step_lengths, **settings):
        odometry = vo_app.VisualOdometry(CAMERA, **settings)
        for image, length in zip(images, step_lengths, strict=True):
            odometry.track(image, length)
        return odometry.finish()[:, :3, 3], odometry.points()[0]

    images = [without_road(image) if k < 6 else image for k, image in enumerate(film)]
    centres, points = run(images, np.ones(12), scale="road", camera_height=1.65)
    final_lengths = np.linalg.norm(np.diff(centres, axis=0, prepend=0.0), axis=1)
    assert final_lengths[1] == pytest.approx(0.8, abs=0.1)  # It was tracked as 1.
    _, points_of_those_lengths = run(images, final_lengths)
    np.testing.assert_allclose(points, points_of_those_lengths, atol=1e-3)


def test_run_leaves_the_callers_libraries_their_threads(kitti):
    def blas_threads():
        return {pool["filepath"]: pool["num_threads"] for pool in threadpool_info()}

    before = cv2.getNumThreads()
    cv2.setNumThreads(3)
    try:
        with threadpool_limits(2):
            expected = blas_threads()
            vo_app.run(seq="00", data=kitti, frames=":2")
            with pytest.raises(ValueError, match="Say what to track"):
                vo_app.run()
            assert 2 in expected.values()
            assert expected.items() <= blas_threads().items()
        assert cv2.getNumThreads() == 3
    finally:
        cv2.setNumThreads(before)


def test_a_mask_is_used_as_an_array_or_a_file(film, tmp_path):
    mask = np.zeros((360, 640), bool)
    mask[:4, :4] = True
    cv2.imwrite(str(tmp_path / "mask.png"), 255 * mask.astype(np.uint8))
    assert vo_app.VisualOdometry(CAMERA, mask=mask).track(film[0]).state == "lost"
    assert vo_app.VisualOdometry(CAMERA, mask=tmp_path / "mask.png").track(film[0]).state == "lost"


@pytest.mark.parametrize("lens", [{"lens": "radtan"}, {}], ids=["named", "left out"])
def test_a_cameras_distortion_is_undone(film, lens):
    camera = vo_app.Camera(CAMERA.fx, CAMERA.fy, CAMERA.cx, CAMERA.cy, distortion=(0.3, 0.0, 0.0, 0.0), **lens)
    rows = vo_app.match(*map(vo_app.detect, film[:4:3]))
    bent = rows.copy()
    for columns in (slice(0, 2), slice(2, 4)):
        rays = CAMERA.rays(rows[:, columns])
        bent[:, columns] = cv2.projectPoints(rays, np.zeros(3), np.zeros(3), CAMERA.K, np.array([0.3, 0, 0, 0]))[0][
            :, 0
        ]
    expected = vo_app.estimate_essential(rows, CAMERA.K).t
    np.testing.assert_allclose(vo_app.estimate_essential(bent, camera).t, expected, atol=0.005)


def test_opencvs_row_of_coefficients_is_a_distortion_and_zeros_are_none():
    assert vo_app.Camera(1, 1, 0, 0, distortion=np.array([[0.1, 0, 0, 0, 0.2]])).distortion == (0.1, 0, 0, 0, 0.2)
    assert vo_app.Camera(1, 1, 0, 0, "fisheye", (0.1,)).distortion == (0.1, 0, 0, 0)
    assert vo_app.Camera(1, 1, 0, 0, distortion=(0.0,) * 5).lens == "pinhole"


@pytest.mark.parametrize(
    ("lens", "distortion", "message"),
    [
        ("equidistant", (0.1, 0, 0, 0), "lens must be one of pinhole, radtan, fisheye"),
        ("fisheye", (0.1,) * 5, "at most 4"),
        ("radtan", (np.nan, 0, 0, 0), "NaN"),
        ("radtan", "strong", "sequence of numbers"),
    ],
)
def test_a_lens_that_we_do_not_know_is_refused(lens, distortion, message):
    with pytest.raises(ValueError, match=message):
        vo_app.Camera(400, 400, 320, 240, lens, distortion)


@pytest.mark.parametrize(
    ("options", "readings", "message"),
    [
        ({"scale": "road"}, {}, "camera_height"),
        ({"scale": "relative", "camera_height": 1.5}, {}, "go together"),
        ({"scale": "truth"}, {}, "scale must be one of"),
        ({"scale": "gps", "map": False}, {}, "needs the map"),
        ({"export": "colmap"}, {}, "use vo_app.run"),
        ({"calib": "camera.yaml"}, {}, "first argument"),
        ({"mapping.loop": False}, {}, "Did you mean loops under mapping"),
        ({"mapping": {"window": 1}}, {}, "window must be from 2"),
        ({"readout": 10, "readout_ms": 20}, {}, "give one"),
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
    clip = real_data / "clips/kitchen"
    video = cv2.VideoCapture(str(clip / "video.mp4"))
    odometry = vo_app.VisualOdometry(vo_app.read_calibration(clip / "camera.yaml"), scale="relative")
    while (frame := video.read()[1]) is not None:
        odometry.track(frame, time_s=video.get(cv2.CAP_PROP_POS_MSEC) / 1000)
    result = vo_app.run(clip / "video.mp4", calib=clip / "camera.yaml", mode="sift")
    np.testing.assert_allclose(odometry.finish(), result.poses, atol=1e-4)
