"""KITTI's calibration files: a label and a matrix on each line."""

import re

import numpy as np

from vo_app.arrays import Array
from vo_app.errors import InputError
from vo_app.formats.calibration.common.cameras import intrinsics_of, make_camera
from vo_app.formats.calibration.common.sheet import Cameras, Sheet
from vo_app.formats.reading.cells import split_cells
from vo_app.formats.reading.documents import MAX_DOCUMENT_BYTES
from vo_app.formats.reading.files import File
from vo_app.formats.reading.text import Row, read_text, split_rows
from vo_app.geometry.camera import Camera

_LABELLED_LINE = re.compile(r"\"?([a-z]\w*)(?:\s*[:=]|(?=[\s,;\"]))\"?(.*)", re.IGNORECASE)
"""A line such as `P0: 718 0 607 ...`. The groups are the label and the rest."""
_MATRIX_ENTRIES = 9
"""The entries of a bare 3x3 matrix. KITTI's lines have more cells: a label and a 3x3 matrix, or a 3x4 one."""


def read(sheet: Sheet) -> Cameras | None:
    """Read camera 0, raw and rectified if the file has both. Returns None if the file is not KITTI's."""
    if sheet.has_lists or not any(len(row.cells) > _MATRIX_ENTRIES and row.is_data for row in sheet.rows):
        return None
    calibration = KittiCalibration(sheet.path)
    rectified = calibration.camera()
    raw = calibration.raw_camera()
    return Cameras(raw, rectified) if raw else Cameras(rectified)


class KittiCalibration:
    """The odometry set's calib.txt, with or without labels, or one of the raw set's calib_*.txt."""

    def __init__(self, path: File) -> None:
        self.path = path
        self._rows = _rows_by_label(path)

    def matrix(self, label: str, shape: tuple[int, ...]) -> Array:
        """Return the numbers of the line with this label, in any letter case, as an array of this shape."""
        row = self._rows.get(label.lower())
        if row is None:
            raise InputError(f"{self.path} has no line labelled {label}. Use KITTI's own file.")
        if len(row.cells) != np.prod(shape):
            raise row.error(f"{label} should have {np.prod(shape)} numbers, but has {len(row.cells)}")
        return np.reshape(row.numbers(), shape)

    def projection_label(self, index: int) -> str:
        """Return the label of the projection matrix of camera 0 to 3.

        If the file lacks it, another camera's will do: rectified, they all have the same intrinsics.
        """
        for camera in (index, 0, 1, 2, 3):
            for label in (f"P{camera}", f"P_rect_0{camera}"):
                if label.lower() in self._rows:
                    return label
        raise InputError(
            f"{self.path} holds no intrinsics. KITTI has them in calib.txt (P0: and 12 numbers) "
            "and in calib_cam_to_cam.txt."
        )

    def camera(self, index: int = 0) -> Camera:
        """Return the rectified camera 0 to 3, which is the one that KITTI's frames are for."""
        label = self.projection_label(index)
        source = f"{self.path}, line {self._rows[label.lower()].line}"
        intrinsics = intrinsics_of(source, self._numbers(label, 12), notes=[])
        size_label = f"S_rect_0{label[-1]}"
        size = self._numbers(size_label, 2) if size_label.lower() in self._rows else []
        return make_camera(source, intrinsics, "pinhole", (), size)

    def raw_camera(self) -> Camera | None:
        """Return camera 0 before rectification, which only the raw set's file has."""
        if "k_00" not in self._rows:
            return None
        intrinsics = intrinsics_of(self.path, self._numbers("K_00", 9), notes=[])
        distortion = self._numbers("D_00", 5)
        size = self._numbers("S_00", 2)
        return make_camera(self.path, intrinsics, "radtan", distortion, size)

    def _numbers(self, label: str, count: int) -> list[float]:
        return self.matrix(label, (count,)).tolist()


def _rows_by_label(path: File) -> dict[str, Row]:
    """Read the rows by their lower-case labels, which are not among the cells. Unlabelled rows are p0, p1 and so on."""
    rows: dict[str, Row] = {}
    unlabelled_count = 0
    for row in split_rows(path, read_text(path, MAX_DOCUMENT_BYTES)):
        labelled = _LABELLED_LINE.fullmatch(row.text)
        if labelled:
            label = labelled[1].lower()
            row = row._replace(cells=split_cells(labelled[2].lstrip(",;")))
        elif row.is_data:
            label = f"p{unlabelled_count}"
            unlabelled_count += 1
        else:
            continue
        earlier = rows.setdefault(label, row)
        if earlier.cells != row.cells and row.cells and row.is_data:
            raise row.error(f"{label.upper()} differs from that in line {earlier.line}. Keep one of them")
    return rows
