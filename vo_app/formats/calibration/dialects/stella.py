"""The settings of stella_vslam and OpenVSLAM."""

from vo_app.formats.calibration.fields import COEFFICIENTS
from vo_app.formats.calibration.sheet import Cameras, Sheet
from vo_app.geometry.camera import Lens

_MODELS: dict[str, Lens] = {"perspective": "radtan", "fisheye": "fisheye"}


def read(sheet: Sheet) -> Cameras | None:
    if (fields := sheet.section("model", "setup", "cols", "rows")) is None:
        return None
    lens = fields.lens(_MODELS, "model") or "radtan"
    intrinsics, size = fields.each("fx", "fy", "cx", "cy"), fields.each("cols", "rows")
    return Cameras(fields.camera(intrinsics, lens, fields.coefficients(COEFFICIENTS[lens]), size))
