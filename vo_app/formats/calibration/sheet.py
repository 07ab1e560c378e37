"""A calibration file before its dialect is known: as rows, and as named fields."""

import io
import re
import zipfile
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from vo_app.errors import InputError
from vo_app.formats.calibration.fields import Fields, sections_of
from vo_app.formats.documents import MAX_DOCUMENT_BYTES, count_title_lines, parse_xml, parse_yaml
from vo_app.formats.files import File, read_bytes
from vo_app.formats.text import as_text, split_rows
from vo_app.geometry.camera import Camera

_LARGEST_ARRAY = 64
"""Larger ones are a board's corners or poses."""


class Cameras(NamedTuple):
    raw: Camera
    rectified: Camera | None = None


class Sheet:
    def __init__(self, path: File, camera: str = "") -> None:
        self.path, self._camera, data = path, camera, read_bytes(path, MAX_DOCUMENT_BYTES)
        self.notes: list[str] = []
        """What had to be assumed."""
        self._arrays = _arrays(path, data) if data.startswith((b"PK\3\4", b"\x93NUMPY")) else None
        self.text = as_text(path, data) if self._arrays is None else ""
        self._is_xml = bool(re.search(r"<(\?xml|opencv_storage)", self.text, re.IGNORECASE))
        self.rows = [] if self._is_xml else [row for row in split_rows(path, self.text) if not row.is_comment]
        self.has_lists = any("[" in row.text for row in self.rows)

    @cached_property
    def sections(self) -> list[Fields]:
        """Every mapping in the file, or in the named camera's part of it; outer ones first."""
        document = self._document()
        return list(sections_of(self.path, document.get(self._camera, document), self.notes))

    def section(self, *names: str) -> Fields | None:
        """The first that has all these fields."""
        return next((fields for fields in self.sections if all(map(fields.has, names))), None)

    def _document(self) -> dict[str, Any]:
        if self._arrays is not None:
            return self._arrays
        if self._is_xml:
            return parse_xml(self.path, self.text)
        if not any(":" in row.text for row in self.rows):
            return {}
        titles = count_title_lines(self.text)
        return parse_yaml(self.path, "\n" * titles + "\n".join(self.text.split("\n")[titles:]))


def _arrays(path: File, data: bytes) -> dict[str, Any]:
    """Of NumPy's .npz, or the camera matrix in a .npy. Nothing is unpickled, since that could run code."""
    if not data.startswith(b"PK"):
        return {"camera_matrix": _array(data)}
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_DOCUMENT_BYTES:
                raise InputError(f"{path} unpacks to more than a calibration does. Save only the camera's arrays.")
            return {name.removesuffix(".npy"): _array(archive.read(name)) for name in archive.namelist()}
    except InputError:
        raise
    except Exception as error:  # A damaged archive can raise nearly anything.
        raise InputError(f"{path} cannot be opened as an .npz file ({error}). Save it again.") from None


def _array(data: bytes) -> Any:
    try:
        array = np.load(io.BytesIO(data), allow_pickle=False)
    except Exception:
        return "a pickled or damaged array"
    return array.tolist() if array.size <= _LARGEST_ARRAY else "a large array"
