"""KITTI's calibration files: a label and a matrix on each line."""

import re

import numpy as np

from vo_app.arrays import Array
from vo_app.errors import InputError
from vo_app.formats.calibration.cameras import intrinsics_of, make_camera
from vo_app.formats.calibration.sheet import Cameras, Sheet
from vo_app.formats.documents import MAX_DOCUMENT_BYTES
from vo_app.formats.files import File
from vo_app.formats.text import Row, read_text, split_cells, split_rows
from vo_app.geometry.camera import Camera

_LABEL = re.compile(r"\"?([a-z]\w*)(?:\s*[:=]|(?=[\s,;\"]))\"?(.*)", re.IGNORECASE)
_MATRIX_ENTRIES = 9
"""KITTI's lines are longer: a label and a 3x3 matrix, or a 3x4 one."""


def read(sheet: Sheet) -> Cameras | None:
    if sheet.has_lists or not any(len(row.cells) > _MATRIX_ENTRIES and row.is_data for row in sheet.rows):
        return None
    rectified, raw = (calibration := KittiCalibration(sheet.path)).camera(), calibration.raw_camera()
    return Cameras(raw, rectified) if raw else Cameras(rectified)


class KittiCalibration:
    """The odometry set's calib.txt, with or without labels, or one of the raw set's calib_*.txt."""

    def __init__(self, path: File) -> None:
        self.path = path
        self._rows: dict[str, Row] = {}
        unlabelled = 0
        for row in split_rows(path, read_text(path, MAX_DOCUMENT_BYTES)):
            if labelled := _LABEL.fullmatch(row.text):
                label, row = labelled[1].lower(), row._replace(cells=split_cells(labelled[2].lstrip(",;")))
            elif row.is_data:
                label, unlabelled = f"p{unlabelled}", unlabelled + 1
            else:
                continue
            earlier = self._rows.setdefault(label, row)
            if earlier.cells != row.cells and row.cells and row.is_data:
                raise row.error(f"{label.upper()} differs from that in line {earlier.line}. Keep one of them")

    def matrix(self, label: str, shape: tuple[int, ...]) -> Array:
        row = self._rows.get(label.lower())
        if row is None:
            raise InputError(f"{self.path} has no line labelled {label}. Use KITTI's own file.")
        if len(row.cells) != np.prod(shape):
            raise row.error(f"{label} should have {np.prod(shape)} numbers, but has {len(row.cells)}")
        return np.reshape(row.numbers(), shape)

    def projection_label(self, index: int) -> str:
        """The label for camera 0 to 3, or for another one: rectified, they all have the same intrinsics."""
        labels = (label for i in (index, 0, 1, 2, 3) for label in (f"P{i}", f"P_rect_0{i}"))
        for label in labels:
            if label.lower() in self._rows:
                return label
        raise InputError(
            f"{self.path} holds no intrinsics. KITTI has them in calib.txt (P0: and 12 numbers) "
            "and in calib_cam_to_cam.txt."
        )

    def camera(self, index: int = 0) -> Camera:
        """The rectified camera, which is the one that KITTI's frames are for."""
        label = self.projection_label(index)
        source = f"{self.path}, line {self._rows[label.lower()].line}"
        intrinsics = intrinsics_of(source, self.matrix(label, (12,)).tolist(), [])
        size_label = f"S_rect_0{label[-1]}"
        size = self.matrix(size_label, (2,)).tolist() if size_label.lower() in self._rows else []
        return make_camera(source, intrinsics, "pinhole", (), size)

    def raw_camera(self) -> Camera | None:
        """Camera 0 before rectification, which only the raw set's file has."""
        if "k_00" not in self._rows:
            return None
        intrinsics = intrinsics_of(self.path, self.matrix("K_00", (9,)).tolist(), [])
        distortion, size = self.matrix("D_00", (5,)).tolist(), self.matrix("S_00", (2,)).tolist()
        return make_camera(self.path, intrinsics, "radtan", distortion, size)
