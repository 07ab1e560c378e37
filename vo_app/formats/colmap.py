"""COLMAP's text model: the cameras and poses of a photo collection."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from vo_app.arrays import Array
from vo_app.errors import InputError
from vo_app.formats.calibration.common.cameras import make_camera, unusable_lens
from vo_app.formats.reading.files import MEGABYTE, File
from vo_app.formats.reading.rotations import ROTATION_TOLERANCE, from_quaternion
from vo_app.formats.reading.text import Row, is_number, quoted, read_text, split_rows
from vo_app.geometry.camera import Camera, Lens
from vo_app.geometry.poses import rigid

MAX_IMAGES_BYTES = 1000 * MEGABYTE
"""The size limit of images.txt. It is high because the file also lists every keypoint of every photo."""
MODELS: dict[str, tuple[Lens, int, int]] = {
    "SIMPLE_PINHOLE": ("pinhole", 1, 0),
    "PINHOLE": ("pinhole", 2, 0),
    "SIMPLE_RADIAL": ("radtan", 1, 1),
    "RADIAL": ("radtan", 1, 2),
    "OPENCV": ("radtan", 2, 4),
    "FULL_OPENCV": ("radtan", 2, 8),
    "SIMPLE_RADIAL_FISHEYE": ("fisheye", 1, 1),
    "RADIAL_FISHEYE": ("fisheye", 1, 2),
    "OPENCV_FISHEYE": ("fisheye", 2, 4),
    "SIMPLE_FISHEYE": ("fisheye", 1, 0),
    "FISHEYE": ("fisheye", 2, 0),
    "THIN_PRISM_FISHEYE": ("thin_prism_fisheye", 2, 8),
    "RAD_TAN_THIN_PRISM_FISHEYE": ("rad_tan_thin_prism_fisheye", 2, 12),
}
"""For each of COLMAP's camera models: our lens, the number of focal lengths, and the number of coefficients."""
PIXEL_CENTRE = 0.5
"""COLMAP's coordinate of the centre of the top left pixel. OpenCV puts that centre at 0."""
_NAME_COLUMN = 9
"""The column of images.txt, counted from 0, in which a photo's name starts."""


@dataclass(frozen=True)
class Photo:
    """A registered photo of a COLMAP model."""

    name: str
    """The path below the collection's image folder."""
    camera: Camera
    camera_from_world: Array
    """The (4, 4) pose."""


def read_model(folder: Path) -> list[Photo]:
    """Read a model's photos, sorted by name. `folder` is the model's, or has it in `sparse` or `sparse/0`."""
    model = _find_model(folder)
    cameras = read_cameras(model / "cameras.txt")
    path = model / "images.txt"
    rows = split_rows(path, read_text(path, MAX_IMAGES_BYTES))
    other_rows = (_with_whole_name(row) for row in rows if not _holds_keypoints(row))
    photos = [_parse_photo(row, cameras) for row in other_rows if row.is_data]
    if not photos:
        raise InputError(f"{path} lists no photos: ID QW QX QY QZ TX TY TZ CAMERA_ID NAME.")
    return sorted(photos, key=lambda photo: photo.name)


def is_camera_row(row: Row) -> bool:
    """Whether a row reads ID MODEL WIDTH HEIGHT, followed by parameters."""
    return re.match(r"\d+ [A-Za-z_]+ \d+ \d+ ", " ".join(row.cells)) is not None


def read_cameras(path: File) -> dict[float, Camera]:
    """Read the cameras of a cameras.txt, by camera ID."""
    rows = split_rows(path, read_text(path))
    return {row.number(0): _parse_camera(row) for row in rows if row.is_data or is_camera_row(row)}


def _find_model(folder: Path) -> Path:
    candidates = (folder, folder / "sparse", folder / "sparse" / "0", folder / "0")
    for candidate in candidates:
        if (candidate / "images.txt").is_file():
            return candidate
    if any((candidate / "images.bin").is_file() for candidate in candidates):
        raise InputError(
            f"{folder} holds a binary COLMAP model. Convert it: "
            "colmap model_converter --input_path MODEL --output_path MODEL --output_type TXT"
        )
    raise InputError(f"{folder} holds no COLMAP text model. Name the folder with cameras.txt and images.txt.")


def _parse_camera(row: Row) -> Camera:
    if not is_camera_row(row):
        raise row.error("expected a camera: ID MODEL WIDTH HEIGHT and its parameters")
    source = f"{row.path}, line {row.line}"
    model = row.cells[1].upper()
    if model not in MODELS:
        raise unusable_lens(source, model)

    lens, focal_count, coefficient_count = MODELS[model]
    parameters = row.numbers(4)
    expected = focal_count + 2 + coefficient_count
    if len(parameters) != expected:
        raise row.error(f"{model} has {expected} parameters, not {len(parameters)}")

    fx = parameters[0]
    fy = parameters[focal_count - 1]
    cx, cy, *distortion = parameters[focal_count:]
    intrinsics = (fx, fy, cx - PIXEL_CENTRE, cy - PIXEL_CENTRE)
    return make_camera(source, intrinsics, lens, distortion, size=row.numbers(2, 4))


def _holds_keypoints(row: Row) -> bool:
    """Whether a row of images.txt lists keypoints, three numbers each.

    Every other line does. But such a line may be blank, so counting rows would not tell.
    """
    return len(row.cells) % 3 == 0 and is_number(row.cells[-1])


def _with_whole_name(row: Row) -> Row:
    """Return the row with the photo's name in one cell, as a name may hold spaces and commas."""
    words = row.text.split(maxsplit=_NAME_COLUMN)
    has_name = len(words) > _NAME_COLUMN and all(map(is_number, words[:_NAME_COLUMN]))
    return row._replace(cells=words) if has_name else row


def _parse_photo(row: Row, cameras: dict[float, Camera]) -> Photo:
    if len(row.cells) != _NAME_COLUMN + 1:
        raise row.error("expected a photo: ID QW QX QY QZ TX TY TZ CAMERA_ID NAME")
    _, w, x, y, z, *translation, camera_id = row.numbers(0, _NAME_COLUMN)
    if camera_id not in cameras:
        raise row.error(f"camera {quoted(row.cells[_NAME_COLUMN - 1])} is not in cameras.txt")
    quaternion = np.array([x, y, z, w])
    if abs(np.linalg.norm(quaternion) - 1) > ROTATION_TOLERANCE:
        raise row.error("the quaternion QW QX QY QZ is not of unit length")
    camera_from_world = rigid(from_quaternion(quaternion), np.array(translation))
    return Photo(row.cells[_NAME_COLUMN].strip('"'), cameras[camera_id], camera_from_world)
