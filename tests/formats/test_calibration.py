"""Reading the calibration files of other tools, and fitting a camera to the frames."""

from dataclasses import replace

import cv2
import numpy as np
import pytest

from tests.formats.calibration_samples import (
    BASALT,
    EXAMPLES,
    GYROFLOW,
    INTRINSICS,
    KALIBR,
    LINE_BASED_EXAMPLES,
    MATRIX,
    NERFSTUDIO,
    PROJECTION,
    RADTAN,
    REALSENSE,
    ROS,
    ROS_INI,
    VINS,
)
from vo_app.errors import InputError
from vo_app.formats.calibration.common.cameras import fit_to_frames
from vo_app.formats.calibration.reader import load_calibration
from vo_app.formats.calibration.writer import camera_yaml
from vo_app.geometry.camera import Camera
from vo_app.geometry.lens import distort, undistort_keypoints

FULL_HD = Camera(1400.0, 1400.0, 959.5, 539.5, size=(1920, 1080))
"""A centred camera, to be fitted to frames of other sizes."""


def read_calibration(path, **options):
    """Read a file's camera, without warning of what was assumed."""
    return load_calibration(path, **options).camera


def read(tmp_path, text, encoding="utf-8"):
    """Save the text as a calibration file, and read its camera."""
    (tmp_path / "camera.yaml").write_bytes(text.encode(encoding))
    return read_calibration(tmp_path / "camera.yaml")


@pytest.mark.parametrize("name", EXAMPLES)
def test_each_tools_file_is_read_in_any_case_encoding_and_under_a_title(tmp_path, name):
    text, camera = EXAMPLES[name]
    assert read(tmp_path, text) == camera
    titled_in_capitals = "My camera\n\n" + text.upper().replace("\n", "\r\n")
    assert read(tmp_path, titled_in_capitals, "utf-16") == camera


@pytest.mark.parametrize("name", LINE_BASED_EXAMPLES)
@pytest.mark.parametrize("separator", [";", "\t", " "])
def test_decimal_commas_change_nothing(tmp_path, name, separator):
    text, camera = LINE_BASED_EXAMPLES[name]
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
        ("1 EUCM 640 480 1 1 1 1\n", "lens model 'EUCM'"),
        (BASALT.replace("kb4", "ds"), "lens model 'ds'"),
        (VINS.replace("PINHOLE", "MEI"), "lens model 'MEI'"),
        ("Camera: {setup: monocular, model: equirectangular, cols: 64, rows: 32}", "lens model 'equirectangular'"),
        (GYROFLOW.replace('"HERO"', '"HERO", "digital_lens": "gopro_superview"'), "lens model 'gopro_superview'"),
        (REALSENSE.replace("brown_conrady", "ftheta"), "lens model 'ftheta'"),
        ("0.5 0.7 0.5 0.5 0.9\n640 480\ncrop\n640 480", "lens model 'FOV'"),
        (NERFSTUDIO.replace('"p2"', '"k4": 0.1, "p2"'), "'k4' looks like a part of the lens"),
        (f"K: {MATRIX}\nlens: {{radial: [0.1, 0.2]}}", "'radial' looks like a part of the lens"),
        (f"camera: {{{INTRINSICS}}}\nlens_distortion_params: [0.1]", "'lens_distortion_params' looks like a part"),
        (f"{{{INTRINSICS}, xi: 0.9}}", "'xi' looks like a part of the lens"),
        (f"{{{INTRINSICS}, k1: 0.1, k2: 0.2, k3: 0.3, k4: 0.4}}", "names no lens model"),
        (f"K: {MATRIX}\nimg_shape: [480, 640]", "'img_shape' looks like the image size"),
        (f"K: {MATRIX}\ndist_params: [0.1, 0.2]", "'dist_params' looks like a part of the lens"),
        (f"K: {MATRIX}\nlens_distortion: '-0.28 0.07 0 0'", "'lens_distortion' looks like a part of the lens"),
        (f"K: {MATRIX}\nframe_size: 640x480", "'frame_size' looks like the image size"),
        (f"K: {MATRIX}\nprojection: equirectangular", "lens model 'equirectangular'"),
        ("500 510 320 240 -0.25 0.5 640 480", "no lens has such tangential terms"),
        ("[LEFT_CAM_HD]\nfx=700\nfy=700\ncx=640\ncy=360\n", "a ZED camera's format"),
        ("<?xml version='1.0'?><calibration><projection>frame</projection><f>9</f></calibration>", "Metashape's"),
        ("0.5 0.7 0.5 0.5", "shares of the image's size"),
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
        ("kitti_raw/calib_cam_to_cam.txt", 984.244, 233.197, "radtan", -0.37288, (1392, 512)),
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
    read_k1 = camera.distortion[0] if camera.distortion else 0
    assert camera.fx == pytest.approx(fx, abs=5e-4)
    assert camera.cy == pytest.approx(cy, abs=5e-4)
    assert read_k1 == pytest.approx(k1, abs=5e-4)
    assert camera.lens == lens
    assert camera.size == size


@pytest.mark.parametrize("name", ["calib_imu_to_velo.txt", "calib_velo_to_cam.txt"])
def test_kittis_extrinsics_are_said_to_hold_no_intrinsics(real_data, name):
    with pytest.raises(InputError, match="holds no intrinsics"):
        read_calibration(real_data / "calibration/kitti_raw" / name)


