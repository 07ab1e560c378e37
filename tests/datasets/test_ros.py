"""Opening ROS recordings, and using their topics as truth, speeds and GPS."""

from dataclasses import replace

import cv2
import numpy as np
import pytest

from tests.helpers import CAMERA, positions, run_cli, track
from vo_app.datasets.bag import open_bag
from vo_app.errors import InputError
from vo_app.formats.reading.rotations import to_quaternion
from vo_app.formats.trajectories import read_trajectory
from vo_app.geometry.poses import inverse, rigid

pytest.importorskip("rosbags", reason="rosbags is not installed (the extra `ros`)")
from tests.bags import camera_info, header, image, write_bag

STORAGES = pytest.mark.parametrize("storage", ["ros1", "sqlite3", "mcap"])
"""Runs a test once for each format of bag."""
ALL = slice(None)
"""The choice of every frame."""
BGR = np.full((8, 12, 3), (200, 100, 20), np.uint8)
"""A small image of one colour."""
BODY_FROM_CAMERA = rigid(np.array([[0, 0, 1], [-1, 0, 0], [0, -1, 0.0]]), np.array([1.0, 0.0, 1.5]))
"""A camera that looks along the body's x, 1 m ahead of its origin and 1.5 m above it."""


def frames_of(kitti):
    """Return the frames of a KITTI sequence as messages, at 10 Hz from the time 100 s."""
    messages = []
    for number, file in enumerate(sorted((kitti / "sequences/00/image_0").iterdir())):
        pixels = cv2.imread(str(file), cv2.IMREAD_GRAYSCALE)
        messages.append(("/cam/image_raw", *image(100 + 0.1 * number, pixels)))
    return messages


def position_of(pose):
    """Return the values of a message with the translation of a (4, 4) pose."""
    return dict(zip("xyz", pose[:3, 3], strict=True))


def quaternion_of(pose):
    """Return the values of a message with the rotation of a (4, 4) pose."""
    return dict(zip("xyzw", to_quaternion(pose), strict=True))


def static_transform():
    """Return the message that states `BODY_FROM_CAMERA`."""
    transform = {"translation": position_of(BODY_FROM_CAMERA), "rotation": quaternion_of(BODY_FROM_CAMERA)}
    link = {"header": header(1, "base"), "child_frame_id": "camera", "transform": transform}
    return "/tf_static", "tf2_msgs/msg/TFMessage", {"transforms": [link]}


def odometry(time_s, world_from_camera):
    """Return a message with the body's pose and its speed."""
    world_from_body = world_from_camera @ inverse(BODY_FROM_CAMERA)
    values = {
        "header": header(time_s),
        "child_frame_id": "base",
        "pose": {"pose": {"position": position_of(world_from_body), "orientation": quaternion_of(world_from_body)}},
        "twist": {"twist": {"linear": {"x": 8.1}}},
    }
    return "/odom", "nav_msgs/msg/Odometry", values


def gps_fix(time_s, world_from_camera):
    """Return a message with the camera's position, in a world whose x is east and whose z is north."""
    east_m, _, north_m = world_from_camera[:3, 3]
    values = {"header": header(time_s), "latitude": 49 + north_m / 111_200, "longitude": 8 + east_m / 73_200}
    return "/fix", "sensor_msgs/msg/NavSatFix", values


@STORAGES
def test_a_bag_gives_the_poses_of_the_folder_that_it_was_written_from(kitti, tmp_path, storage):
    bag = write_bag(tmp_path / "drive", storage, [("/cam/camera_info", *camera_info(CAMERA)), *frames_of(kitti)])
    track(tmp_path / "bag", "--input", bag if storage == "ros1" else bag.parent, "--mode", "sift")
    track(tmp_path / "folder", "--seq", "00", "--data", kitti, "--scale", "relative", "--mode", "sift")
    np.testing.assert_allclose(positions(tmp_path / "bag"), positions(tmp_path / "folder"), atol=1e-6)
    assert np.loadtxt(tmp_path / "bag/sift/poses_tum.txt")[3, 0] == pytest.approx(100.3)


