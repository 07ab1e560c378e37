"""`VisualOdometry` and the command give the same poses for the same input, for every source of scale."""

from typing import NamedTuple

import cv2
import numpy as np
import pytest

import vo_app
from tests.helpers import CAMERA, photograph, pose, positions, track

pytestmark = pytest.mark.filterwarnings("ignore:From .* the time is")

INTERVAL_S = 0.5
WAYPOINTS = [
    (0, 0),
    (0, 0.9),
    (0, 1.8),
    (0, 1.9),
    (0.09, 1.9),
    (0.1, 2.8),
    (0.1, 3.7),
    *((0.2 * k, 3.7 + k) for k in range(1, 8)),
]
"""x and z. The fourth and the fifth are too close for a new reference, and the path bends between them."""


class Film(NamedTuple):
    folder: object
    images: list
    truth: np.ndarray
    speeds: np.ndarray
    fixes: np.ndarray


@pytest.fixture(scope="module")
def film(street, tmp_path_factory):
    folder = tmp_path_factory.mktemp("film")
    truth = np.array([pose(x, z=z) for x, z in WAYPOINTS])
    images = [photograph(street, one, seed=k) for k, one in enumerate(truth)]
    (folder / "images").mkdir()
    for k, image in enumerate(images):
        cv2.imwrite(str(folder / f"images/{k:03}.png"), image)
    times_s = INTERVAL_S * np.arange(len(truth))
    speeds = np.linalg.norm(np.gradient(truth[:, :3, 3], times_s, axis=0), axis=1)
    fixes = np.column_stack([truth[:, 2, 3] / 110_574, 1 + truth[:, 0, 3] / 111_320])
    np.savetxt(folder / "true.txt", truth[:, :3].reshape(-1, 12))
    np.savetxt(folder / "speeds.csv", np.c_[times_s, speeds], delimiter=",", header="time_s,speed_mps", comments="")
    np.savetxt(
        folder / "gps.csv", np.c_[times_s, fixes], delimiter=",", header="time_s,latitude,longitude", comments=""
    )
    return Film(folder, images, truth, speeds, fixes)


def by_command(film, out, settings):
    intrinsics = f"{CAMERA.fx},{CAMERA.fy},{CAMERA.cx},{CAMERA.cy}"
    assignments = [word for name, value in settings.items() for word in ("--set", f"{name}={value}")]
    flags = ["--input", film.folder / "images", "--fps", 1 / INTERVAL_S, "--intrinsics", intrinsics, "--mode", "sift"]
    metrics = track(out, *flags, *assignments)
    assert metrics["scale"] == settings["scale"]
    return np.loadtxt(out / "sift/poses_kitti.txt").reshape(-1, 3, 4)


def by_odometry(film, settings, readings=lambda k: {}):
    odometry = vo_app.VisualOdometry(CAMERA.K, **settings)
    for k, image in enumerate(film.images):
        odometry.track(image, time_s=INTERVAL_S * k, **readings(k))
    return odometry.finish()[:, :3]


@pytest.mark.parametrize("mapped", [False, True], ids=["frame to frame", "map"])
@pytest.mark.parametrize("scale", ["relative", "road", "truth", "speed", "gps"])
def test_with_the_same_settings(film, tmp_path, scale, mapped):
    inputs = {
        "road": {"camera_height": 1.65},
        "truth": {"truth": film.folder / "true.txt"},
        "speed": {"speeds": film.folder / "speeds.csv"},
        "gps": {"gps": film.folder / "gps.csv"},
    }
    settings = {"scale": scale, "map": mapped, "features.max_features": 800, **inputs.get(scale, {})}
    np.testing.assert_allclose(by_odometry(film, settings), by_command(film, tmp_path, settings), atol=1e-6)


@pytest.mark.parametrize("mapped", [False, True], ids=["frame to frame", "map"])
def test_with_speeds_frame_by_frame_where_the_path_bends(film, tmp_path, mapped):
    settings = {"scale": "speed", "map": mapped}
    expected = by_command(film, tmp_path, settings | {"speeds": film.folder / "speeds.csv"})
    np.testing.assert_allclose(by_odometry(film, settings, lambda k: {"speed": film.speeds[k]}), expected, atol=1e-6)


def test_with_fixes_frame_by_frame(film, tmp_path):
    expected = by_command(film, tmp_path, {"scale": "gps", "gps": film.folder / "gps.csv"})
    found = by_odometry(film, {"scale": "gps"}, lambda k: {"gps": film.fixes[k]})
    np.testing.assert_allclose(found, expected, atol=1e-6)


def test_the_command_takes_the_chord_of_a_bend_and_not_its_arc(film, tmp_path):
    """Between the frames, the log has the speed that takes the camera straight from one waypoint to the next."""
    steps_m = np.linalg.norm(np.diff(film.truth[:, :3, 3], axis=0), axis=1)
    times_s = INTERVAL_S * (np.arange(len(steps_m))[:, None] + (0.001, 0.999))
    log = np.c_[times_s.ravel(), np.repeat(steps_m / INTERVAL_S, 2)]
    np.savetxt(tmp_path / "v.csv", log, delimiter=",", header="time_s,speed_mps", comments="")
    by_command(film, tmp_path / "out", {"scale": "speed", "map": False, "speeds": tmp_path / "v.csv"})
    found = positions(tmp_path / "out")
    assert np.linalg.norm(found[4] - found[2]) == pytest.approx(np.hypot(0.1, 0.09), abs=0.015)  # The arc is 0.19.
