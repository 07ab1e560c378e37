"""Gyroflow's lens profiles. Unless one names another model, it is OpenCV's fisheye."""

from vo_app.errors import InputError
from vo_app.formats.calibration.common.cameras import unusable_lens
from vo_app.formats.calibration.common.fields import plain
from vo_app.formats.calibration.common.sheet import Cameras, Sheet
from vo_app.geometry.camera import Lens

_MODELS: dict[str, Lens] = {"opencvfisheye": "fisheye", "opencvstandard": "radtan"}
"""Our lens for each of Gyroflow's distortion models that is supported."""


def read(sheet: Sheet) -> Cameras | None:
    """Read a profile's camera, or return None if the file is not Gyroflow's."""
    fields = sheet.section("fisheyeparams")
    if fields is None:
        return None
    digital_lens = fields.value("digitallens")
    if digital_lens:
        raise unusable_lens(sheet.path, str(digital_lens))
    for name in ("input_horizontal_stretch", "input_vertical_stretch"):
        if fields.value(plain(name)) not in (None, 0, 1):
            raise InputError(f"{sheet.path} is for stretched frames ({name}). Use a profile without.")

    lens = fields.lens(_MODELS, "distortionmodel") or "fisheye"
    size = fields.inner("calibdimension").each("w", "h")
    parameters = fields.inner("fisheyeparams")
    intrinsics = parameters.intrinsics("cameramatrix")
    distortion = parameters.numbers("distortioncoeffs")
    return Cameras(parameters.camera(intrinsics, lens, distortion, size))
