"""Calibration files in the dialect of each tool, and the cameras that they describe."""

from dataclasses import replace

from vo_app.geometry.camera import Camera

PINHOLE = Camera(500.5, 510.0, 320.25, 240.0)
"""The camera that the samples describe, without distortion or size."""
RADTAN = replace(PINHOLE, lens="radtan", distortion=(-0.25, 0.5, 1e-5, 0.0), size=(640, 480))
"""That camera with a size and radial-tangential distortion."""
FISHEYE = replace(RADTAN, lens="fisheye")
"""That camera with the same coefficients as an equidistant fisheye."""
PROJECTION = "500.5 0 320.25 0 0 510 240 0 0 0 1 0"
"""Its 3x4 projection matrix, row by row."""
KALIBR = """cam0:
  camera_model: pinhole
  intrinsics: [500.5, 510, 320.25, 240]
  distortion_model: radtan
  distortion_coeffs: [-0.25, 0.5, 1e-5, 0]
  resolution: [640, 480]
cam1:
  intrinsics: [1, 1, 1, 1]
"""
"""Kalibr's camera chain, whose first camera is `RADTAN`."""
ROS = """image_width: 640
image_height: 480
camera_matrix: {rows: 3, cols: 3, data: [500.5, 0, 320.25, 0, 510, 240, 0, 0, 1]}
distortion_model: equidistant
distortion_coefficients: {rows: 1, cols: 4, data: [-0.25, 0.5, 1e-5, 0]}
"""
"""ROS's YAML for `FISHEYE`."""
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
"""ROS's INI for `FISHEYE`."""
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
"""ORB-SLAM 3's settings for `FISHEYE`."""
LINE_BASED_EXAMPLES = {
    "kitti": (f"P0: {PROJECTION}\n", PINHOLE),
    "kitti without labels": (f"{PROJECTION}\n{PROJECTION.replace('510', '9')}\n", PINHOLE),
    "matrix": ("500.5 0 320.25\n0 510 240\n0 0 1\n", PINHOLE),
    "matrix with coefficients": (
        "500.5 0 320.25\n0 510 240\n0 0 1\n-0.25 0.5 1e-5 0 2\n",
        replace(RADTAN, distortion=(*RADTAN.distortion, 2), size=None),
    ),
    "colmap": ("1 OPENCV 640 480 500.5 510 320.75 240.5 -0.25 0.5 1e-5 0\n", RADTAN),
    "ros ini": (ROS_INI.replace("1e-5 0", "1e-5 0 0"), replace(RADTAN, distortion=(*RADTAN.distortion, 0.0))),
    "ros ini of a fisheye": (ROS_INI, FISHEYE),
    "dpvo": ("500.5 510 320.25 240 -0.25 0.5 1e-5 0", replace(RADTAN, size=None)),
    "dpvo with k3": (
        "500.5 510 320.25 240 -0.25 0.5 1e-5 0 2",
        replace(RADTAN, distortion=(*RADTAN.distortion, 2), size=None),
    ),
    "dso": ("RadTan 500.5 510 320.25 240 -0.25 0.5 1e-5 0\n640 480\ncrop\n320 240\n", RADTAN),
    "dso fisheye": ("EquiDistant 500.5 510 320.25 240 -0.25 0.5 1e-5 0\n640 480\ncrop\n320 240\n", FISHEYE),
    "dso in shares": ("0.5 0.75 0.5 0.25 0\n640 480\nnone\n640 480\n", Camera(320, 360, 319.5, 119.5, size=(640, 480))),
    "colmap fisheye": ("1 SIMPLE_FISHEYE 64 48 50 32 24\n", Camera(50, 50, 31.5, 23.5, "fisheye", (0,) * 4, (64, 48))),
}
"""The text and the camera of each sample that consists of lines of numbers."""
INTRINSICS = "fx: 500.5, fy: 510, cx: 320.25, cy: 240"
"""The intrinsics of `PINHOLE`, as named values."""
SIZE = "image_width: 640\nimage_height: 480\n"
"""The size of `RADTAN`, as two lines of YAML."""
MATRIX = "[[500.5, 0, 320.25], [0, 510, 240], [0, 0, 1]]"
"""The camera matrix of `PINHOLE`, as nested lists."""
VINS = f"""model_type: PINHOLE
{SIZE}distortion_parameters: {{k1: -0.25, k2: 0.5, p1: 1e-5, p2: 0}}
projection_parameters: {{{INTRINSICS}}}"""
"""VINS's file for `RADTAN`."""
VINS_FISHEYE = f"""model_type: KANNALA_BRANDT
{SIZE}projection_parameters: {{k2: -0.25, k3: 0.5, k4: 1e-5, k5: 0, mu: 500.5, mv: 510, u0: 320.25, v0: 240}}"""
"""VINS's file for `FISHEYE`."""
GYROFLOW = f"""{{"camera_model": "HERO", "calib_dimension": {{"w": 640, "h": 480}},
"output_dimension": {{"w": 9, "h": 9}}, "distortion_model": null,
"fisheye_params": {{"camera_matrix": {MATRIX}, "distortion_coeffs": [-0.25, 0.5, 1e-5, 0]}}}}"""
"""Gyroflow's profile for `FISHEYE`."""
STELLA = f"""Camera: {{setup: monocular, model: fisheye, {INTRINSICS},
 k1: -0.25, k2: 0.5, k3: 1e-5, k4: 0, cols: 640, rows: 480}}"""
