"""Calibration files of any common tool, recognised by content and not by name."""

import re
import warnings
from collections.abc import Callable
from dataclasses import replace
from os import PathLike
from pathlib import Path

from vo_app.errors import InputError
from vo_app.formats.calibration.common.cameras import Calibration, fitted
from vo_app.formats.calibration.common.sheet import Cameras, Sheet
from vo_app.formats.calibration.dialects import (
    basalt,
    colmap,
    dso,
    gyroflow,
    kalibr,
    kitti,
    nerfstudio,
    numbers,
    open3d,
    opencv,
    orb_slam,
    realsense,
    ros,
    stella,
    vins,
)
from vo_app.formats.reading.files import File
from vo_app.geometry.camera import Camera, Size

DIALECTS: dict[str, Callable[[Sheet], Cameras | None]] = {
    "ROS's INI": ros.read_ini,
    "COLMAP": colmap.read,
    "DSO": dso.read,
    "DPVO": numbers.read_dpvo,
    "KITTI": kitti.read,
    "a bare matrix": numbers.read_matrix,
    "Gyroflow": gyroflow.read,
    "VINS": vins.read,
    "Basalt": basalt.read,
    "nerfstudio": nerfstudio.read,
    "RealSense": realsense.read,
    "Open3D": open3d.read,
    "stella_vslam": stella.read,
    "ORB-SLAM": orb_slam.read,
    "Kalibr or EuRoC": kalibr.read,
    "ROS": ros.read,
    "OpenCV": opencv.read,
}
"""The reader of each dialect, in the order in which they are tried. Each gives None for a file that is not its own."""
_UNSUPPORTED_FORMATS = {
    "a ZED camera's": r"\[LEFT_CAM_\w+\]",
    "Metashape's": r"<projection>",
    "OKVIS's": r"image_dimension.*principal_point",
    "SVO's": r"cam_model.*cam_fx",
    "OCamCalib's": r"DIRECT mapping function",
}
"""Formats that are not read, each with a pattern by which it is recognised, so that the message can name it."""


def read_calibration(path: str | PathLike[str], *, rectified: bool = False) -> Camera:
    """The camera in a calibration file of any common tool: the raw one, or the `rectified` one.

    Whatever had to be assumed is issued as a warning.
    """
    calibration = load_calibration(Path(path), rectified)
    for note in calibration.notes:
        warnings.warn(note, stacklevel=2)
    return calibration.camera


def load_calibration(path: File, rectified: bool = False, size: Size | None = None, camera: str = "") -> Calibration:
    """Read a file's camera; of a rig, the named one or the first. It is fitted to frames of `size`, if given."""
    sheet = Sheet(path, camera)
    for dialect, read in DIALECTS.items():
        cameras = read(sheet)
        if cameras is not None:
            return chosen(cameras, str(path), dialect, rectified, size, sheet.notes)
    for name, pattern in _UNSUPPORTED_FORMATS.items():
        if re.search(pattern, sheet.text, re.DOTALL):
            raise InputError(
                f"{path} is in {name} format, which is not read. Write its lens as camera_matrix, "
                "distortion_coefficients and distortion_model in a YAML file, as ROS does."
            )
    raise InputError(
        f"{path} holds no intrinsics: no camera_matrix, intrinsics, or fx, fy, cx and cy. "
        "Name the camera's own calibration file, or give --intrinsics FX,FY,CX,CY."
    )


def chosen(
    cameras: Cameras, source: str, dialect: str, rectified: bool, size: Size | None, notes: list[str]
) -> Calibration:
    """Choose the raw camera, unless the frames are said to be rectified or only the rectified camera has their size.

    The result is fitted to `size`, if that is given. `source` and `dialect` describe its origin.
    """
    camera = cameras.raw
    choice = ""
    if cameras.rectified is not None and cameras.rectified != cameras.raw:
        only_rectified_fits = size is not None and cameras.rectified.size == size and cameras.raw.size != size
        if rectified or only_rectified_fits:
            camera = cameras.rectified
            choice = "; its rectified camera"
        else:
            choice = "; its raw camera, and --rectified takes the other"
    elif rectified and camera.lens != "pinhole":
        camera = replace(camera, lens="pinhole", distortion=())
        choice = "; rectified"
        notes = [*notes, f"{source} has no rectified camera, so undistorting is taken to have kept its camera matrix."]

    calibration = Calibration(camera, f"{source} ({dialect}{choice})", tuple(notes))
    if size is None:
        return calibration
    return fitted(calibration, size, source)
