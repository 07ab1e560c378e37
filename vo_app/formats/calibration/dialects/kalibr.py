"""Kalibr's camera chains, and the sensor.yaml of EuRoC, which came from them."""

from vo_app.formats.calibration.dialects import opencv
from vo_app.formats.calibration.sheet import Cameras, Sheet


def read(sheet: Sheet) -> Cameras | None:
    fields = sheet.section("intrinsics", "resolution")
    return Cameras(opencv.camera_of(fields)) if fields else None