"""stella_vslam's settings for `FISHEYE`."""
NERFSTUDIO = """{"w": 640, "h": 480, "camera_model": "OPENCV", "k1": -0.25, "k2": 0.5, "p1": 1e-5, "p2": 0,
"frames": [{"fl_x": 500.5, "fl_y": 510, "cx": 320.75, "cy": 240.5}]}"""
"""nerfstudio's transforms.json for `RADTAN`."""
REALSENSE = """{"width": 640, "height": 480, "fx": 500.5, "fy": 510, "ppx": 320.25, "ppy": 240,
"model": "distortion.brown_conrady", "coeffs": [-0.25, 0.5, 1e-5, 0]}"""
"""RealSense's intrinsics for `RADTAN`."""
BASALT = f"""value0: {{resolution: [[640, 480]], intrinsics: [{{camera_type: kb4,
 intrinsics: {{{INTRINSICS}, k1: -0.25, k2: 0.5, k3: 1e-5}}}}]}}"""
"""Basalt's calibration for `FISHEYE`."""
EXAMPLES = LINE_BASED_EXAMPLES | {
    "kalibr": (KALIBR, RADTAN),
    "ros": (ROS, FISHEYE),
    "orb-slam": (ORB_SLAM, FISHEYE),
    "vins": (VINS, RADTAN),
    "vins fisheye": (VINS_FISHEYE, FISHEYE),
    "gyroflow": (GYROFLOW, FISHEYE),
    "gyroflow's standard lens": (GYROFLOW.replace("null", '"opencv_standard"'), RADTAN),
    "stella": (STELLA, FISHEYE),
    "nerfstudio": (NERFSTUDIO, RADTAN),
    "realsense": (REALSENSE, RADTAN),
    "basalt": (BASALT, FISHEYE),
    "open3d": (
        '{"width": 640, "height": 480, "intrinsic_matrix": [500.5, 0, 0, 0, 510, 0, 320.25, 240, 1]}',
        replace(PINHOLE, size=(640, 480)),
    ),
    "radial and tangential apart": (
        f"{SIZE}K: {MATRIX}\nradial_distortion: [-0.25, 0.5]\ntangential_distortion: [1e-5, 0]",
        RADTAN,
    ),
    "a fisheye by its lens type": (f"{SIZE}K: {MATRIX}\nD: [-0.25, 0.5, 1e-5, 0]\nlens_type: fisheye", FISHEYE),
    "the height first": (f"ImageSize: [480, 640]\nK: {MATRIX}\nD: [-0.25, 0.5, 1e-5, 0]\ncamera_type: usb", RADTAN),
    "opencv's stereo sample": (
        f"{SIZE}M1: {MATRIX}\nD1: [-0.25, 0.5, 1e-5, 0]\nM2: {MATRIX}\nD2: [0.1, 0.1, 0, 0]\nmin_px_dist: 10",
        RADTAN,
    ),
    "ros with a region of interest": (
        f"width: 800\nheight: 600\nK: [500.5, 0, 420.25, 0, 510, 290, 0, 0, 1]\nP: [{', '.join('0' * 12)}]\n"
        "D: [-0.25, 0.5, 1e-5, 0]\nroi: {x_offset: 100, y_offset: 50, width: 640, height: 480}",
        RADTAN,
    ),
    "coefficients by name": (
        f"{SIZE}left: {{K: {MATRIX}, distortion: {{p2: 0, p1: 1e-5, k2: 0.5, k1: -0.25}}}}",
        RADTAN,
    ),
}
"""The text and the camera of every sample."""
