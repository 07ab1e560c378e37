"""The cameras of VINS-Mono and VINS-Fusion, which are CamOdoCal's. Its fisheye's k2 is OpenCV's k1."""

from vo_app.errors import InputError
from vo_app.formats.calibration.fields import COEFFICIENTS
from vo_app.formats.calibration.sheet import Cameras, Sheet
from vo_app.geometry.camera import Lens

_MODELS: dict[str, Lens] = {"pinhole": "radtan", "pinholefull": "radtan", "kannalabrandt": "fisheye"}


def read(sheet: Sheet) -> Cameras | None:
    if pointing := sheet.section("cam0calib"):
        raise InputError(
            f"{sheet.path} is VINS's settings. Give the file that it names, {pointing.value('cam0calib')}."
        )
    if (fields := sheet.section("projectionparameters") or sheet.section("modeltype", "polyparameters")) is None:
        return None
    lens, size = fields.lens(_MODELS, "modeltype") or "radtan", fields.each("imagewidth", "imageheight")
    projection = fields.inner("projectionparameters")
    if lens == "fisheye":
        intrinsics, distortion = (
            projection.each("mu", "mv", "u0", "v0"),
            projection.coefficients(("k2", "k3", "k4", "k5")),
        )
        return Cameras(projection.camera(intrinsics, lens, distortion, size))
    intrinsics, named = projection.each("fx", "fy", "cx", "cy"), fields.inner("distortionparameters")
    return Cameras(named.camera(intrinsics, lens, named.coefficients(COEFFICIENTS[lens]), size))
