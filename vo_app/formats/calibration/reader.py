"""Calibration files of any common tool, recognised by content and not by name."""

import re
from typing import Any

from vo_app.errors import InputError
from vo_app.formats import colmap
from vo_app.formats.calibration.cameras import fit_to_frames, intrinsics_of, make_camera
from vo_app.formats.calibration.fields import camera_from_document, no_intrinsics
from vo_app.formats.calibration.kitti import KittiCalibration
from vo_app.formats.documents import MAX_DOCUMENT_BYTES, count_title_lines, parse_xml, parse_yaml
from vo_app.formats.files import File
from vo_app.formats.text import Row, is_number, read_text, split_rows
from vo_app.geometry.camera import Camera

__all__ = ["fit_to_frames", "read_calibration"]

_MATRIX_ENTRIES = 9
"""KITTI's lines are longer: a label and a 3x3 matrix, or a 3x4 one."""


def read_calibration(path: File) -> Camera:
    """The file's camera, or the first one of a rig."""
    text = read_text(path, MAX_DOCUMENT_BYTES)
    if re.search(r"<(\?xml|opencv_storage)", text, re.IGNORECASE):
        return camera_from_document(path, parse_xml(path, text))
    rows = [row for row in split_rows(path, text) if not row.is_comment]
    if any(_words(row) == "camera matrix" for row in rows):
        return camera_from_document(path, _ros_ini_fields(rows))
    if any(colmap.is_camera_row(row) for row in rows):
        return _only_camera(path)
    if not any("[" in row.text for row in rows):  # Brackets are YAML's lists.
        if any(len(row.cells) > _MATRIX_ENTRIES and row.is_data for row in rows):
            return KittiCalibration(path).camera()
        if not any(":" in row.text for row in rows):
            return _bare_numbers(path, rows)
    titles = count_title_lines(text)
    return camera_from_document(path, parse_yaml(path, "\n" * titles + "\n".join(text.split("\n")[titles:])))


def _words(row: Row) -> str:
    return " ".join(row.cells).lower()


def _ros_ini_fields(rows: list[Row]) -> dict[str, Any]:
    """In ROS's INI format a name has a line of its own, and its numbers follow."""
    fields: dict[str, list[float]] = {}
    values: list[float] = []
    for row in rows:
        if row.text.startswith(";"):  # A comment.
            continue
        if row.is_data:
            values.extend(row._replace(cells=[row.text]).numbers() if is_number(row.text) else row.numbers())
        else:
            values = []
            fields.setdefault(_words(row), values)
    return fields


def _only_camera(path: File) -> Camera:
    cameras = set(colmap.read_cameras(path).values())
    if len(cameras) > 1:
        raise InputError(f"{path} holds {len(cameras)} different cameras. Keep only the line of this one.")
    return cameras.pop()


def _bare_numbers(path: File, rows: list[Row]) -> Camera:
    """A camera matrix, or fx fy cx cy, as `numpy.savetxt` writes them."""
    numbers = [number for row in rows if row.is_data for number in row.numbers()]
    if len(numbers) not in (4, 9, 12):
        raise no_intrinsics(path)
    return make_camera(path, numbers if len(numbers) == 4 else intrinsics_of(path, numbers), "pinhole", (), ())
