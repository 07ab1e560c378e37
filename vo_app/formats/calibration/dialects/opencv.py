"""What OpenCV's samples and tutorials write, and files that users have modelled on them."""

import re
from typing import get_args

from vo_app.errors import InputError
from vo_app.formats.calibration.cameras import is_centred, unusable_lens
from vo_app.formats.calibration.fields import COEFFICIENTS, Fields, plain
from vo_app.formats.calibration.sheet import Cameras, Sheet
from vo_app.geometry.camera import Camera, Lens

INTRINSICS = ("cameramatrix", "intrinsics", "intrinsicmatrix", "k", "mtx", "m1", "cameramatrix1")
_DISTORTION = (
    *("distortioncoefficients", "distortioncoeffs", "distortion"),
    *("distcoeffs", "distcoeff", "distcoefs", "dist", "d", "d1", "distcoeffs1"),
)
_MODEL_FIELDS = ("cameramodel", "type", "modeltype", "model", "distortionmodel", "distortiontype", "distmodel")
_RADTAN = "pinhole perspective rectified none opencv radtan radialtangential plumbbob rationalpolynomial brownconrady"
_FISHEYE = "equidistant equi fisheye opencvfisheye kannalabrandt kannalabrandt8"
_HINTING = re.compile(r".*(model|type|lens|projection)")
_UNUSABLE = re.compile(r"equirect.*|spherical|omni.*|mei|e?ucm|ds|doublesphere|fov|atan|scaramuzza|ocam.*|division")
MODELS: dict[str, Lens] = {plain(lens): lens for lens in get_args(Lens)}
MODELS.update(dict.fromkeys(_RADTAN.split(), "radtan"))
MODELS.update(dict.fromkeys(_FISHEYE.split(), "fisheye"))


def read(sheet: Sheet) -> Cameras | None:
    fields = next((fields for fields in sheet.sections if fields.has(*INTRINSICS, "fx")), None)
    return Cameras(camera_of(fields)) if fields else None


def camera_of(fields: Fields) -> Camera:
    """Also for the dialects that share these names."""
    lens = fields.lens(MODELS, *_MODEL_FIELDS) or _hinted_lens(fields)
    if any(fields.numbers("fisheyemodel")):  # As the calibration sample marks it.
        lens = "fisheye"
    holder = fields.inner("intrinsics") if not fields.has("fx") and _has_names(fields.value("intrinsics")) else fields
    intrinsics = holder.each("fx", "fy", "cx", "cy") if holder.has("fx") else fields.intrinsics(*INTRINSICS)
    holder, distortion = _distortion(holder, lens)
    size, principal_point = _size(fields), intrinsics[2:]
    askew = len(size) == len(principal_point) == 2 and size[0] < size[1] and not is_centred(principal_point, size)
    if askew and is_centred(principal_point, size[::-1]):  # As MATLAB and NumPy have it.
        fields.notes.append(f"{fields.path}: by its principal point, the size is taken to have the height first.")
        size = size[::-1]
    return holder.camera(intrinsics, lens or "radtan", distortion, size)


def _hinted_lens(fields: Fields) -> Lens | None:
    """From a field such as `lens_type`, which may as well hold something other than a model."""
    for written, value in fields.unread():
        if isinstance(value, str) and _HINTING.fullmatch(plain(written)):
            if _UNUSABLE.fullmatch(plain(value)):
                raise unusable_lens(fields.path, value)
            if MODELS.get(plain(value), "radtan") == "fisheye":
                return "fisheye"
    return None


def _has_names(value: object) -> bool:
    return isinstance(value, dict) and "data" not in map(plain, value)


def _distortion(fields: Fields, lens: Lens | None) -> tuple[Fields, list[float]]:
    """And the fields that it was read from."""
    if named := next((name for name in _DISTORTION if _has_names(fields.value(name)) and fields.has(name)), None):
        fields = fields.inner(named)
    elif distortion := fields.numbers(*_DISTORTION):
        if lens is None and len(distortion) == 4 and any(distortion):
            fields.notes.append(
                f"{fields.path} names no lens model, and four coefficients suit two. They are taken as k1 k2 p1 p2; "
                "if they come from cv2.fisheye, add `distortion_model: fisheye` to it."
            )
        return fields, distortion
    if lens != "fisheye" and len(radial := fields.numbers("radialdistortion")) in (2, 3):
        return fields, radial[:2] + (fields.numbers("tangentialdistortion") or [0.0, 0.0]) + radial[2:]
    if lens is None and any(fields.numbers("k4")) and not fields.has("p1", "k5"):
        raise InputError(f"{fields.path} has k1 to k4 but names no lens model. If a fisheye's, add `model: fisheye`.")
    return fields, fields.coefficients(COEFFICIENTS["fisheye" if lens == "fisheye" else "radtan"])


def _size(fields: Fields) -> list[float]:
    for name in ("resolution", "imagesize", "dim"):
        if fields.value(name) is not None:
            return _sides(fields.inner(name)) if _has_names(fields.value(name)) else fields.numbers(name)
    return _sides(fields)


def _sides(fields: Fields) -> list[float]:
    widths, heights = ([prefix + side for prefix in ("image", "img", "frame", "")] for side in ("width", "height"))
    return fields.numbers(*widths, "w", "cols") + fields.numbers(*heights, "h", "rows")
