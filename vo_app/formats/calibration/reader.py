"""Calibration files of any common tool, recognised by content and not by name."""

import re
import warnings
from collections.abc import Callable
from dataclasses import replace
from os import PathLike
from pathlib import Path

from vo_app.errors import InputError
from vo_app.formats.calibration.cameras import Calibration, fitted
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
from vo_app.formats.calibration.sheet import Cameras, Sheet
from vo_app.formats.files import File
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
"""In the order in which they are tried. Each gives None for a file that is not its own."""
_NOT_READ = {
    "a ZED camera's": r"\[LEFT_CAM_\w+\]",
    "Metashape's": r"<projection>",
    "OKVIS's": r"image_dimension.*principal_point",
    "SVO's": r"cam_model.*cam_fx",
    "OCamCalib's": r"DIRECT mapping function",
}
"""Formats that are only known by name."""


def read_calibration(path: str | PathLike[str], *, rectified: bool = False) -> Camera:
    """The camera in a calibration file of any common tool: the raw one, or the `rectified` one.

    Whatever had to be assumed is issued as a warning.
    """
    calibration = load_calibration(Path(path), rectified)
    for note in calibration.notes:
        warnings.warn(note, stacklevel=2)
    return calibration.camera


def load_calibration(path: File, rectified: bool = False, size: Size | None = None, camera: str = "") -> Calibration:
    """The file's camera; of a rig, the named one or the first. For frames of `size`, if that is given."""
    sheet = Sheet(path, camera)
    for dialect, read in DIALECTS.items():
        if cameras := read(sheet):
            return chosen(cameras, str(path), dialect, rectified, size, sheet.notes)
    for name in (name for name, mark in _NOT_READ.items() if re.search(mark, sheet.text, re.DOTALL)):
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
    """The raw camera, unless the frames are said to be rectified or only the other has their size."""
    (camera, other), which = cameras, ""
    if other is not None and other != camera:
        if rectified or (size is not None and other.size == size != camera.size):
            camera, which = other, "; its rectified camera"
        else:
            which = "; its raw camera, and --rectified takes the other"
    elif rectified and camera.lens != "pinhole":
        notes = [*notes, f"{source} has no rectified camera, so undistorting is taken to have kept its camera matrix."]
        camera, which = replace(camera, lens="pinhole", distortion=()), "; rectified"
    calibration = Calibration(camera, f"{source} ({dialect}{which})", tuple(notes))
    return calibration if size is None else fitted(calibration, size, source)
