"""The settings of stella_vslam and OpenVSLAM."""

from vo_app.formats.calibration.common.fields import COEFFICIENTS
from vo_app.formats.calibration.common.sheet import Cameras, Sheet
from vo_app.geometry.camera import Lens

_MODELS: dict[str, Lens] = {"perspective": "radtan", "fisheye": "fisheye"}
"""Our lens for each of stella_vslam's models that is supported."""


def read(sheet: Sheet) -> Cameras | None:
    """Read the camera, or return None if the file is not stella_vslam's."""
    fields = sheet.section("model", "setup", "cols", "rows")
    if fields is None:
        return None
    lens = fields.lens(_MODELS, "model") or "radtan"
    intrinsics = fields.each("fx", "fy", "cx", "cy")
    size = fields.each("cols", "rows")
    distortion = fields.coefficients(COEFFICIENTS[lens])
    return Cameras(fields.camera(intrinsics, lens, distortion, size))
