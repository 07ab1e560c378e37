from dataclasses import replace

import cv2
import numpy as np
import pytest

from vo_app.errors import InputError
from vo_app.formats.calibration.reader import fit_to_frames, read_calibration
from vo_app.geometry.camera import Camera

PINHOLE = Camera(500.5, 510.0, 320.25, 240.0)
RADTAN = replace(PINHOLE, lens="radtan", distortion=(-0.25, 0.5, 1e-5, 0.0), size=(640, 480))
FISHEYE = replace(RADTAN, lens="fisheye")
PROJECTION = "500.5 0 320.25 0 0 510 240 0 0 0 1 0"
KALIBR = """cam0:
  camera_model: pinhole
  intrinsics: [500.5, 510, 320.25, 240]
  distortion_model: radtan
  distortion_coeffs: [-0.25, 0.5, 1e-5, 0]
  resolution: [640, 480]
cam1:
  intrinsics: [1, 1, 1, 1]
"""
ROS = """image_width: 640
image_height: 480
camera_matrix: {rows: 3, cols: 3, data: [500.5, 0, 320.25, 0, 510, 240, 0, 0, 1]}
distortion_model: equidistant
distortion_coefficients: {rows: 1, cols: 4, data: [-0.25, 0.5, 1e-5, 0]}
"""
ROS_INI = """[image]
width
640
height
480
[left]
camera matrix
500.5 0 320.25
0 510 240
0 0 1
distortion
-0.25 0.5 1e-5 0
"""
ORB_SLAM = """%YAML:1.0
Camera.type: "KannalaBrandt8"
Camera1.fx: 500.5
Camera1.fy: 510
Camera1.cx: 320.25
Camera1.cy: 240
Camera1.k1: -0.25
Camera1.k2: 0.5
Camera1.k3: 1e-5
Camera.width: 640
Camera.height: 480
"""
BY_LINES = {
    "kitti": (f"P0: {PROJECTION}\n", PINHOLE),
    "kitti without labels": (f"{PROJECTION}\n{PROJECTION.replace('510', '9')}\n", PINHOLE),
    "matrix": ("500.5 0 320.25\n0 510 240\n0 0 1\n", PINHOLE),
    "colmap": ("1 OPENCV 640 480 500.5 510 320.75 240.5 -0.25 0.5 1e-5 0\n", RADTAN),
    "ros ini": (ROS_INI, RADTAN),
}
EXAMPLES = BY_LINES | {"kalibr": (KALIBR, RADTAN), "ros": (ROS, FISHEYE), "orb-slam": (ORB_SLAM, FISHEYE)}


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "camera.yaml").write_bytes(text.encode(encoding))
    return read_calibration(tmp_path / "camera.yaml")


@pytest.mark.parametrize("name", EXAMPLES)
def test_each_tools_file_is_read_in_any_case_encoding_and_under_a_title(tmp_path, name):
    text, camera = EXAMPLES[name]
    assert read(tmp_path, text) == camera
    assert read(tmp_path, "My camera\n\n" + text.upper().replace("\n", "\r\n"), "utf-16") == camera


@pytest.mark.parametrize("name", BY_LINES)
@pytest.mark.parametrize("separator", [";", "\t", " "])
def test_decimal_commas_change_nothing(tmp_path, name, separator):
    text, camera = BY_LINES[name]
    assert read(tmp_path, text.replace(".", ",").replace(" ", separator)) == camera


