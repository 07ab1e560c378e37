"""Recordings that come without a calibration or a truth, with a rolling shutter, or with GPS. All are rendered."""

import json

import cv2
import gpxpy
import numpy as np
import pymap3d
import pytest
from PIL import Image
from PIL.ExifTags import GPS, IFD, Base

from tests.calibration.test_refinement import WALK
from tests.helpers import photograph, pose, positions, track
from tests.mapping.scenes import SMALL, filmed
from vo_app.geometry.camera import Camera

INTRINSICS = "--intrinsics", f"{SMALL.fx},{SMALL.fy},{SMALL.cx},{SMALL.cy}", "--mode", "sift"
ORIGIN = 49.0, 8.4, 110.0
DRIVE = [pose(1.5 * np.sin(k / 8), z=0.9 * k, yaw=12 * np.cos(k / 8)) for k in range(40)]
EASTWARDS = np.array([[0, 0, 1], [-1, 0, 0], [0, -1, 0]])
"""East, north and up from the street's axes."""


def saved(folder, images):
    folder.mkdir(exist_ok=True)
    for k, image in enumerate(images):
        cv2.imwrite(str(folder / f"{k:03}.png"), image)
    return folder


def write_log(path, local, times_s, heights=True):
    rows = np.c_[1.7e9 + times_s, np.transpose(pymap3d.enu2geodetic(*local.T, *ORIGIN))][:, : 3 + heights]
    np.savetxt(path, rows, "%.9f", ",", header="time,lat,lon" + ",alt" * heights, comments="")
    return path


def track_on_earth(out):
    points = gpxpy.parse((out / "track.gpx").read_text()).tracks[0].segments[0].points
    places = np.array([(point.latitude, point.longitude, point.elevation or ORIGIN[2]) for point in points])
    line = json.loads((out / "track.geojson").read_text())["features"][0]["geometry"]["coordinates"]
    np.testing.assert_allclose(np.array(line)[:, :2], places[:, [1, 0]], atol=1e-8)
    return np.transpose(pymap3d.geodetic2enu(*places.T, *ORIGIN))


@pytest.fixture(scope="module")
def drive(street, tmp_path_factory):
    return saved(tmp_path_factory.mktemp("drive"), filmed(street, DRIVE))


def test_a_turning_walk_reveals_its_own_focal_length(street, tmp_path):
    metrics = track(tmp_path / "out", "--input", saved(tmp_path, filmed(street, WALK)), "--mode", "sift")
    assert metrics["camera"]["estimated"] and metrics["camera"]["fx"] == pytest.approx(SMALL.fx, rel=0.02)
    assert "the images put it within" in metrics["notes"][-1] and metrics["camera"]["readout_ms"] == 0


def test_a_straight_drive_is_run_on_a_guess_that_is_called_one(street, tmp_path):
    images = filmed(street, [pose(z=0.8 * k) for k in range(10)])
    notes = " ".join(track(tmp_path / "out", "--input", saved(tmp_path, images), "--mode", "sift")["notes"])
    assert "from a guess of 70 degrees" in notes and "hardly reveals it" in notes
    assert positions(tmp_path / "out")[-1] == pytest.approx((0, 0, 9), abs=0.2)


@pytest.fixture(scope="module")
def wobbly(street, tmp_path_factory):
    """At 10 frames/s, with a readout of 70 ms."""

    def place(t):
        return pose(0.6 * np.sin(t / 3), z=0.45 * t, yaw=7 * np.sin(t / 2), pitch=2.5 * np.sin(t / 1.3))

    def strip(k, top):
        camera = Camera(SMALL.fx, SMALL.fy, SMALL.cx, SMALL.cy - top, size=(400, 20))
        return photograph(street, place(k + 0.7 * (top - 140) / 300), camera, k)

    folder = saved(
        tmp_path_factory.mktemp("wobbly"), [np.vstack([strip(k, y) for y in range(0, 300, 20)]) for k in range(20)]
    )
    np.savetxt(folder / "truth.txt", [place(k)[:3].ravel() for k in range(20)])
    return "--input", folder, *INTRINSICS, "--truth", folder / "truth.txt", "--scale", "relative"


def test_a_rolling_shutter_is_found_and_correcting_it_pays(wobbly, tmp_path):
    found, given, ignored = (
        track(tmp_path / f"with{ms}", *wobbly, *["--readout", ms] * (ms != "")) for ms in ("", 70, 0)
    )
    assert [run["camera"]["readout_ms"] for run in (found, given, ignored)] == [pytest.approx(70, rel=0.2), 70, 0]
    assert max(run["modes"]["sift"]["ate_m"] for run in (found, given)) < 0.5 * ignored["modes"]["sift"]["ate_m"]


@pytest.mark.parametrize(
    ("flags", "heights", "most_m"), [((), True, 0.3), ((), False, 0.3), (("--no-map",), True, 1.5)]
)
def test_gps_gives_metres_and_heading_past_a_bad_fix_and_a_gap(drive, tmp_path, flags, heights, most_m):
    true = np.array(DRIVE)[:, :3, 3] @ EASTWARDS.T
    noisy, kept = true + np.random.default_rng(0).normal(0, 0.4, true.shape), np.r_[0:14, 22:40]
    noisy[5, 1] += 40.0
    log = write_log(tmp_path / "gps.csv", noisy[kept], kept.astype(float), heights)
    metrics = track(tmp_path, "--input", drive, *INTRINSICS, "--fps", 1, "--gps", log, *flags)
    assert np.sqrt(np.mean(np.sum((track_on_earth(tmp_path) - true) ** 2, axis=1))) < most_m
    assert metrics["scale"] == "gps" and np.linalg.norm(positions(tmp_path)[-1]) == pytest.approx(35.1, rel=0.05)
    notes = " ".join(metrics["notes"])
    assert "lying far off: 1" in notes and "a gap of 9 s" in notes and ("no heights" in notes) != heights
    assert not positions(tmp_path)[0].any() and '"fixes": [' in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("flag", ["--map", "--no-map"])
