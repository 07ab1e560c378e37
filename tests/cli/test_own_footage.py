"""Recordings that come without a calibration or a truth, with a rolling shutter, or with GPS. All are rendered."""

import json

import cv2
import gpxpy
import numpy as np
import pymap3d
import pytest
from PIL import Image
from PIL.ExifTags import GPS, IFD, Base

from tests.helpers import intrinsics_flag, photograph, pose, positions, read_grey, track, write_kitti_poses
from tests.mapping.scenes import SMALL, WALK, filmed
from vo_app.geometry.camera import Camera

FLAGS = *intrinsics_flag(SMALL), "--mode", "sift"
"""The flags that give the true camera, and run one mode only."""
ORIGIN = 49.0, 8.4, 110.0
"""The latitude and longitude, in degrees, and the height, in metres, at which the street starts."""
DRIVE = [pose(1.5 * np.sin(k / 8), z=0.9 * k, yaw=12 * np.cos(k / 8)) for k in range(40)]
"""The poses of a weaving drive along the street."""
ENU_FROM_STREET = np.array([[0, 0, 1], [-1, 0, 0], [0, -1, 0]])
"""The rotation from the street's axes to east, north and up. The street runs eastwards."""
DRIVE_ENU = np.array(DRIVE)[:, :3, 3] @ ENU_FROM_STREET.T
"""The (40, 3) positions of the drive, in metres east, north and up of the origin."""


def saved(folder, images):
    """Write numbered images into a folder, and return it."""
    folder.mkdir(exist_ok=True)
    for k, image in enumerate(images):
        cv2.imwrite(str(folder / f"{k:03}.png"), image)
    return folder


def geodetic(enu):
    """The (n, 3) latitudes, longitudes and heights of (n, 3) positions east, north and up of the origin."""
    return np.transpose(pymap3d.enu2geodetic(*enu.T, *ORIGIN))


def write_log(path, enu, times_s, heights=True):
    """Write a GPS log of (n, 3) positions as CSV, and return its path."""
    rows = np.c_[1.7e9 + times_s, geodetic(enu)]
    header = "time,lat,lon,alt"
    if not heights:
        rows = rows[:, :3]
        header = "time,lat,lon"
    np.savetxt(path, rows, "%.9f", ",", header=header, comments="")
    return path


def track_on_earth(out):
    """The (n, 3) east, north and up of a run's track.gpx, once it is checked that track.geojson agrees."""
    points = gpxpy.parse((out / "track.gpx").read_text()).tracks[0].segments[0].points
    places = np.array([(point.latitude, point.longitude, point.elevation or ORIGIN[2]) for point in points])
    line = json.loads((out / "track.geojson").read_text())["features"][0]["geometry"]["coordinates"]
    np.testing.assert_allclose(np.array(line)[:, :2], places[:, [1, 0]], atol=1e-8)
    return np.transpose(pymap3d.geodetic2enu(*places.T, *ORIGIN))


@pytest.fixture(scope="module")
def drive(street, tmp_path_factory):
    """A folder with the images of the drive."""
    return saved(tmp_path_factory.mktemp("drive"), filmed(street, DRIVE))


def test_a_turning_walk_reveals_its_own_focal_length(street, tmp_path):
    folder = saved(tmp_path, filmed(street, WALK))
    metrics = track(tmp_path / "out", "--input", folder, "--mode", "sift")
    assert metrics["camera"]["estimated"]
    assert metrics["camera"]["fx"] == pytest.approx(SMALL.fx, rel=0.02)
    assert "the images put it within" in metrics["notes"][-1]
    assert metrics["camera"]["readout_ms"] == 0


def test_a_straight_drive_is_run_on_a_guess_that_is_called_one(street, tmp_path):
    images = filmed(street, [pose(z=0.8 * k) for k in range(10)])
    metrics = track(tmp_path / "out", "--input", saved(tmp_path, images), "--mode", "sift")
    notes = " ".join(metrics["notes"])
    assert "from a guess of 70 degrees" in notes
    assert "hardly reveals it" in notes
    assert positions(tmp_path / "out")[-1] == pytest.approx((0, 0, 9), abs=0.2)


