"""Kalibr's camera chains, and the sensor.yaml of EuRoC, which came from them."""

from vo_app.formats.calibration.common.sheet import Cameras, Sheet
from vo_app.formats.calibration.dialects import opencv


def read(sheet: Sheet) -> Cameras | None:
    """Read the first camera, or return None if the file is not Kalibr's or EuRoC's."""
    fields = sheet.section("intrinsics", "resolution")
    if fields is None:
        return None
    return Cameras(opencv.camera_of(fields))
