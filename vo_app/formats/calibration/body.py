"""Where a camera sits on the body whose poses a data set gives."""

import numpy as np

from vo_app.arrays import Array
from vo_app.errors import InputError
from vo_app.formats.calibration.common.fields import plain
from vo_app.formats.calibration.common.sheet import Sheet
from vo_app.formats.reading.files import File
from vo_app.formats.reading.rotations import ROTATION_TOLERANCE
from vo_app.geometry.lie import nearest_rotation
from vo_app.geometry.poses import inverse, rigid


def read_body_from_camera(path: File, camera: str) -> Array | None:
    """Read the named camera's (4, 4) extrinsics from EuRoC's T_BS, or Kalibr's T_imu_cam or T_cam_imu.

    Returns None if the file has none of them.
    """
    sections = Sheet(path, camera).sections
    if not sections:
        return None
    for name in ("T_BS", "T_imu_cam", "T_cam_imu"):
        numbers = sections[0].numbers(plain(name))
        if not numbers:
            continue
        pose = _as_rigid_transform(numbers)
        if pose is None:
            raise InputError(f"{path}: {name} should be a rigid transform, a 4x4 matrix row by row.")
        return inverse(pose) if name == "T_cam_imu" else pose
    return None


def _as_rigid_transform(numbers: list[float]) -> Array | None:
    """Make a (4, 4) pose from a matrix given row by row, or None if it is no rigid transform."""
    if len(numbers) != 16:
        return None
    matrix = np.reshape(numbers, (4, 4))
    rotation = nearest_rotation(matrix[:3, :3])
    if np.abs(rotation - matrix[:3, :3]).max() > ROTATION_TOLERANCE:
        return None
    return rigid(rotation, matrix[:3, 3])