def test_an_npz_is_read_and_nothing_in_it_is_unpickled(tmp_path):
    class Trap:
        """Makes a folder if it is unpickled."""

        def __reduce__(self):
            return (tmp_path / "sprung").mkdir, ()

    path = tmp_path / "B.npz"
    np.savez(path, mtx=RADTAN.K, dist=[RADTAN.distortion], rvecs=np.array([Trap()]))
    assert read_calibration(path) == replace(RADTAN, size=None)
    np.savez(path, mtx=RADTAN.K, dist=np.array([Trap()]))
    with pytest.raises(InputError, match="in dist, 'a pickled"):
        read_calibration(path)
    assert not (tmp_path / "sprung").exists()


@pytest.mark.parametrize(
    "text",
    [
        ROS.replace("equidistant", "plumb_bob") + "projection_matrix: [400, 0, 300, 0, 0, 410, 200, 0, 0, 0, 1, 0]",
        "Camera.fx: 400\nCamera.fy: 410\nCamera.cx: 300\nCamera.cy: 200\nCamera.width: 640\nCamera.height: 480\n"
        f"LEFT.K: {MATRIX}\nLEFT.D: [-0.25, 0.5, 1e-5, 0]\nRIGHT.D: [1, 1, 1, 1]",
    ],
    ids=["ros", "orb-slam"],
)
def test_of_two_cameras_the_raw_one_is_taken_unless_the_frames_are_rectified_and_it_says_which(tmp_path, text):
    path = tmp_path / "both.yaml"
    path.write_text(text)
    raw = load_calibration(path)
    assert raw.camera == RADTAN
    assert "its raw camera" in raw.origin
    rectified = load_calibration(path, rectified=True)
    assert rectified.camera == Camera(400, 410, 300, 200, size=(640, 480))
    assert "its rectified" in rectified.origin


def test_frames_of_the_size_that_only_the_rectified_camera_has_get_that(real_data):
    found = load_calibration(real_data / "calibration/kitti_raw/calib_cam_to_cam.txt", size=(1242, 375))
    assert found.camera.fx == pytest.approx(721.5377)
    assert "its rectified" in found.origin


@pytest.mark.parametrize(
    ("text", "options", "note"),
    [
        (f"K: {MATRIX}\nD: [0.1, 0.2, 0.3, 0.4]", {}, "names no lens model"),
        (f"K: {MATRIX}".replace("500.5, 0", "500.5, 0.2"), {}, "skew of 0.2 px"),
        (f"K: {MATRIX}\nkd: [-0.28, 0.07, 0.001, 0]", {}, "'kd' is not used. If it is the distortion"),
        (f"K: {MATRIX}\nsensor: [640, 480]", {}, "'sensor' is not used. If it is the image size"),
        (f"K: {MATRIX}\nimage_size: [480, 640]", {}, "the height first"),
        (ROS_INI, {}, "only for a fisheye"),
        (KALIBR, {"rectified": True}, "kept its camera matrix"),
    ],
)
def test_every_assumption_about_a_lens_is_stated(tmp_path, text, options, note):
    (tmp_path / "camera.yaml").write_text(text)
    assert note in " ".join(load_calibration(tmp_path / "camera.yaml", **options).notes)


@pytest.mark.parametrize(
    ("model", "count"), [("THIN_PRISM_FISHEYE", 8), ("RAD_TAN_THIN_PRISM_FISHEYE", 12), ("FISHEYE", 0)]
)
def test_colmaps_fisheyes_bend_rays_as_pycolmap_does_and_can_be_written(tmp_path, model, count):
    pycolmap = pytest.importorskip("pycolmap")
    rng = np.random.default_rng(0)
    parameters = [300, 310, 320, 240, *rng.uniform(-0.02, 0.02, count).round(4)]
    rays = np.c_[rng.uniform(-1, 1, (50, 2)), np.ones(50)]
    camera = read(tmp_path, f"1 {model} 640 480 {' '.join(map(str, parameters))}")

    reference = pycolmap.Camera(model=model, width=640, height=480, params=parameters)
    pixels = reference.img_from_cam(rays) - 0.5
    np.testing.assert_allclose(distort(camera, rays), pixels, atol=1e-6)
    keypoints = np.c_[pixels, np.ones((50, 2))]
    undistorted = undistort_keypoints(camera, keypoints)[0]
    np.testing.assert_allclose(camera.rays(undistorted), rays, atol=1e-5)
    assert read(tmp_path, camera_yaml(camera)) == camera


def test_a_calibration_is_rescaled_to_smaller_frames_with_a_note():
    camera, note = fit_to_frames(FULL_HD, (960, 540))
    assert camera == Camera(700.0, 700.0, 479.5, 269.5, size=(960, 540))
    assert "1920x1080" in note
    assert "rescaled" in note


@pytest.mark.parametrize(("size", "cause"), [((640, 480), "another shape"), ((1080, 1920), "turned")])
def test_a_calibration_for_frames_of_another_shape_is_refused(size, cause):
    with pytest.raises(InputError, match=cause):
        fit_to_frames(FULL_HD, size)


def test_without_a_stated_size_the_principal_point_decides():
    sizeless = replace(FULL_HD, size=None)
    assert fit_to_frames(sizeless, (1920, 1080)) == (FULL_HD, None)
    _, note = fit_to_frames(sizeless, (1920, 700))
    assert "cropped" in note
    for size in [(960, 540), (1280, 720), (3840, 2160)]:
        with pytest.raises(InputError, match="states no image size"):
            fit_to_frames(sizeless, size)
