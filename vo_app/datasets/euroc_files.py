"""Finding the parts of an EuRoC recording from any path in it."""

from pathlib import Path
from typing import NamedTuple


class CalibrationFile(NamedTuple):
    """A calibration file, and the name of the camera to take from it, such as `cam0`."""

    path: Path
    camera: str


def camera_folder(path: Path) -> Path | None:
    """Return the folder of the camera that `path` lies in or is, else cam0 of the recording that it names."""
    path = path.absolute()
    named = path.parent if path.name == "data" else path
    candidates = [path / "cam0", path / "mav0" / "cam0"]
    if named.name.startswith("cam"):
        candidates.insert(0, named)
    return next((folder for folder in candidates if (folder / "data.csv").is_file()), None)


def calibration_file(path: Path) -> CalibrationFile | None:
    """Find the calibration of the camera that `camera_folder` finds: its sensor.yaml, or else TUM-VI's camera chain."""
    folder = camera_folder(path)
    if folder is None:
        return None
    for file in (folder / "sensor.yaml", folder.parent.parent / "dso" / "camchain.yaml"):
        if file.is_file():
            return CalibrationFile(file, folder.name)
    return None
