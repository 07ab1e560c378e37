"""Recordings in the layout of the EuRoC MAV data set, which TUM-VI shares."""

from pathlib import Path

from vo_app.datasets.euroc.files import calibration_file
from vo_app.datasets.recording import Recording
from vo_app.datasets.stills import Stills, indexed_stills
from vo_app.datasets.truth import read_truth
from vo_app.formats.calibration.reader import load_calibration

_UP = (0.0, 0.0, 1.0)


def open_euroc(camera_folder: Path, frames: slice) -> Recording:
    """`camera_folder` is mav0/cam0 or another camera's."""
    notes: list[str] = []
    stills = indexed_stills(camera_folder / "data.csv", camera_folder / "data", stamps_per_second=1e9)
    footage = Stills(stills, frames, camera_folder)
    found, body = calibration_file(camera_folder), camera_folder.parent
    calibration = load_calibration(found[0], size=footage.size, camera=found[1]) if found else None
    truth_files = (body / name / "data.csv" for name in ("state_groundtruth_estimate0", "mocap0"))
    truth = next((read_truth(file, camera_folder, notes) for file in truth_files if file.is_file()), None)
    name = body.parent.name if body.name == "mav0" else body.name
    return Recording(f"euroc-{name}", footage, calibration, truth, _UP, notes=tuple(notes))
