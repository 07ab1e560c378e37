"""Where a camera sits on the body whose poses a data set gives."""

import numpy as np

from vo_app.arrays import Array
from vo_app.errors import InputError
from vo_app.formats.calibration.sheet import Sheet
from vo_app.formats.files import File
from vo_app.formats.rotations import ROTATION_TOLERANCE
from vo_app.geometry.lie import nearest_rotation
from vo_app.geometry.poses import inverse, rigid


def read_body_from_camera(path: File, camera: str) -> Array | None:
    """By EuRoC's T_BS, or Kalibr's T_cam_imu or T_imu_cam; None if the file has none of them."""
    if not (sections := Sheet(path, camera).sections):
        return None
    fields = sections[0]
    for name, written in (("tbs", "T_BS"), ("timucam", "T_imu_cam"), ("tcamimu", "T_cam_imu")):
        if numbers := fields.numbers(name):
            matrix = np.reshape(numbers, (4, 4)) if len(numbers) == 16 else np.zeros((4, 4))
            if np.abs((rotation := nearest_rotation(matrix[:3, :3])) - matrix[:3, :3]).max() > ROTATION_TOLERANCE:
                raise InputError(f"{path}: {written} should be a rigid transform, a 4x4 matrix row by row.")
            pose = rigid(rotation, matrix[:3, 3])
            return inverse(pose) if name == "tcamimu" else pose
    return None