@pytest.fixture(scope="module")
def wobbly(street, tmp_path_factory):
    """The flags for a recording with a truth and a rolling shutter: 10 frames/s, and a readout of 70 ms."""

    def place(t):
        return pose(0.6 * np.sin(t / 3), z=0.45 * t, yaw=7 * np.sin(t / 2), pitch=2.5 * np.sin(t / 1.3))

    def strip(k, top):
        camera = Camera(SMALL.fx, SMALL.fy, SMALL.cx, SMALL.cy - top, size=(400, 20))
        delay_in_frames = 0.7 * (top - 140) / 300
        return photograph(street, place(k + delay_in_frames), camera, k)

    def frame(k):
        return np.vstack([strip(k, top) for top in range(0, 300, 20)])

    folder = saved(tmp_path_factory.mktemp("wobbly"), [frame(k) for k in range(20)])
    write_kitti_poses(folder / "truth.txt", [place(k) for k in range(20)])
    return "--input", folder, *FLAGS, "--truth", folder / "truth.txt"


def test_a_rolling_shutter_is_found_and_correcting_it_pays(wobbly, tmp_path):
    flags = *wobbly, "--scale", "relative"
    found = track(tmp_path / "found", *flags)
    given = track(tmp_path / "given", *flags, "--readout", 70)
    ignored = track(tmp_path / "ignored", *flags, "--readout", 0)
    assert found["camera"]["readout_ms"] == pytest.approx(70, rel=0.2)
    assert given["camera"]["readout_ms"] == 70
    assert ignored["camera"]["readout_ms"] == 0
    uncorrected_m = ignored["modes"]["sift"]["ate_m"]
    assert found["modes"]["sift"]["ate_m"] < 0.5 * uncorrected_m
    assert given["modes"]["sift"]["ate_m"] < 0.5 * uncorrected_m


@pytest.mark.parametrize(
    ("flags", "heights", "most_m"), [((), True, 0.3), ((), False, 0.3), (("--no-map",), True, 1.5)]
)
def test_gps_gives_metres_and_heading_past_a_bad_fix_and_a_gap(drive, tmp_path, flags, heights, most_m):
    noisy = DRIVE_ENU + np.random.default_rng(0).normal(0, 0.4, DRIVE_ENU.shape)
    noisy[5, 1] += 40.0
    kept = np.r_[0:14, 22:40]
    log = write_log(tmp_path / "gps.csv", noisy[kept], kept.astype(float), heights)
    metrics = track(tmp_path, "--input", drive, *FLAGS, "--fps", 1, "--gps", log, *flags)

    squared_errors = np.sum((track_on_earth(tmp_path) - DRIVE_ENU) ** 2, axis=1)
    assert np.sqrt(np.mean(squared_errors)) < most_m
    assert metrics["scale"] == "gps"
    assert np.linalg.norm(positions(tmp_path)[-1]) == pytest.approx(35.1, rel=0.05)
    notes = " ".join(metrics["notes"])
    assert "lying far off: 1" in notes
    assert "a gap of 9 s" in notes
    assert ("no heights" in notes) != heights
    assert not positions(tmp_path)[0].any()
    assert '"fixes": [' in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("flag", ["--map", "--no-map"])
def test_a_path_too_short_for_its_gps_is_not_called_metres(drive, tmp_path, flag):
    noise = np.random.default_rng(0).normal(0, 3, (12, 3))
    log = write_log(tmp_path / "gps.csv", noise, np.arange(12.0))
    metrics = track(tmp_path, "--input", drive, *FLAGS, "--fps", 1, "--frames", ":12", "--gps", log, flag)
    assert metrics["scale"] == "relative"
    assert "too short for its GPS" in " ".join(metrics["notes"])
    assert ",gps," not in (tmp_path / "sift/steps.csv").read_text()
    assert not (tmp_path / "track.gpx").exists()


