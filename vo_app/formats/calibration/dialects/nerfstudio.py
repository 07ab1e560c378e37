"""The transforms.json of nerfstudio and Instant NGP, whose pixels are COLMAP's."""

from vo_app.errors import InputError
from vo_app.formats.calibration.fields import COEFFICIENTS, Fields
from vo_app.formats.calibration.sheet import Cameras, Sheet
from vo_app.formats.colmap import PIXEL_CENTRE
from vo_app.geometry.camera import Camera, Lens

_MODELS: dict[str, Lens] = {
    "opencv": "radtan",
    "pinhole": "radtan",
    "simplepinhole": "radtan",
    "opencvfisheye": "fisheye",
}


def read(sheet: Sheet) -> Cameras | None:
    cameras = {_camera(fields) for fields in sheet.sections if fields.has("flx")}
    if len(cameras) > 1:
        raise InputError(f"{sheet.path} holds {len(cameras)} different cameras. Keep only this one.")
    return Cameras(cameras.pop()) if cameras else None


def _camera(fields: Fields) -> Camera:
    named = fields.lens(_MODELS, "cameramodel")
    lens = "fisheye" if fields.value("isfisheye") else named or "radtan"
    intrinsics = fields.each("flx", "fly") + [value - PIXEL_CENTRE for value in fields.each("cx", "cy")]
    distortion = fields.coefficients(COEFFICIENTS[lens][:5])  # Beyond k3, its terms are not OpenCV's.
    return fields.camera(intrinsics, lens, distortion, fields.each("w", "h"))
