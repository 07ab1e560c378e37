"""Drives of KITTI's raw data, synchronised and rectified, with the OXTS unit's poses as truth."""

from pathlib import Path

import numpy as np

from vo_app.arrays import Array
from vo_app.datasets.kitti.odometry import CAMERA_HEIGHT_M
from vo_app.datasets.recording import Recording, Truth
from vo_app.datasets.stills import Stills, numbered_images, timed_stills
from vo_app.datasets.truth import NumberedTruth
from vo_app.errors import InputError
from vo_app.formats.calibration.cameras import Calibration, fitted
from vo_app.formats.calibration.dialects.kitti import KittiCalibration
from vo_app.formats.rotations import from_quaternion
from vo_app.formats.text import read_table
from vo_app.geometry.lie import nearest_rotation
from vo_app.geometry.poses import inverse, rigid

CAMERA_FOLDERS = ("image_00", "image_02", "image_01", "image_03")
"""In order of preference: the left cameras, grey and colour, then the right ones."""
_CALIBRATION_FILES = ("calib_cam_to_cam.txt", "calib_velo_to_cam.txt", "calib_imu_to_velo.txt")
_EARTH_RADIUS_M = 6378137.0
_UP = (0.0, 0.0, 1.0)


def open_drive(camera_folder: Path, frames: slice) -> Recording:
    """`camera_folder` is a drive's image_00 or another camera's."""
    drive, index = camera_folder.parent, int(camera_folder.name[-1])
    if drive.name.endswith("_extract"):
        raise InputError(f"{drive} is unrectified. Download the drive's `synced+rectified data` instead.")
    notes = [f"Using the frames in {camera_folder.name}."] if index else []
    times_file = camera_folder / "timestamps.txt"
    files = numbered_images(camera_folder / "data", notes)
    footage = Stills(timed_stills(files, times_file if times_file.is_file() else None, notes), frames, drive)

    cameras, lidar, imu = (_find_calibration(drive, name, notes) for name in _CALIBRATION_FILES)
    camera = truth = None
    if cameras:
        origin = f"{cameras.projection_label(index)} of {cameras.path}"
        camera = fitted(Calibration(cameras.camera(index), origin), footage.size, cameras.path)
    if cameras and lidar and imu:
        camera_from_imu = _rectified_from_reference(cameras, index) @ _transform(lidar) @ _transform(imu)
        truth = _read_oxts(drive / "oxts" / "data", inverse(camera_from_imu))
    return Recording(f"kitti-{drive.name}", footage, camera, truth, _UP, CAMERA_HEIGHT_M, notes=tuple(notes))


def _find_calibration(drive: Path, name: str, notes: list[str]) -> KittiCalibration | None:
    for folder in (drive, drive.parent):
        if (folder / name).is_file():
            return KittiCalibration(folder / name)
    notes.append(f"There is no {name} beside the drive, so no truth. It is in the day's calibration archive.")
    return None


def _transform(calibration: KittiCalibration) -> Array:
    return rigid(nearest_rotation(calibration.matrix("R", (3, 3))), calibration.matrix("T", (3,)))


def _rectified_from_reference(cameras: KittiCalibration, index: int) -> Array:
    """From the unrectified camera 0. A projection matrix is K [I | t], with t the offset from camera 0."""
    projection = cameras.matrix(f"P_rect_0{index}", (3, 4))
    offset = np.linalg.solve(projection[:, :3], projection[:, 3])
    return rigid(nearest_rotation(cameras.matrix("R_rect_00", (3, 3))), offset)


def _read_oxts(folder: Path, imu_from_camera: Array) -> Truth | None:
    """A synchronised drive has one packet per frame, under the frame's number."""
    files = sorted(file for file in folder.glob("*.txt") if file.stem.isdecimal())
    if not files:
        return None
    packets = np.array([_read_packet(file) for file in files])
    return NumberedTruth(np.array([int(file.stem) for file in files]), _world_from_imu(packets) @ imu_from_camera)


def _read_packet(path: Path) -> list[float]:
    expected = "latitude, longitude, altitude, roll, pitch and yaw"
    row = read_table(path, expected).rows[0]
    if abs(row.number(0)) >= 90:
        raise row.error(f"expected {expected}")
    return row.numbers(0, 6)


def _world_from_imu(packets: Array) -> Array:
    """In a world of east, north and up, by the Mercator projection of KITTI's development kit."""
    latitude, longitude = np.radians(packets[:, :2].T)
    radius_m = _EARTH_RADIUS_M * np.cos(latitude[0])
    position = np.c_[radius_m * longitude, radius_m * np.log(np.tan(np.pi / 4 + latitude / 2)), packets[:, 2]]
    roll, pitch, yaw = (
        from_quaternion(np.c_[np.outer(np.sin(angle / 2), axis), np.cos(angle / 2)])
        for angle, axis in zip(packets[:, 3:].T, np.eye(3), strict=True)
    )
    return rigid(yaw @ pitch @ roll, position - position[0])
