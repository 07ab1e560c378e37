"""The rs2_intrinsics of Intel's RealSense, with its model by name or by number."""

from vo_app.errors import InputError
from vo_app.formats.calibration.cameras import unusable_lens
from vo_app.formats.calibration.fields import plain
from vo_app.formats.calibration.sheet import Cameras, Sheet
from vo_app.geometry.camera import Lens

_NAMES = ("none", "modifiedbrownconrady", "inversebrownconrady", "ftheta", "brownconrady", "kannalabrandt4")


def read(sheet: Sheet) -> Cameras | None:
    if (fields := sheet.section("ppx", "ppy", "fx")) is None:
        return None
    model, distortion = fields.value("model", "distortionmodel", "distortion"), fields.numbers("coeffs")
    name = dict(enumerate(_NAMES)).get(model) if isinstance(model, int) else plain(str(model)).split("distortion")[-1]
    if name not in _NAMES or name == "ftheta":
        raise unusable_lens(sheet.path, name or model)
    if name == "inversebrownconrady" and any(distortion):
        sheet.notes.append(
            f"{sheet.path}: the inverse Brown-Conrady model is taken to distort rays, as librealsense now has it. "
            "Its early releases undistorted with the same numbers."
        )
    if name == "none" and any(distortion):
        raise InputError(f"{sheet.path} has coeffs, but no model for them. Add `model: brown_conrady` if that is it.")
    lens: Lens = "fisheye" if name == "kannalabrandt4" else "radtan"
    return Cameras(
        fields.camera(fields.each("fx", "fy", "ppx", "ppy"), lens, distortion, fields.each("width", "height"))
    )
