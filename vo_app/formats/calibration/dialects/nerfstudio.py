"""The transforms.json of nerfstudio and Instant NGP, whose pixel coordinates are COLMAP's."""

from vo_app.errors import InputError
from vo_app.formats.calibration.common.fields import COEFFICIENTS, Fields
from vo_app.formats.calibration.common.sheet import Cameras, Sheet
from vo_app.formats.colmap import PIXEL_CENTRE
from vo_app.geometry.camera import Camera, Lens

_MODELS: dict[str, Lens] = {
    "opencv": "radtan",
    "pinhole": "radtan",
    "simplepinhole": "radtan",
    "opencvfisheye": "fisheye",
}
"""Our lens for each of nerfstudio's camera models that is supported."""


def read(sheet: Sheet) -> Cameras | None:
    """Read the one camera of all frames, or return None if the file is not nerfstudio's."""
    cameras = {_camera(fields) for fields in sheet.sections if fields.has("flx")}
    if len(cameras) > 1:
        raise InputError(f"{sheet.path} holds {len(cameras)} different cameras. Keep only this one.")
    return Cameras(cameras.pop()) if cameras else None


def _camera(fields: Fields) -> Camera:
    lens = fields.lens(_MODELS, "cameramodel") or "radtan"
    if fields.value("isfisheye"):
        lens = "fisheye"
    focal_lengths = fields.each("flx", "fly")
    principal_point = [value - PIXEL_CENTRE for value in fields.each("cx", "cy")]
    distortion = fields.coefficients(COEFFICIENTS[lens][:5])  # Beyond k3, its terms are not OpenCV's.
    size = fields.each("w", "h")
    return fields.camera(focal_lengths + principal_point, lens, distortion, size)
