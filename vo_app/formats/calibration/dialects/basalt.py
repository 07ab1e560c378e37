"""Basalt's calibration.json."""

from vo_app.formats.calibration.common.cameras import make_camera
from vo_app.formats.calibration.common.fields import COEFFICIENTS
from vo_app.formats.calibration.common.sheet import Cameras, Sheet
from vo_app.geometry.camera import Lens

_MODELS: dict[str, Lens] = {"pinhole": "radtan", "pinholeradtan8": "radtan", "kb4": "fisheye"}
"""Our lens for each of Basalt's camera types that is supported."""


def read(sheet: Sheet) -> Cameras | None:
    """Read the first camera, or return None if the file is not Basalt's."""
    fields = sheet.section("cameratype", "intrinsics")
    if fields is None or not isinstance(fields.value("intrinsics"), dict):
        return None
    lens = fields.lens(_MODELS, "cameratype") or "radtan"
    parameters = fields.inner("intrinsics")
    intrinsics = parameters.each("fx", "fy", "cx", "cy")
    distortion = parameters.coefficients(COEFFICIENTS[lens])
    size = fields.numbers("resolution")[:2]
    return Cameras(make_camera(sheet.path, intrinsics, lens, distortion, size))
