"""COLMAP's cameras.txt."""

from vo_app.errors import InputError
from vo_app.formats.calibration.common.sheet import Cameras, Sheet
from vo_app.formats.colmap import is_camera_row, read_cameras


def read(sheet: Sheet) -> Cameras | None:
    """Read the file's one camera, or return None if the file is not COLMAP's."""
    if not any(map(is_camera_row, sheet.rows)):
        return None
    cameras = set(read_cameras(sheet.path).values())
    if len(cameras) > 1:
        raise InputError(f"{sheet.path} holds {len(cameras)} different cameras. Keep only the line of this one.")
    return Cameras(cameras.pop())