@pytest.mark.parametrize("suffix", [".yaml", ".xml", ".json"])
def test_what_opencv_writes_is_read_whatever_its_name(tmp_path, suffix):
    storage = cv2.FileStorage(suffix, cv2.FILE_STORAGE_WRITE | cv2.FILE_STORAGE_MEMORY)
    storage.write("image_width", 640)
    storage.write("image_height", 480)
    storage.write("camera_matrix", RADTAN.K)
    storage.write("distortion_coefficients", np.array([RADTAN.distortion]))
    assert read(tmp_path, storage.releaseAndGetString()) == RADTAN


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (KALIBR.replace("pinhole", "omni"), "lens model 'omni'"),
        (KALIBR.replace("radtan", "fov"), "lens model 'fov'"),
        (KALIBR.replace("1e-5, 0", "0" + ", 0.1" * 11), "14 coefficients"),
        ("1 THIN_PRISM_FISHEYE 640 480 1 1 1 1\n", "lens model 'THIN_PRISM_FISHEYE'"),
        ("1 SIMPLE_PINHOLE 64 48 50 32 24\n2 SIMPLE_PINHOLE 64 48 60 32 24\n", "2 different cameras"),
        (KALIBR.replace("500.5", "-500.5"), "positive focal lengths"),
        (KALIBR.replace("500.5", "wide"), "in intrinsics, 'wide' is not a number"),
        ("500 0 0\n0 500 0\n320 240 1\n", "no camera matrix"),
        (f"P0: {PROJECTION[:-2]}\n", "line 1: P0 should have 12 numbers"),
        ("rate_hz: 200\n", "holds no intrinsics"),
        ("", "holds no intrinsics"),
    ],
)
def test_a_calibration_that_cannot_be_used_says_why(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


@pytest.mark.parametrize(
    ("name", "fx", "cy", "lens", "k1", "size"),
    [
        ("colmap/cameras.txt", 3688.28, 1943.5, "radtan", -0.00687, (5184, 3888)),
        ("euroc/sensor.yaml", 458.654, 248.375, "radtan", -0.28341, (752, 480)),
        ("euroc/sensor_no_yaml_header.yaml", 458.654, 248.375, "radtan", -0.28341, (752, 480)),
        ("kalibr/camchain-imucam-euroc.yaml", 458.654, 248.375, "radtan", -0.28341, (752, 480)),
        ("kalibr/camchain-imucam-fla.yaml", 606.579, 402.277, "fisheye", -0.0147, (960, 800)),
        ("kalibr/openvins_tum_vi_kalibr_imucam_chain.yaml", 190.978, 256.897, "fisheye", 0.00348, (512, 512)),
        ("kitti_raw/calib_cam_to_cam.txt", 721.538, 172.854, "pinhole", 0, (1242, 375)),
        ("opencv/left_intrinsics.yml", 535.916, 235.571, "radtan", -0.26637, (640, 480)),
        ("opencv/logitech_c270_out.yaml", 1996.170, 239.5, "radtan", 1.81755, (640, 480)),
        ("opencv/out_camera_data.xml", 1199.864, 239.5, "radtan", 0.05101, (640, 480)),
        ("orbslam2/EuRoC.yaml", 458.654, 248.375, "radtan", -0.28341, None),
        ("orbslam2/KITTI00-02.yaml", 718.856, 185.216, "pinhole", 0, None),
        ("orbslam2/TUM1.yaml", 517.306, 255.314, "radtan", 0.26238, None),
        ("orbslam2/TUM3.yaml", 535.4, 247.6, "pinhole", 0, None),
        ("ros/calib5.ini", 369.345, 203.592, "radtan", 0.18954, (640, 480)),
        ("ros/calib8.ini", 369.345, 203.592, "radtan", 0.18954, (640, 480)),
        ("ros/ost.yaml", 596.951, 241.765, "radtan", 0.15885, (640, 480)),
        ("ros/test_calibration.yaml", 1168.68, 252.247, "radtan", -1.04482, (640, 480)),
    ],
)
def test_real_files_give_the_figures_written_in_them(real_data, name, fx, cy, lens, k1, size):
    camera = read_calibration(real_data / "calibration" / name)
    assert (camera.fx, camera.cy, sum(camera.distortion[:1])) == pytest.approx((fx, cy, k1), abs=5e-4)
    assert (camera.lens, camera.size) == (lens, size)


@pytest.mark.parametrize("name", ["calib_imu_to_velo.txt", "calib_velo_to_cam.txt"])
def test_kittis_extrinsics_are_said_to_hold_no_intrinsics(real_data, name):
    with pytest.raises(InputError, match="holds no intrinsics"):
        read_calibration(real_data / "calibration/kitti_raw" / name)


FULL_HD = Camera(1400.0, 1400.0, 959.5, 539.5, size=(1920, 1080))


def test_a_calibration_is_rescaled_to_smaller_frames_with_a_note():
    camera, note = fit_to_frames(FULL_HD, (960, 540))
    assert camera == Camera(700.0, 700.0, 479.5, 269.5, size=(960, 540))
    assert "1920x1080" in note and "rescaled" in note


@pytest.mark.parametrize(("size", "cause"), [((640, 480), "another shape"), ((1080, 1920), "turned")])
def test_a_calibration_for_frames_of_another_shape_is_refused(size, cause):
    with pytest.raises(InputError, match=cause):
        fit_to_frames(FULL_HD, size)


def test_without_a_stated_size_the_principal_point_decides():
    sizeless = replace(FULL_HD, size=None)
    assert fit_to_frames(sizeless, (1920, 1080)) == (FULL_HD, None)
    assert "cropped" in fit_to_frames(sizeless, (1920, 700))[1]
    for size in [(960, 540), (1280, 720), (3840, 2160)]:
        with pytest.raises(InputError, match="states no image size"):
            fit_to_frames(sizeless, size)
