"""A calibration file before its dialect is known: as rows, and as named fields."""

import io
import re
import zipfile
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from vo_app.errors import InputError
from vo_app.formats.calibration.common.fields import Fields, sections_of
from vo_app.formats.reading.decoding import as_text
from vo_app.formats.reading.documents import MAX_DOCUMENT_BYTES, count_title_lines, parse_xml, parse_yaml
from vo_app.formats.reading.files import File, read_bytes
from vo_app.formats.reading.text import Row, split_rows
from vo_app.geometry.camera import Camera

_MAX_ARRAY_SIZE = 64
"""The most numbers that are taken from one NumPy array. Larger arrays are a board's corners or poses."""
_NUMPY_SIGNATURES = (b"PK\3\4", b"\x93NUMPY")
"""The first bytes of an .npz file, which is a zip archive, and of an .npy file."""


class Cameras(NamedTuple):
    """The camera that a file describes, and the same one after rectification if the file has that too."""

    raw: Camera
    rectified: Camera | None = None


class Sheet:
    """A calibration file in the forms that the dialects read. `camera` names the part of a rig's file to use."""

    def __init__(self, path: File, camera: str = "") -> None:
        self.path = path
        self.notes: list[str] = []
        """What had to be assumed, as sentences for the user."""
        self._camera = camera

        data = read_bytes(path, MAX_DOCUMENT_BYTES)
        self._arrays = _read_arrays(path, data) if data.startswith(_NUMPY_SIGNATURES) else None
        self.text = as_text(path, data) if self._arrays is None else ""
        self._is_xml = bool(re.search(r"<(\?xml|opencv_storage)", self.text, re.IGNORECASE))
        self.rows: list[Row] = []
        """The lines that are not comments. XML and NumPy's files have none."""
        if not self._is_xml:
            self.rows = [row for row in split_rows(path, self.text) if not row.is_comment]
        self.has_lists = any("[" in row.text for row in self.rows)

    @cached_property
    def sections(self) -> list[Fields]:
        """Every mapping in the file, or in the named camera's part of it; outer ones first."""
        document = self._parse_document()
        part = document.get(self._camera, document)
        return list(sections_of(self.path, part, self.notes))

    def section(self, *names: str) -> Fields | None:
        """Return the first mapping that has all these fields, or None."""
        for fields in self.sections:
            if all(map(fields.has, names)):
                return fields
        return None

    def _parse_document(self) -> dict[str, Any]:
        if self._arrays is not None:
            return self._arrays
        if self._is_xml:
            return parse_xml(self.path, self.text)
        if not any(":" in row.text for row in self.rows):
            return {}
        title_count = count_title_lines(self.text)
        body = "\n".join(self.text.split("\n")[title_count:])
        blank_lines = "\n" * title_count  # They keep the line numbers right.
        return parse_yaml(self.path, blank_lines + body)


def _read_arrays(path: File, data: bytes) -> dict[str, Any]:
    """Read the arrays of an .npz file by name, or an .npy file as the camera matrix."""
    if not data.startswith(b"PK"):
        return {"camera_matrix": _read_array(data)}
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_DOCUMENT_BYTES:
                raise InputError(f"{path} unpacks to more than a calibration does. Save only the camera's arrays.")
            return {name.removesuffix(".npy"): _read_array(archive.read(name)) for name in archive.namelist()}
    except InputError:
        raise
    except Exception as error:  # A damaged archive can raise nearly anything.
        raise InputError(f"{path} cannot be opened as an .npz file ({error}). Save it again.") from None


def _read_array(data: bytes) -> Any:
    """Return an array as nested lists, or a text that says why not. Nothing is unpickled, as that could run code."""
    try:
        array = np.load(io.BytesIO(data), allow_pickle=False)
    except Exception:
        return "a pickled or damaged array"
    return array.tolist() if array.size <= _MAX_ARRAY_SIZE else "a large array"
