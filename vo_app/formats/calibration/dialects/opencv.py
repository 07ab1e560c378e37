"""What OpenCV's samples and tutorials write, and files that users have modelled on them."""

import re
from typing import get_args

from vo_app.errors import InputError
from vo_app.formats.calibration.common.cameras import is_centred, unusable_lens
from vo_app.formats.calibration.common.fields import COEFFICIENTS, Fields, has_named_values, plain
from vo_app.formats.calibration.common.sheet import Cameras, Sheet
from vo_app.geometry.camera import Camera, Lens

_INTRINSICS_FIELDS = ("cameramatrix", "intrinsics", "intrinsicmatrix", "k", "mtx", "m1", "cameramatrix1")
"""The names of a field with the camera matrix, or with fx, fy, cx and cy, in order of preference."""
_DISTORTION_FIELDS = (
    "distortioncoefficients",
    "distortioncoeffs",
    "distortion",
    "distcoeffs",
    "distcoeff",
    "distcoefs",
    "dist",
    "d",
    "d1",
    "distcoeffs1",
)
"""The names of a field with the distortion coefficients, in order of preference."""
_MODEL_FIELDS = ("cameramodel", "type", "modeltype", "model", "distortionmodel", "distortiontype", "distmodel")
"""The names of the fields that state the lens model."""
_RADTAN_MODELS = (
    "pinhole",
    "perspective",
    "rectified",
    "none",
    "opencv",
    "radtan",
    "radialtangential",
    "plumbbob",
    "rationalpolynomial",
    "brownconrady",
)
"""The names of the radial-tangential model. A pinhole counts as one, since coefficients may be given beside it."""
_FISHEYE_MODELS = ("equidistant", "equi", "fisheye", "opencvfisheye", "kannalabrandt", "kannalabrandt8")
"""The names of the equidistant fisheye model."""
_MODELS: dict[str, Lens] = {
    **{plain(lens): lens for lens in get_args(Lens)},
    **dict.fromkeys(_RADTAN_MODELS, "radtan"),
    **dict.fromkeys(_FISHEYE_MODELS, "fisheye"),
}
"""Our lens for each name of a model that is supported, our own names among them."""
_MAY_NAME_A_MODEL = re.compile(r".*(model|type|lens|projection)")
"""The name of a field that may state the lens model, or something else."""
_UNUSABLE_MODEL = re.compile(
    r"equirect.*|spherical|omni.*|mei|e?ucm|ds|doublesphere|fov|atan|scaramuzza|ocam.*|division"
)
"""The name of a lens model that is known and not supported."""
_WIDTH_FIELDS = ("imagewidth", "imgwidth", "framewidth", "width", "w", "cols")
"""The names of a field with the image's width, in order of preference."""
_HEIGHT_FIELDS = ("imageheight", "imgheight", "frameheight", "height", "h", "rows")
"""The names of a field with the image's height, in order of preference."""


def read(sheet: Sheet) -> Cameras | None:
    """Read the first section that has intrinsics, or return None if there is none."""
    for fields in sheet.sections:
        if fields.has(*_INTRINSICS_FIELDS, "fx"):
            return Cameras(camera_of(fields))
    return None


def camera_of(fields: Fields) -> Camera:
    """Read a camera from fields with OpenCV's names. Other dialects that share these names use it too."""
    lens = fields.lens(_MODELS, *_MODEL_FIELDS) or _hinted_lens(fields)
    if any(fields.numbers("fisheyemodel")):  # As the calibration sample marks it.
        lens = "fisheye"
    innermost, intrinsics = _read_intrinsics(fields)
    innermost, distortion = _read_distortion(innermost, lens)
    size = _read_size(fields)
    if _has_height_first(size, principal_point=intrinsics[2:]):
        fields.notes.append(f"{fields.path}: by its principal point, the size is taken to have the height first.")
        size = size[::-1]
    return innermost.camera(intrinsics, lens or "radtan", distortion, size)


def _hinted_lens(fields: Fields) -> Lens | None:
    """Find a fisheye in a field such as `lens_type`, which may as well hold something other than a model."""
    for written_name, value in fields.unread():
        if isinstance(value, str) and _MAY_NAME_A_MODEL.fullmatch(plain(written_name)):
            if _UNUSABLE_MODEL.fullmatch(plain(value)):
                raise unusable_lens(fields.path, value)
            if _MODELS.get(plain(value)) == "fisheye":
                return "fisheye"
    return None


def _read_intrinsics(fields: Fields) -> tuple[Fields, list[float]]:
    """Return the fields that hold the intrinsics, and fx, fy, cx and cy."""
    holder = fields
    if not fields.has("fx") and has_named_values(fields.value("intrinsics")):
        holder = fields.inner("intrinsics")
    if holder.has("fx"):
        return holder, holder.each("fx", "fy", "cx", "cy")
    return holder, fields.intrinsics(*_INTRINSICS_FIELDS)


def _read_distortion(fields: Fields, lens: Lens | None) -> tuple[Fields, list[float]]:
    """Return the fields that hold the distortion, and the coefficients in OpenCV's order."""
    for name in _DISTORTION_FIELDS:
        if has_named_values(fields.value(name)) and fields.has(name):
            holder = fields.inner(name)
            return holder, _read_named_coefficients(holder, lens)

    distortion = fields.numbers(*_DISTORTION_FIELDS)
    if not distortion:
        return fields, _read_named_coefficients(fields, lens)
    if lens is None and len(distortion) == 4 and any(distortion):
        fields.notes.append(
            f"{fields.path} names no lens model, and four coefficients suit two. They are taken as k1 k2 p1 p2; "
            "if they come from cv2.fisheye, add `distortion_model: fisheye` to it."
        )
    return fields, distortion


def _read_named_coefficients(fields: Fields, lens: Lens | None) -> list[float]:
    """Read coefficients that are given as a radial and a tangential list, or one by one as k1, k2 and so on."""
    if lens == "fisheye":
        return fields.coefficients(COEFFICIENTS["fisheye"])
    radial = fields.numbers("radialdistortion")
    if len(radial) in (2, 3):
        tangential = fields.numbers("tangentialdistortion") or [0.0, 0.0]
        return radial[:2] + tangential + radial[2:]
    if lens is None and any(fields.numbers("k4")) and not fields.has("p1", "k5"):
        raise InputError(f"{fields.path} has k1 to k4 but names no lens model. If a fisheye's, add `model: fisheye`.")
    return fields.coefficients(COEFFICIENTS["radtan"])


def _read_size(fields: Fields) -> list[float]:
    """Return the image's two sides as the file orders them, or nothing."""
    for name in ("resolution", "imagesize", "dim"):
        value = fields.value(name)
        if has_named_values(value):
            return _read_width_and_height(fields.inner(name))
        if value is not None:
            return fields.numbers(name)
    return _read_width_and_height(fields)


def _read_width_and_height(fields: Fields) -> list[float]:
    return fields.numbers(*_WIDTH_FIELDS) + fields.numbers(*_HEIGHT_FIELDS)


def _has_height_first(size: list[float], principal_point: list[float]) -> bool:
    """Whether a portrait size fits the principal point only when swapped. MATLAB and NumPy put the height first."""
    if len(size) != 2 or len(principal_point) != 2:
        return False
    is_portrait = size[0] < size[1]
    return is_portrait and not is_centred(principal_point, size) and is_centred(principal_point, size[::-1])
