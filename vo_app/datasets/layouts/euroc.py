"""Recordings in the layout of the EuRoC MAV data set, which TUM-VI shares."""

from pathlib import Path

from vo_app.datasets.euroc_files import calibration_file
from vo_app.datasets.recording import Recording, Truth
from vo_app.datasets.stills import Stills, indexed_stills
from vo_app.datasets.truth import read_truth
from vo_app.formats.calibration.reader import load_calibration

_UP = (0.0, 0.0, 1.0)
"""The upward direction in the truth's world."""
_TRUTH_FOLDERS = ("state_groundtruth_estimate0", "mocap0")
"""The folders beside a camera's that may hold the ground truth, in order of preference."""


def open_euroc(camera_folder: Path, frames: slice) -> Recording:
    """Open the recording of one camera. `camera_folder` is mav0/cam0 or another camera's."""
    notes: list[str] = []
    stills = indexed_stills(camera_folder / "data.csv", camera_folder / "data", stamps_per_second=1e9)
    footage = Stills(stills, frames, camera_folder)
    file = calibration_file(camera_folder)
    calibration = load_calibration(file.path, size=footage.size, camera=file.camera) if file else None
    truth = _find_truth(camera_folder, notes)
    body_folder = camera_folder.parent
    name = body_folder.parent.name if body_folder.name == "mav0" else body_folder.name
    return Recording(f"euroc-{name}", footage, calibration, truth, _UP, notes=tuple(notes))


def _find_truth(camera_folder: Path, notes: list[str]) -> Truth | None:
    for name in _TRUTH_FOLDERS:
        file = camera_folder.parent / name / "data.csv"
        if file.is_file():
            return read_truth(file, camera_folder, notes)
    return None
