"""Recognising and opening plain folders, and the layouts of TUM, EuRoC and KITTI's raw data."""

import cv2
import numpy as np
import pytest

from vo_app.datasets.layouts.detect import open_input
from vo_app.datasets.truth import read_truth
from vo_app.errors import InputError

ALL = slice(None)
"""The choice of every frame."""
BODY_FROM_CAMERA = np.array([[0, 0, 1, 0.5], [-1, 0, 0, 0], [0, -1, 0, 0], [0, 0, 0, 1]])
"""A camera that looks along the body's x, 0.5 m ahead of its origin. The body's z is up."""
WORLD_FROM_CAMERA = np.array([[1, 0, 0, 1], [0, 0, 1, 2.5], [0, -1, 0, 3], [0, 0, 0, 1]])
"""The pose of that camera when the body is at (1, 2, 3) and has turned left by 90 degrees."""


def write(path, text):
    """Write a text file, making its folders, and return its path."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    return path


def write_images(folder, names, shape=(48, 64)):
    """Write an image for each name, as bright as its place in `names`, and return the folder."""
    folder.mkdir(parents=True, exist_ok=True)
    for index, name in enumerate(names):
        _, png = cv2.imencode(".png", np.full(shape, index, np.uint8))
        (folder / name).write_bytes(png.tobytes())
    return folder


def true_poses(recording):
    """Return the true pose of each frame, or None where there is none."""
    return [recording.truth.world_from_camera(frame.number, frame.time_s) for frame in recording.footage]


def test_a_folder_is_read_in_natural_order_without_its_strays(tmp_path):
    names = ["1.png", "2.png", "3.PNG", "10.png", "._1.png", "Thumbs.db", "mask.png"]
    folder = write_images(tmp_path / "my café", names)
    recording = open_input(folder, ALL)
    assert [(frame.number, frame.read()[0, 0]) for frame in recording.footage] == [(n, n) for n in range(4)]
    assert recording.name == "my-café"
    assert recording.camera is None
    assert recording.truth is None
    assert "mask.png" in recording.notes[0]
    assert "10 Hz" in recording.notes[1]


def test_names_that_count_from_zero_are_frame_numbers(tmp_path):
    footage = open_input(write_images(tmp_path, ["0.png", "1.png", "3.png"]), ALL).footage
    assert [frame.number for frame in footage] == [0, 1, 3]


@pytest.mark.parametrize("stems", [("1305031229.25", "1305031229.5"), ("1305031229250000000", "1305031229500000000")])
def test_names_that_are_timestamps_give_the_order_and_the_times(tmp_path, stems):
    footage = open_input(write_images(tmp_path, [f"{stem}.png" for stem in stems]), ALL).footage
    assert [frame.time_s - 1305031229 for frame in footage] == pytest.approx([0.25, 0.5], abs=1e-6)
    assert [frame.read()[0, 0] for frame in footage] == [0, 1]


@pytest.mark.parametrize(
    ("stems", "times_s"),
    [
        (("t0.05", "t0.15", "t0.2", "t1.0"), (0.05, 0.15, 0.2, 1.0)),
        (("left_1305031229.25", "left_1305031229.5"), (1305031229.25, 1305031229.5)),
        (("take1.001", "take1.002"), (0.0, 0.1)),
        (("take1.9", "take1.10", "take1.11"), (0.0, 0.1, 0.2)),
    ],
)
def test_a_decimal_in_the_names_is_a_time_unless_it_counts_frames(tmp_path, stems, times_s):
    footage = open_input(write_images(tmp_path, [f"{stem}.png" for stem in stems]), ALL).footage
    assert [frame.time_s for frame in footage] == pytest.approx(times_s, abs=1e-6)
    assert [frame.read()[0, 0] for frame in footage] == list(range(len(stems)))


@pytest.mark.parametrize("patterns", [("{}.rgb.png", "{}.depth.png"), ("left_{}.png", "right_{}.png")])
def test_of_two_streams_in_one_folder_only_the_camera_is_played(tmp_path, patterns):
    names = [pattern.format(number) for pattern in patterns for number in range(3)]
    recording = open_input(write_images(tmp_path, names), ALL)
    assert [frame.read()[0, 0] for frame in recording.footage] == [0, 1, 2]
    assert f"Skipped {patterns[1].format(0)}" in recording.notes[0]


@pytest.mark.parametrize(
    ("name", "message"),
    [("absent", "does not exist"), ("", "holds no images"), ("a/1.png", "single image"), ("b", "No frame can be read")],
)
def test_a_path_without_footage_says_what_it_is(tmp_path, name, message):
    write_images(tmp_path / "a", ["1.png"])
    write(tmp_path / "b/1.png", "")
    with pytest.raises(InputError, match=message):
        open_input(tmp_path / name, ALL)


@pytest.mark.parametrize(
    ("name", "fx"), [("rgbd_dataset_freiburg2_desk", 520.9), ("fr3_office", 535.4), ("mine", None)]
)
def test_tum_gets_its_published_camera_by_name_and_interpolated_truth(tmp_path, name, fx):
    write_images(tmp_path / name / "rgb", ["a.png", "b.png"], (480, 640))
    write(tmp_path / name / "rgb.txt", "# timestamp filename\n5.01 rgb/a.png\n5.05 rgb/b.png\n")
    write(tmp_path / name / "groundtruth.txt", "5.00 0 0 0 0 0 0 1\n5.04 4 0 0 0 0 0 1\n")
    recording = open_input(tmp_path / name, ALL)
    covered, beyond = true_poses(recording)
    assert covered[0, 3] == pytest.approx(1)
    assert beyond is None
    if fx is None:
        assert recording.camera is None
        assert "folder's name" in recording.notes[0]
    else:
        assert recording.camera.fx == fx
        assert "folder's name" in recording.calibration.origin


@pytest.fixture
def euroc(tmp_path):
    """The mav0 folder of an EuRoC recording of one frame, whose true pose is `WORLD_FROM_CAMERA`."""
    mav = tmp_path / "V9_01/mav0"
    write_images(mav / "cam0/data", ["7.png"])
    write(mav / "cam0/data.csv", "#timestamp [ns],filename\r\n7000000000,7.png\r\n")
    write(
        mav / "cam0/sensor.yaml",
        f"T_BS:\n  data: {BODY_FROM_CAMERA.ravel().tolist()}\nintrinsics: [50, 51, 32, 24]\nresolution: [64, 48]\n",
    )
    write(mav / "state_groundtruth_estimate0/data.csv", "7000000000,1,2,3,0.7071068,0,0,0.7071068" + ",0" * 9)
    return mav


@pytest.mark.parametrize("place", ["..", ".", "cam0", "cam0/data"])
def test_eurocs_truth_is_moved_from_the_body_to_the_camera(euroc, place):
    recording = open_input(euroc / place, ALL)
    assert recording.name == "euroc-V9_01"
    assert recording.camera.fy == 51
    np.testing.assert_allclose(true_poses(recording), [WORLD_FROM_CAMERA], atol=1e-9)


def test_a_body_csv_given_as_truth_is_moved_too_or_says_why_not(euroc, tmp_path):
    in_place = euroc / "state_groundtruth_estimate0/data.csv"
    loose = write(tmp_path / "elsewhere/truth.csv", in_place.read_text())
    for truth in (read_truth(in_place), read_truth(loose, euroc.parent)):
        np.testing.assert_allclose(truth.world_from_camera(0, 7.0), WORLD_FROM_CAMERA, atol=1e-9)
    notes = []
    unmoved = read_truth(loose, notes=notes)
    assert unmoved.world_from_camera(0, 7.0)[:3, 3].tolist() == [1, 2, 3]
    assert "taken to be the camera's" in notes[-1]


def test_a_damaged_first_row_of_an_index_is_not_taken_for_a_title(euroc):
    write(euroc / "cam0/data.csv", "n/a,6.png\n7000000000,7.png\n")
    with pytest.raises(InputError, match="line 1"):
        open_input(euroc, ALL)


@pytest.mark.parametrize(("index", "east_m"), [(0, 0), (2, -0.06)])
def test_kitti_raw_truth_is_the_cameras_pose_in_metres(tmp_path, index, east_m):
    drive = tmp_path / "2011_09_26_drive_0001_sync"
    write_images(drive / f"image_0{index}/data", ["0000000000.png", "0000000001.png"])
    write(drive / f"image_0{index}/timestamps.txt", "2011-09-26 13:02:25.950000000\n2011-09-26 13:02:26.050000000\n")
    for n in range(2):  # Heading north, 1e-5 degrees of latitude (1.113 m) a frame.
        write(drive / f"oxts/data/{n:010}.txt", f"{49 + n * 1e-5} 8.4 110 0 0 {np.pi / 2}" + " 0" * 24)
    write(tmp_path / "calib_imu_to_velo.txt", "R: 1 0 0 0 1 0 0 0 1\nT: -0.8 0 -0.7\n")
    write(tmp_path / "calib_velo_to_cam.txt", "R: 0 -1 0 0 0 -1 1 0 0\nT: 0 0 -0.3\n")
    write(
        tmp_path / "calib_cam_to_cam.txt",
        "calib_time: 09-Jan-2012 13:57:47\nR_rect_00: 1 0 0 0 1 0 0 0 1\n"
        "P_rect_00: 50 0 32 0 0 50 24 0 0 0 1 0\nP_rect_02: 50 0 32 3 0 50 24 0 0 0 1 0\n",
    )
    recording = open_input(drive, ALL)
    first, second = true_poses(recording)
    np.testing.assert_allclose(first[:3], np.c_[WORLD_FROM_CAMERA[:3, :3], [east_m, 1.1, 0.7]], atol=1e-9)
    np.testing.assert_allclose(second[:3, 3] - first[:3, 3], [0, 1.113, 0], atol=1e-3)
    assert np.diff([frame.time_s for frame in recording.footage]) == pytest.approx([0.1], abs=1e-6)
    assert recording.camera.fx == 50
    assert recording.camera_height_m == 1.65


@pytest.mark.parametrize(
    ("name", "count", "fx"), [("euroc/moving", 90, 458.654), ("tum/rgbd_dataset_freiburg1_rpy", 60, 517.3)]
)
def test_real_recordings_have_a_camera_and_truth_for_every_frame(real_data, name, count, fx):
    recording = open_input(real_data / name, ALL)
    assert np.shape(true_poses(recording)) == (count, 4, 4)
    assert recording.camera.fx == fx