def test_a_path_too_short_for_its_gps_is_not_called_metres(drive, tmp_path, flag):
    log = write_log(tmp_path / "gps.csv", np.random.default_rng(0).normal(0, 3, (12, 3)), np.arange(12.0))
    metrics = track(tmp_path, "--input", drive, *INTRINSICS, "--fps", 1, "--frames", ":12", "--gps", log, flag)
    assert metrics["scale"] == "relative" and "too short for its GPS" in " ".join(metrics["notes"])
    assert ",gps," not in (tmp_path / "sift/steps.csv").read_text() and not (tmp_path / "track.gpx").exists()


def test_photos_bring_their_own_lens_times_and_places(drive, tmp_path):
    true = np.array(DRIVE)[::2, :3, 3] @ EASTWARDS.T
    for k, (latitude, longitude, height) in enumerate(zip(*pymap3d.enu2geodetic(*true.T, *ORIGIN), strict=True)):
        exif = Image.Exif()
        exif.get_ifd(IFD.Exif).update(
            {Base.FocalLengthIn35mmFilm: 23, Base.DateTimeOriginal: f"2024:05:31 14:30:{2 * k:02}"}
        )
        sides = {GPS.GPSLatitudeRef: "N", GPS.GPSLongitudeRef: "E", GPS.GPSAltitude: height}
        angles = {
            GPS.GPSLatitude: (49, 0, 0.5 + 3600 * (latitude - 49)),
            GPS.GPSLongitude: (8, 24, 3600 * (longitude - 8.4) + 1),
        }
        exif[IFD.GPSInfo] = sides | angles
        Image.open(drive / f"{2 * k:03}.png").save(tmp_path / f"IMG_{(9990 + k) % 10000:04}.jpg", exif=exif, quality=95)
    metrics = track(out := tmp_path / "out", "--input", tmp_path, "--mode", "sift")
    assert metrics["camera"]["origin"].startswith("the photos' EXIF") and metrics["scale"] == "gps"
    np.testing.assert_allclose(np.diff(track_on_earth(out), axis=0), np.diff(true, axis=0), atol=0.15)
    assert "<time>2024-05-31T14:30:38.000Z</time>" in (out / "track.gpx").read_text()


def test_subtitles_of_the_videos_name_are_found_unasked(drive, tmp_path):
    video, cues = cv2.VideoWriter(str(tmp_path / "DJI_1.avi"), cv2.VideoWriter.fourcc(*"MJPG"), 2, SMALL.size), ""
    for k, place in enumerate(DRIVE):
        video.write(cv2.imread(str(drive / f"{k:03}.png")))
        where = "[latitude: {:.8f}] [longitude: {:.8f}]".format(
            *pymap3d.enu2geodetic(*EASTWARDS @ place[:3, 3], *ORIGIN)
        )
        cues += f"{k + 1}\n00:00:{k // 2:02},{k % 2 * 500:03} --> 00:01:00,000\n{where}\n\n"
    video.release()
    (tmp_path / "DJI_1.SRT").write_text(cues)
    assert track(tmp_path / "out", "--input", tmp_path / "DJI_1.avi", *INTRINSICS)["scale"] == "gps"
    assert track_on_earth(tmp_path / "out")[-1] == pytest.approx(EASTWARDS @ DRIVE[-1][:3, 3], abs=0.3)


def test_a_road_that_is_never_seen_gives_no_metres(drive, tmp_path, capsys):
    images = [cv2.imread(str(drive / f"{k:03}.png"), 0) for k in range(8)]
    for image in images:
        image[160:] = 90
    metrics = track(tmp_path / "out", "--input", saved(tmp_path, images), *INTRINSICS, "--camera-height", 1.65)
    assert metrics["scale"] == "relative" and "Distance (units)" in capsys.readouterr().out


def test_the_steps_before_the_road_is_first_seen_are_brought_to_metres_too(street, tmp_path):
    images = filmed(street, [pose(z=0.5 * k) for k in range(10)])
    for image in images[:4]:
        image[160:] = 90
    track(tmp_path / "out", "--input", saved(tmp_path, images), *INTRINSICS, "--camera-height", 1.65)
    np.testing.assert_allclose(np.diff(positions(tmp_path / "out")[:, 2]), 0.5, rtol=0.08)


def test_a_rolling_shutter_turns_the_map_on_and_a_global_one_does_not(wobbly, drive, tmp_path):
    found, refused = (track(tmp_path / flag, *wobbly[:-2], *flag.split()) for flag in ("--seed 0", "--no-map"))
    assert found["scale"] == "truth" and "a map is kept" in " ".join(found["notes"])
    assert "keyframes" not in refused["modes"]["sift"]
    assert found["modes"]["sift"]["ate_m"] < 0.5 * refused["modes"]["sift"]["ate_m"]
    plain = track(tmp_path / "plain", "--input", drive, *INTRINSICS, "--camera-height", 1.65, "--frames", ":20")
    assert "keyframes" not in plain["modes"]["sift"]
