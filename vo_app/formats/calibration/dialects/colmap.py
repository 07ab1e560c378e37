"""COLMAP's cameras.txt."""

from vo_app.errors import InputError
from vo_app.formats.calibration.sheet import Cameras, Sheet
from vo_app.formats.colmap import is_camera_row, read_cameras


def read(sheet: Sheet) -> Cameras | None:
    if not any(map(is_camera_row, sheet.rows)):
        return None
    if len(cameras := set(read_cameras(sheet.path).values())) > 1:
        raise InputError(f"{sheet.path} holds {len(cameras)} different cameras. Keep only the line of this one.")
    return Cameras(cameras.pop())
