"""The settings of ORB-SLAM 2 and 3. In a stereo file with LEFT.K, `Camera` is the rectified one."""

import re

from vo_app.formats.calibration.dialects import opencv
from vo_app.formats.calibration.sheet import Cameras, Sheet


def read(sheet: Sheet) -> Cameras | None:
    if not any(re.match(r"camera1?\.fx", row.text, re.IGNORECASE) for row in sheet.rows):
        return None
    camera, fields = opencv.camera_of(sheet.sections[0]), sheet.sections[0]
    if not fields.has("leftk"):
        return Cameras(camera)
    size = fields.each("leftwidth", "leftheight") or camera.size or ()
    return Cameras(fields.camera(fields.intrinsics("leftk"), "radtan", fields.numbers("leftd"), size), camera)