@STORAGES
def test_a_bag_that_is_cut_off_says_so_and_gives_its_whole_part(kitti, tmp_path, storage):
    bag = write_bag(tmp_path / "drive", storage, frames_of(kitti))
    bag.write_bytes(bag.read_bytes()[: bag.stat().st_size * 3 // 4])
    recording = open_bag(bag, ALL, None, False)
    assert "cut off" in recording.notes[0]
    images = [frame.read() for frame in recording.footage]
    assert 5 <= len(images) <= 9


def test_topics_stand_for_a_truth_speeds_and_gps(kitti, tmp_path):
    messages = [("/cam/camera_info", *camera_info(CAMERA)), static_transform()]
    for number, pose in enumerate(read_trajectory(kitti / "poses/00.txt").poses):
        time_s = 100 + 0.1 * number
        messages.append(odometry(time_s, pose))
        messages.append(gps_fix(time_s, pose))
    bag = write_bag(tmp_path / "drive", "mcap", messages + frames_of(kitti))

    flags = ("--input", bag, "--mode", "sift")
    flags_of_scale = {"truth": (), "speed": ("--speeds", "odom"), "gps": ("--gps", "/fix")}
    for scale, scale_flags in flags_of_scale.items():
        summary = track(tmp_path / scale, *flags, "--truth", "/odom", "--scale", scale, *scale_flags)
        assert summary["modes"]["sift"]["ate_m"] < 0.1
    assert run_cli(*flags, "--truth", "/fix", "--out", tmp_path / "none") == 2


@pytest.mark.parametrize(
    ("pixels", "encoding"),
    [
        (BGR, "bgr8"),
        (BGR[:, :, ::-1], "rgb8"),
        (np.dstack([BGR[:, :, ::-1], BGR[:, :, :1]]), "rgba8"),
        ((BGR.astype(np.uint16) * 256).astype(">u2"), "bgr16"),
        (np.tile(np.array([[20, 100], [100, 200]], np.uint8), (4, 6)), "bayer_rggb8"),
        (np.tile(np.array([[100, 200], [20, 100]], np.uint16) * 16, (4, 6)), "bayer_gbrg16"),
        (BGR, "compressed"),
    ],
)
def test_every_encoding_gives_the_same_colour_with_padded_rows(tmp_path, pixels, encoding):
    message = image(5, pixels, encoding, padding=3)
    if encoding == "compressed":
        message = "sensor_msgs/msg/CompressedImage", {"format": "bgr8; png", "data": cv2.imencode(".png", pixels)[1]}
    bag = write_bag(tmp_path / "one", "ros1", [("/image", *message)])
    (frame,) = open_bag(bag, ALL, None, False).footage
    assert frame.read_colour()[4, 6].tolist() == [200, 100, 20]
    assert frame.read()[4, 6] in (87, 88)


def test_of_several_topics_one_must_be_chosen_and_its_name_says_which_camera_it_has(tmp_path):
    small = CAMERA.resized((12, 8))
    raw = replace(small, lens="radtan", distortion=(0.1, 0, 0, 0, 0))
    rectified = replace(small, fx=5.0)
    messages = [(f"/left/{name}", *image(1, BGR, "bgr8")) for name in ("image_raw", "image_rect")]
    bag = write_bag(tmp_path / "two", "sqlite3", [*messages, ("/left/camera_info", *camera_info(raw, rectified))])
    with pytest.raises(InputError, match="--topic: /left/image_raw, /left/image_rect"):
        open_bag(bag, ALL, None, False)
    assert open_bag(bag, ALL, "left/image_raw", False).camera == raw
    assert open_bag(bag, ALL, "left/image_rect", False).camera == rectified


@pytest.mark.parametrize(
    ("name", "topic", "frames", "fx"),
    [
        ("roboto_tiny_svo.bag", None, 10, 414.5),
        ("fiducials_aruco_images.bag", None, 1, 1014.3),
        ("roboto_tiny.mcap", "/dvs/image_raw", 4, None),
        ("ctu_compressed.bag", "/spot/camera/hand_color/image/compressed", 1, None),
    ],
)
def test_real_bags_are_read(real_data, name, topic, frames, fx):
    recording = open_bag(real_data / "bags" / name, ALL, topic, False)
    assert len([frame for frame in recording.footage if frame.read().std() > 5]) == frames
    if fx is None:
        assert recording.camera is None
    else:
        assert round(recording.camera.fx, 1) == fx


def test_a_bag_without_images_says_what_it_has(real_data):
    with pytest.raises(InputError, match=r"holds no images.* /turtle1/pose"):
        open_bag(real_data / "bags/roboto_tiny.db3", ALL, None, False)
