"""Gyroflow's lens profiles. Unless one names another model, it is OpenCV's fisheye."""

from vo_app.errors import InputError
from vo_app.formats.calibration.cameras import unusable_lens
from vo_app.formats.calibration.fields import plain
from vo_app.formats.calibration.sheet import Cameras, Sheet
from vo_app.geometry.camera import Lens

_MODELS: dict[str, Lens] = {"opencvfisheye": "fisheye", "opencvstandard": "radtan"}


def read(sheet: Sheet) -> Cameras | None:
    if (fields := sheet.section("fisheyeparams")) is None:
        return None
    if digital := fields.value("digitallens"):
        raise unusable_lens(sheet.path, str(digital))
    for name in ("input_horizontal_stretch", "input_vertical_stretch"):
        if fields.value(plain(name)) not in (None, 0, 1):
            raise InputError(f"{sheet.path} is for stretched frames ({name}). Use a profile without.")
    lens, size = fields.lens(_MODELS, "distortionmodel") or "fisheye", fields.inner("calibdimension").each("w", "h")
    named = fields.inner("fisheyeparams")
    return Cameras(named.camera(named.intrinsics("cameramatrix"), lens, named.numbers("distortioncoeffs"), size))
