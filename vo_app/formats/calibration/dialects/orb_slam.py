"""The settings of ORB-SLAM 2 and 3. In a stereo file with LEFT.K, `Camera` is the rectified one."""

import re

from vo_app.formats.calibration.common.sheet import Cameras, Sheet
from vo_app.formats.calibration.dialects import opencv


def read(sheet: Sheet) -> Cameras | None:
    """Read the camera, raw and rectified if the file has both. Returns None if the file is not ORB-SLAM's."""
    if not any(re.match(r"camera1?\.fx", row.text, re.IGNORECASE) for row in sheet.rows):
        return None
    fields = sheet.sections[0]
    camera = opencv.camera_of(fields)
    if not fields.has("leftk"):
        return Cameras(camera)
    size = fields.each("leftwidth", "leftheight") or camera.size or ()
    raw = fields.camera(fields.intrinsics("leftk"), "radtan", fields.numbers("leftd"), size)
    return Cameras(raw, rectified=camera)
