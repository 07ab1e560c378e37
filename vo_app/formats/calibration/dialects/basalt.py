"""Basalt's calibration.json."""

from vo_app.formats.calibration.cameras import make_camera
from vo_app.formats.calibration.fields import COEFFICIENTS
from vo_app.formats.calibration.sheet import Cameras, Sheet
from vo_app.geometry.camera import Lens

_MODELS: dict[str, Lens] = {"pinhole": "radtan", "pinholeradtan8": "radtan", "kb4": "fisheye"}


def read(sheet: Sheet) -> Cameras | None:
    if (fields := sheet.section("cameratype", "intrinsics")) is None or not isinstance(
        fields.value("intrinsics"), dict
    ):
        return None
    lens, named = fields.lens(_MODELS, "cameratype") or "radtan", fields.inner("intrinsics")
    intrinsics, distortion = named.each("fx", "fy", "cx", "cy"), named.coefficients(COEFFICIENTS[lens])
    return Cameras(make_camera(sheet.path, intrinsics, lens, distortion, fields.numbers("resolution")[:2]))
