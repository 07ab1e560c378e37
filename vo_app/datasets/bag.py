"""Whether a path is a ROS recording, which can be told without the extra that reads it."""

from pathlib import Path

from vo_app.datasets.clips import check_one_recording
from vo_app.datasets.recording import Recording
from vo_app.datasets.stills import list_images, natural_key
from vo_app.errors import InputError
from vo_app.formats.reading.files import reading

_SUFFIXES = (".bag", ".db3", ".mcap", ".bag.active", ".db3.zstd", ".mcap.zstd")
"""The suffixes of the files of a ROS recording."""


def is_bag(path: Path) -> bool:
    """Whether the path is a ROS recording. A folder of frames is none, even with the bag they came from beside them."""
    with reading(path):
        if not path.exists() or not _bag_files(path):
            return False
        return not (path.is_dir() and _has_frames(path))


def open_bag(path: Path, frames: slice, topic: str | None, rectified: bool) -> Recording:
    """Open a bag file, a folder of bag files or its metadata.yaml. `topic` chooses among several cameras."""
    try:
        from vo_app.datasets.ros import open_ros
    except ImportError as error:
        raise InputError(f'{path} is a ROS recording, which needs the extra `ros`: pip install ".[ros]"') from error
    files = _bag_files(path)
    check_one_recording(files)
    return open_ros(files, frames, topic, rectified)


def _bag_files(path: Path) -> list[Path]:
    folder = path.parent if path.name == "metadata.yaml" else path
    files = sorted(folder.iterdir(), key=natural_key) if folder.is_dir() else [path]
    return [file for file in files if file.name.lower().endswith(_SUFFIXES) and not file.name.startswith(".")]


def _has_frames(folder: Path) -> bool:
    """Whether a folder holds images, or is a recording of EuRoC, TUM or KITTI."""
    return len(list_images(folder)) > 1 or any((folder / name).exists() for name in ("mav0", "rgb.txt", "image_0"))
