"""Sequences of the TUM RGB-D benchmark."""

import re
from pathlib import Path

from vo_app.datasets.recording import Recording
from vo_app.datasets.stills import Stills, indexed_stills
from vo_app.datasets.truth import read_truth
from vo_app.formats.calibration.common.cameras import Calibration, fitted
from vo_app.geometry.camera import Camera, Size

_SIZE = (640, 480)
"""The width and height of the benchmark's frames."""
_PUBLISHED_CAMERAS = {
    "1": Camera(517.3, 516.5, 318.6, 255.3, "radtan", (0.2624, -0.9531, -0.0054, 0.0026, 1.1633), _SIZE),
    "2": Camera(520.9, 521.0, 325.1, 249.7, "radtan", (0.2312, -0.7849, -0.0033, -0.0001, 0.9172), _SIZE),
    "3": Camera(535.4, 539.2, 320.1, 247.6, size=_SIZE),
}
"""The cameras Freiburg 1 to 3, from the benchmark's page on file formats. Freiburg 3's frames are undistorted."""
_UP = (0.0, 0.0, 1.0)
"""The upward direction in the truth's world."""


def open_tum(folder: Path, frames: slice) -> Recording:
    """Open the sequence whose rgb.txt is in `folder`."""
    notes: list[str] = []
    stills = indexed_stills(folder / "rgb.txt", folder)
    footage = Stills(stills, frames, folder)
    calibration = _published_calibration(folder.name, footage.size, notes)
    truth_file = folder / "groundtruth.txt"
    truth = read_truth(truth_file, notes=notes) if truth_file.is_file() else None
    name = folder.name.replace("rgbd_dataset_", "tum-")
    return Recording(name, footage, calibration, truth, _UP, notes=tuple(notes))


def _published_calibration(folder_name: str, size: Size, notes: list[str]) -> Calibration | None:
    match = re.search(r"(?:freiburg|fr)_?([123])", folder_name.lower())
    if match is None:
        notes.append("The folder's name does not say which of TUM's cameras took the frames.")
        return None
    sensor = match[1]
    origin = f"TUM's published calibration of Freiburg {sensor}, by the folder's name"
    return fitted(Calibration(_PUBLISHED_CAMERAS[sensor], origin), size, "TUM's calibration")
