"""Finding the parts of an EuRoC recording from any path in it."""

from pathlib import Path


def camera_folder(path: Path) -> Path | None:
    """The folder of the camera that `path` lies in or is, else cam0 of the recording that it names."""
    path = path.absolute()
    named = path.parent if path.name == "data" else path
    candidates = [named] if named.name.startswith("cam") else []
    candidates += [path / "cam0", path / "mav0" / "cam0"]
    return next((folder for folder in candidates if (folder / "data.csv").is_file()), None)


def calibration_file(path: Path) -> tuple[Path, str] | None:
    """For the camera of `camera_folder`: its sensor.yaml, or else TUM-VI's camera chain; and the camera's name."""
    if (folder := camera_folder(path)) is None:
        return None
    files = folder / "sensor.yaml", folder.parent.parent / "dso" / "camchain.yaml"
    return next(((file, folder.name) for file in files if file.is_file()), None)
