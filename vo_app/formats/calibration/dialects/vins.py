"""The cameras of VINS-Mono and VINS-Fusion, which are CamOdoCal's. Its fisheye's k2 is OpenCV's k1."""

from vo_app.errors import InputError
from vo_app.formats.calibration.common.fields import COEFFICIENTS
from vo_app.formats.calibration.common.sheet import Cameras, Sheet
from vo_app.geometry.camera import Lens

_MODELS: dict[str, Lens] = {"pinhole": "radtan", "pinholefull": "radtan", "kannalabrandt": "fisheye"}
"""Our lens for each of CamOdoCal's model types that is supported."""


def read(sheet: Sheet) -> Cameras | None:
    """Read the camera, or return None if the file is not VINS's. Settings that only name a camera file are refused."""
    settings = sheet.section("cam0calib")
    if settings:
        raise InputError(
            f"{sheet.path} is VINS's settings. Give the file that it names, {settings.value('cam0calib')}."
        )
    fields = sheet.section("projectionparameters") or sheet.section("modeltype", "polyparameters")
    if fields is None:
        return None

    lens = fields.lens(_MODELS, "modeltype") or "radtan"
    size = fields.each("imagewidth", "imageheight")
    projection = fields.inner("projectionparameters")
    if lens == "fisheye":
        intrinsics = projection.each("mu", "mv", "u0", "v0")
        distortion = projection.coefficients(("k2", "k3", "k4", "k5"))
        return Cameras(projection.camera(intrinsics, lens, distortion, size))
    intrinsics = projection.each("fx", "fy", "cx", "cy")
    distortion_fields = fields.inner("distortionparameters")
    distortion = distortion_fields.coefficients(COEFFICIENTS[lens])
    return Cameras(distortion_fields.camera(intrinsics, lens, distortion, size))
