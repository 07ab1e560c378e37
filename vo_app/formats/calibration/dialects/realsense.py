"""The rs2_intrinsics of Intel's RealSense, with its model by name or by number."""

from vo_app.errors import InputError
from vo_app.formats.calibration.common.cameras import unusable_lens
from vo_app.formats.calibration.common.fields import plain
from vo_app.formats.calibration.common.sheet import Cameras, Sheet
from vo_app.geometry.camera import Lens

_MODEL_NAMES = {
    0: "none",
    1: "modifiedbrownconrady",
    2: "inversebrownconrady",
    3: "ftheta",
    4: "brownconrady",
    5: "kannalabrandt4",
}
"""The name of each of RealSense's distortion models, by its number."""


def read(sheet: Sheet) -> Cameras | None:
    """Read the camera, or return None if the file is not RealSense's."""
    fields = sheet.section("ppx", "ppy", "fx")
    if fields is None:
        return None
    model = fields.value("model", "distortionmodel", "distortion")
    distortion = fields.numbers("coeffs")
    name = _model_name(model)
    if name not in _MODEL_NAMES.values() or name == "ftheta":
        raise unusable_lens(sheet.path, name or model)
    if name == "inversebrownconrady" and any(distortion):
        sheet.notes.append(
            f"{sheet.path}: the inverse Brown-Conrady model is taken to distort rays, as librealsense now has it. "
            "Its early releases undistorted with the same numbers."
        )
    if name == "none" and any(distortion):
        raise InputError(f"{sheet.path} has coeffs, but no model for them. Add `model: brown_conrady` if that is it.")

    lens: Lens = "fisheye" if name == "kannalabrandt4" else "radtan"
    intrinsics = fields.each("fx", "fy", "ppx", "ppy")
    size = fields.each("width", "height")
    return Cameras(fields.camera(intrinsics, lens, distortion, size))


def _model_name(model: object) -> str | None:
    """Return the plain name of a model that is given by its number, or as in `distortion.brown_conrady`."""
    if isinstance(model, int):
        return _MODEL_NAMES.get(model)
    return plain(str(model)).split("distortion")[-1]
