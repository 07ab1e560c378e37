"""Finding the parts of an EuRoC recording from any path in it."""

from pathlib import Path


def camera_folder(path: Path) -> Path | None:
    """The folder of the camera that `path` lies in or is, else cam0 of the recording that it names."""
    path = path.absolute()
    named = path.parent if path.name == "data" else path
    candidates = [named] if named.name.startswith("cam") else []
    candidates += [path / "cam0", path / "mav0" / "cam0"]
    return next((folder for folder in candidates if (folder / "data.csv").is_file()), None)


def sensor_file(truth_file: Path, recording: Path | None) -> Path | None:
    """The sensor.yaml of the recording's camera, else that of the camera beside a truth file."""
    places = [recording] if recording else []
    places.append(truth_file.absolute().parent.parent)
    files = (folder / "sensor.yaml" for folder in map(camera_folder, places) if folder)
    return next((file for file in files if file.is_file()), None)
