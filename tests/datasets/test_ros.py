from dataclasses import replace

import cv2
import numpy as np
import pytest

from tests.helpers import CAMERA, positions, run_cli, track
from vo_app.datasets.bag import open_bag
from vo_app.errors import InputError
from vo_app.formats.rotations import to_quaternion
from vo_app.formats.trajectories import read_trajectory
from vo_app.geometry.poses import inverse, rigid

pytest.importorskip("rosbags", reason="rosbags is not installed (the extra `ros`)")
from tests.bags import camera_info, header, image, write_bag

STORAGES = pytest.mark.parametrize("storage", ["ros1", "sqlite3", "mcap"])
ALL, BGR = slice(None), np.full((8, 12, 3), (200, 100, 20), np.uint8)
BODY_FROM_CAMERA = rigid(np.array([[0, 0, 1], [-1, 0, 0], [0, -1, 0.0]]), np.array([1.0, 0.0, 1.5]))


def frames_of(kitti):
    files = sorted((kitti / "sequences/00/image_0").iterdir())
    return [("/cam/image_raw", *image(100 + 0.1 * k, cv2.imread(str(file), 0))) for k, file in enumerate(files)]


def parts_of(pose):
    return dict(zip("xyz", pose[:3, 3], strict=True)), dict(zip("xyzw", to_quaternion(pose), strict=True))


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
    assert "cut off" in recording.notes[0] and 5 <= len([frame.read() for frame in recording.footage]) <= 9


def test_topics_stand_for_a_truth_speeds_and_gps(kitti, tmp_path):
    true = read_trajectory(kitti / "poses/00.txt").poses
    link = dict(zip(("translation", "rotation"), parts_of(BODY_FROM_CAMERA), strict=True))
    link = {"header": header(1, "base"), "child_frame_id": "camera", "transform": link}
    messages = [
        ("/cam/camera_info", *camera_info(CAMERA)),
        ("/tf_static", "tf2_msgs/msg/TFMessage", {"transforms": [link]}),
    ]
    for k, pose in enumerate(true @ inverse(BODY_FROM_CAMERA)):
        place, stamp = dict(zip(("position", "orientation"), parts_of(pose), strict=True)), header(100 + 0.1 * k)
        odometry = {
            "header": stamp,
            "child_frame_id": "base",
            "pose": {"pose": place},
            "twist": {"twist": {"linear": {"x": 8.1}}},
        }
        fix = {"header": stamp, "latitude": 49 + true[k, 2, 3] / 111_200, "longitude": 8 + true[k, 0, 3] / 73_200}
        messages += [("/odom", "nav_msgs/msg/Odometry", odometry), ("/fix", "sensor_msgs/msg/NavSatFix", fix)]
    flags = (
        "--input",
        write_bag(tmp_path / "drive", "mcap", messages + frames_of(kitti)),
        "--mode",
        "sift",
        "--truth",
        "/odom",
    )
    for name, more in {"truth": (), "speed": ("--speeds", "odom"), "gps": ("--gps", "/fix")}.items():
        assert track(tmp_path / name, *flags, "--scale", name, *more)["modes"]["sift"]["ate_m"] < 0.1
    assert run_cli(*flags[:-1], "/fix", "--out", tmp_path / "none") == 2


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
    (frame,) = open_bag(write_bag(tmp_path / "one", "ros1", [("/image", *message)]), ALL, None, False).footage
    assert frame.read_colour()[4, 6].tolist() == [200, 100, 20] and frame.read()[4, 6] in (87, 88)


def test_of_several_topics_one_must_be_chosen_and_its_name_says_which_camera_it_has(tmp_path):
    raw, flat = (
        replace(CAMERA.resized((12, 8)), lens="radtan", distortion=(0.1, 0, 0, 0, 0)),
        replace(CAMERA.resized((12, 8)), fx=5.0),
    )
    messages = [(f"/left/{name}", *image(1, BGR, "bgr8")) for name in ("image_raw", "image_rect")]
    bag = write_bag(tmp_path / "two", "sqlite3", [*messages, ("/left/camera_info", *camera_info(raw, flat))])
    with pytest.raises(InputError, match="--topic: /left/image_raw, /left/image_rect"):
        open_bag(bag, ALL, None, False)
    assert [open_bag(bag, ALL, f"left/image_{kind}", False).camera for kind in ("raw", "rect")] == [raw, flat]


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
    assert (recording.camera and round(recording.camera.fx, 1)) == fx


def test_a_bag_without_images_says_what_it_has(real_data):
    with pytest.raises(InputError, match=r"holds no images.* /turtle1/pose"):
        open_bag(real_data / "bags/roboto_tiny.db3", ALL, None, False)
