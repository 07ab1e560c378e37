"""Drives of KITTI's raw data, synchronised and rectified, with the OXTS unit's poses as truth."""

from pathlib import Path

import numpy as np

from vo_app.arrays import Array
from vo_app.datasets.kitti.odometry import CAMERA_HEIGHT_M
from vo_app.datasets.recording import Recording, Truth
from vo_app.datasets.stills import Stills, numbered_images, timed_stills
from vo_app.datasets.truth import NumberedTruth
from vo_app.errors import InputError
from vo_app.formats.calibration.common.cameras import Calibration, fitted
from vo_app.formats.calibration.dialects.kitti import KittiCalibration
from vo_app.formats.reading.rotations import from_quaternion
from vo_app.formats.reading.text import read_table
from vo_app.geometry.lie import nearest_rotation
from vo_app.geometry.poses import inverse, rigid

CAMERA_FOLDERS = ("image_00", "image_02", "image_01", "image_03")
"""The cameras' folders in order of preference: the left cameras, grey and colour, then the right ones."""
_EARTH_RADIUS_M = 6378137.0
"""The earth's equatorial radius, for the Mercator projection."""
_UP = (0.0, 0.0, 1.0)
"""The upward direction in the truth's world."""


def open_drive(camera_folder: Path, frames: slice) -> Recording:
    """Open the recording of one camera. `camera_folder` is a drive's image_00 or another camera's."""
    drive = camera_folder.parent
    index = int(camera_folder.name[-1])
    if drive.name.endswith("_extract"):
        raise InputError(f"{drive} is unrectified. Download the drive's `synced+rectified data` instead.")
    notes = []
    if index != 0:
        notes.append(f"Using the frames in {camera_folder.name}.")

    files = numbered_images(camera_folder / "data", notes)
    times_file = camera_folder / "timestamps.txt"
    stills = timed_stills(files, times_file if times_file.is_file() else None, notes)
    footage = Stills(stills, frames, drive)

    cameras = _find_calibration(drive, "calib_cam_to_cam.txt", notes)
    lidar = _find_calibration(drive, "calib_velo_to_cam.txt", notes)
    imu = _find_calibration(drive, "calib_imu_to_velo.txt", notes)
    calibration = None
    if cameras:
        origin = f"{cameras.projection_label(index)} of {cameras.path}"
        calibration = fitted(Calibration(cameras.camera(index), origin), footage.size, cameras.path)
    truth = None
    if cameras and lidar and imu:
        camera_from_reference = _rectified_from_reference(cameras, index)
        reference_from_lidar = _read_transform(lidar)
        lidar_from_imu = _read_transform(imu)
        camera_from_imu = camera_from_reference @ reference_from_lidar @ lidar_from_imu
        truth = _read_oxts(drive / "oxts" / "data", inverse(camera_from_imu))
    return Recording(f"kitti-{drive.name}", footage, calibration, truth, _UP, CAMERA_HEIGHT_M, notes=tuple(notes))


def _find_calibration(drive: Path, name: str, notes: list[str]) -> KittiCalibration | None:
    for folder in (drive, drive.parent):
        if (folder / name).is_file():
            return KittiCalibration(folder / name)
    notes.append(f"There is no {name} beside the drive, so no truth. It is in the day's calibration archive.")
    return None


def _read_transform(calibration: KittiCalibration) -> Array:
    """Return the (4, 4) transform of a file with the lines R and T."""
    rotation = nearest_rotation(calibration.matrix("R", (3, 3)))
    return rigid(rotation, calibration.matrix("T", (3,)))


def _rectified_from_reference(cameras: KittiCalibration, index: int) -> Array:
    """Return the (4, 4) transform from the unrectified camera 0 to a rectified camera.

    A projection matrix is K [I | t], with t the offset from camera 0.
    """
    projection = cameras.matrix(f"P_rect_0{index}", (3, 4))
    offset = np.linalg.solve(projection[:, :3], projection[:, 3])
    rotation = nearest_rotation(cameras.matrix("R_rect_00", (3, 3)))
    return rigid(rotation, offset)


def _read_oxts(folder: Path, imu_from_camera: Array) -> Truth | None:
    """Read the camera's poses. A synchronised drive has one packet per frame, under the frame's number."""
    files = sorted(file for file in folder.glob("*.txt") if file.stem.isdecimal())
    if not files:
        return None
    numbers = np.array([int(file.stem) for file in files])
    packets = np.array([_read_packet(file) for file in files])
    return NumberedTruth(numbers, _world_from_imu(packets) @ imu_from_camera)


def _read_packet(path: Path) -> list[float]:
    """Read latitude and longitude in degrees, the altitude in metres, and roll, pitch and yaw in radians."""
    expected = "latitude, longitude, altitude, roll, pitch and yaw"
    row = read_table(path, expected).rows[0]
    if abs(row.number(0)) >= 90:
        raise row.error(f"expected {expected}")
    return row.numbers(0, 6)


def _world_from_imu(packets: Array) -> Array:
    """Turn (n, 6) packets into (n, 4, 4) poses, by the Mercator projection of KITTI's development kit.

    The world's axes are east, north and up, and its origin is the first position.
    """
    latitudes, longitudes = np.radians(packets[:, :2].T)
    radius_m = _EARTH_RADIUS_M * np.cos(latitudes[0])
    east_m = radius_m * longitudes
    north_m = radius_m * np.log(np.tan(np.pi / 4 + latitudes / 2))
    positions = np.column_stack([east_m, north_m, packets[:, 2]])

    x_axis, y_axis, z_axis = np.eye(3)
    roll = _rotations_about(x_axis, packets[:, 3])
    pitch = _rotations_about(y_axis, packets[:, 4])
    yaw = _rotations_about(z_axis, packets[:, 5])
    return rigid(yaw @ pitch @ roll, positions - positions[0])


def _rotations_about(axis: Array, angles_rad: Array) -> Array:
    """Return the (n, 3, 3) rotations by (n,) angles about one unit axis."""
    vector_parts = np.outer(np.sin(angles_rad / 2), axis)
    return from_quaternion(np.column_stack([vector_parts, np.cos(angles_rad / 2)]))