def exif_of(second, latitude, longitude, height):
    """The EXIF tags of a photo taken near the origin with a 23 mm lens, at this second of 14:30."""
    exif = Image.Exif()
    exif.get_ifd(IFD.Exif).update(
        {Base.FocalLengthIn35mmFilm: 23, Base.DateTimeOriginal: f"2024:05:31 14:30:{second:02}"}
    )
    exif[IFD.GPSInfo] = {
        GPS.GPSLatitudeRef: "N",
        GPS.GPSLongitudeRef: "E",
        GPS.GPSAltitude: height,
        GPS.GPSLatitude: (49, 0, 0.5 + 3600 * (latitude - 49)),
        GPS.GPSLongitude: (8, 24, 3600 * (longitude - 8.4) + 1),
    }
    return exif


def test_photos_bring_their_own_lens_times_and_places(drive, tmp_path):
    true = DRIVE_ENU[::2]
    for k, place in enumerate(geodetic(true)):
        name = f"IMG_{(9990 + k) % 10000:04}.jpg"  # The camera's counter wraps round.
        photo = Image.open(drive / f"{2 * k:03}.png")
        photo.save(tmp_path / name, exif=exif_of(2 * k, *place), quality=95)
    out = tmp_path / "out"
    metrics = track(out, "--input", tmp_path, "--mode", "sift")
    assert metrics["camera"]["origin"].startswith("the photos' EXIF")
    assert metrics["scale"] == "gps"
    np.testing.assert_allclose(np.diff(track_on_earth(out), axis=0), np.diff(true, axis=0), atol=0.15)
    assert "<time>2024-05-31T14:30:38.000Z</time>" in (out / "track.gpx").read_text()


def test_subtitles_of_the_videos_name_are_found_unasked(drive, tmp_path):
    video = cv2.VideoWriter(str(tmp_path / "DJI_1.avi"), cv2.VideoWriter.fourcc(*"MJPG"), 2, SMALL.size)
    cues = []
    for k, (latitude, longitude, _) in enumerate(geodetic(DRIVE_ENU)):
        video.write(cv2.imread(str(drive / f"{k:03}.png")))
        when = f"00:00:{k // 2:02},{k % 2 * 500:03} --> 00:01:00,000"
        where = f"[latitude: {latitude:.8f}] [longitude: {longitude:.8f}]"
        cues.append(f"{k + 1}\n{when}\n{where}\n\n")
    video.release()
    (tmp_path / "DJI_1.SRT").write_text("".join(cues))
    assert track(tmp_path / "out", "--input", tmp_path / "DJI_1.avi", *FLAGS)["scale"] == "gps"
    assert track_on_earth(tmp_path / "out")[-1] == pytest.approx(DRIVE_ENU[-1], abs=0.3)


def test_a_road_that_is_never_seen_gives_no_metres(drive, tmp_path, capsys):
    images = [read_grey(drive / f"{k:03}.png") for k in range(8)]
    for image in images:
        image[160:] = 90
    metrics = track(tmp_path / "out", "--input", saved(tmp_path, images), *FLAGS, "--camera-height", 1.65)
    assert metrics["scale"] == "relative"
    assert "Distance (units)" in capsys.readouterr().out


def test_the_steps_before_the_road_is_first_seen_are_brought_to_metres_too(street, tmp_path):
    images = filmed(street, [pose(z=0.5 * k) for k in range(10)])
    for image in images[:4]:
        image[160:] = 90
    track(tmp_path / "out", "--input", saved(tmp_path, images), *FLAGS, "--camera-height", 1.65)
    np.testing.assert_allclose(np.diff(positions(tmp_path / "out")[:, 2]), 0.5, rtol=0.08)


def test_a_rolling_shutter_turns_the_map_on_and_a_global_one_does_not(wobbly, drive, tmp_path):
    found = track(tmp_path / "found", *wobbly, "--seed", 0)
    refused = track(tmp_path / "refused", *wobbly, "--no-map")
    assert found["scale"] == "truth"
    assert "a map is kept" in " ".join(found["notes"])
    assert "keyframes" not in refused["modes"]["sift"]
    assert found["modes"]["sift"]["ate_m"] < 0.5 * refused["modes"]["sift"]["ate_m"]
    plain = track(tmp_path / "plain", "--input", drive, *FLAGS, "--camera-height", 1.65, "--frames", ":20")
    assert "keyframes" not in plain["modes"]["sift"]
