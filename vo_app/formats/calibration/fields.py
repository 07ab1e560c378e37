"""Finding a camera among named fields, as OpenCV, ROS, Kalibr, EuRoC and ORB-SLAM name them."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from vo_app.arrays import Array
from vo_app.errors import InputError
from vo_app.formats.calibration.cameras import intrinsics_of, make_camera, unusable_lens
from vo_app.formats.documents import read_yaml
from vo_app.formats.files import File
from vo_app.formats.rotations import ROTATION_TOLERANCE, nearest_rotation
from vo_app.formats.text import parse_number
from vo_app.geometry.camera import Camera, Lens
from vo_app.geometry.poses import rigid

# Names are in the form that `_plain` gives them.
_INTRINSICS = ("cameramatrix", "intrinsics", "intrinsicmatrix", "k", "mtx", "m1", "cameramatrix1")
_DISTORTION = (
    *("distortioncoefficients", "distortioncoeffs", "distortion"),
    *("distcoeffs", "distcoeff", "dist", "d", "d1", "distcoeffs1"),
)
_COEFFICIENTS = {"radtan": ("k1", "k2", "p1", "p2", "k3", "k4", "k5", "k6"), "fisheye": ("k1", "k2", "k3", "k4")}
_MODELS = ("cameramodel", "type", "modeltype", "model", "distortionmodel")
_PINHOLE_MODELS = {
    *("pinhole", "perspective", "rectified", "none", "opencv"),
    *("radtan", "radialtangential", "plumbbob", "rationalpolynomial", "brownconrady"),
}
_FISHEYE_MODELS = {"equidistant", "equi", "fisheye", "opencvfisheye", "kannalabrandt", "kannalabrandt8"}


def camera_from_document(path: File, document: dict[str, Any]) -> Camera:
    """The first camera in a document, at whatever depth."""
    for section in _sections(document):
        fields = _Fields(path, section)
        if fields.has(*_INTRINSICS, "fx"):
            return _camera(fields)
    raise no_intrinsics(path)


def no_intrinsics(path: File) -> InputError:
    return InputError(
        f"{path} holds no intrinsics: no camera_matrix, intrinsics, or fx, fy, cx and cy. "
        "Name the camera's own calibration file, or give --intrinsics FX,FY,CX,CY."
    )


def read_body_from_camera(path: File) -> Array:
    """T_BS of an EuRoC sensor.yaml."""
    numbers = _Fields(path, read_yaml(path)).numbers("tbs")
    if len(numbers) == 16:
        matrix = np.reshape(numbers, (4, 4))
        rotation = nearest_rotation(matrix[:3, :3])
        if np.abs(rotation - matrix[:3, :3]).max() < ROTATION_TOLERANCE:
            return rigid(rotation, matrix[:3, 3])
    raise InputError(f"{path}: T_BS should be the camera's pose on the body, a 4x4 matrix row by row.")


def _sections(value: Any) -> Iterator[dict[str, Any]]:
    if isinstance(value, dict):
        yield value
        value = list(value.values())
    if isinstance(value, list):
        for item in value:
            yield from _sections(item)


def _plain(name: str) -> str:
    """`Camera.fx`, `image_Width` and `plumb-bob` as `fx`, `imagewidth` and `plumbbob`."""
    return re.sub(r"^camera1?\.|[^a-z0-9]", "", name.lower())


class _Fields:
    def __init__(self, path: File, section: dict[str, Any]) -> None:
        self.path = path
        self._fields = {_plain(name): (name, value) for name, value in section.items()}

    def has(self, *names: str) -> bool:
        return any(name in self._fields for name in names)

    def text(self, name: str) -> str | None:
        value = self._fields[name][1] if self.has(name) else None
        return value if isinstance(value, str) else None

    def numbers(self, *names: str) -> list[float]:
        """The numbers under the first of the names that is there, flattened; else none."""
        for written, value in (self._fields[name] for name in names if self.has(name)):
            try:
                return list(_flatten(value))
            except InputError as error:
                raise InputError(f"{self.path}: in {written}, {error}.") from None
        return []


def _flatten(value: Any) -> Iterator[float]:
    if isinstance(value, dict):  # A matrix with rows, cols and data, or coefficients by name.
        value = next((item for name, item in value.items() if name.lower() == "data"), list(value.values()))
    if isinstance(value, list):
        for item in value:
            yield from _flatten(item)
    else:
        yield parse_number("" if value is None else str(value))


def _camera(fields: _Fields) -> Camera:
    lens = _lens(fields)
    if fields.has("fx"):
        intrinsics = [number for name in ("fx", "fy", "cx", "cy") for number in fields.numbers(name)]
    elif len(intrinsics := fields.numbers(*_INTRINSICS)) != 4:
        intrinsics = intrinsics_of(fields.path, intrinsics)
    distortion = fields.numbers(*_DISTORTION) or _named_coefficients(fields, lens)
    size = fields.numbers("resolution", "imagesize") or (
        fields.numbers("imagewidth", "width") + fields.numbers("imageheight", "height")
    )
    return make_camera(fields.path, intrinsics, lens, distortion, size)


def _named_coefficients(fields: _Fields, lens: Lens) -> list[float]:
    """Up to the last one that is given; any that is left out is zero."""
    names = _COEFFICIENTS[lens]
    count = max((index + 1 for index, name in enumerate(names) if fields.has(name)), default=0)
    return [number for name in names[:count] for number in fields.numbers(name) or [0.0]]


def _lens(fields: _Fields) -> Lens:
    models = [model for name in _MODELS if (model := fields.text(name))]
    for model in models:
        if _plain(model) not in _PINHOLE_MODELS | _FISHEYE_MODELS:
            raise unusable_lens(fields.path, model)
    # OpenCV's calibration sample marks a fisheye with `fisheye_model: 1`.
    is_fisheye = any(fields.numbers("fisheyemodel")) or _FISHEYE_MODELS.intersection(map(_plain, models))
    return "fisheye" if is_fisheye else "radtan"
