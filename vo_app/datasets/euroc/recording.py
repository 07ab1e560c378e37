"""Recordings in the layout of the EuRoC MAV data set."""

from pathlib import Path

from vo_app.datasets.recording import Recording
from vo_app.datasets.stills import Stills, fitted, indexed_stills
from vo_app.datasets.truth import read_truth
from vo_app.formats.calibration.reader import read_calibration

_UP = (0.0, 0.0, 1.0)


def open_euroc(camera_folder: Path, frames: slice) -> Recording:
    """`camera_folder` is mav0/cam0 or another camera's."""
    notes: list[str] = []
    stills = indexed_stills(camera_folder / "data.csv", camera_folder / "data", stamps_per_second=1e9)
    footage = Stills(stills, frames, camera_folder)
    sensor, body = camera_folder / "sensor.yaml", camera_folder.parent
    camera = fitted(read_calibration(sensor), footage.size, sensor, notes) if sensor.is_file() else None
    truth_file = body / "state_groundtruth_estimate0" / "data.csv"
    truth = read_truth(truth_file, camera_folder, notes) if truth_file.is_file() else None
    name = body.parent.name if body.name == "mav0" else body.name
    return Recording(f"euroc-{name}", footage, camera, truth, _UP, notes=tuple(notes))
