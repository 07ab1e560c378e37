"""Recognising what a path holds."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from vo_app.datasets import euroc_files
from vo_app.datasets.clips import check_one_recording, gps_of, list_videos
from vo_app.datasets.kitti import odometry as kitti
from vo_app.datasets.kitti import raw as kitti_raw
from vo_app.datasets.kitti.files import IMAGE_FOLDERS, KittiFiles
from vo_app.datasets.layouts.euroc import open_euroc
from vo_app.datasets.layouts.folder import open_folder
from vo_app.datasets.layouts.tum import open_tum
from vo_app.datasets.recording import Recording, safe_name
from vo_app.datasets.stills import list_images
from vo_app.datasets.video import Video
from vo_app.errors import InputError
from vo_app.formats.containers import read_container
from vo_app.formats.images import IMAGE_SUFFIXES
from vo_app.formats.reading.files import absolute, list_folder, reading

_STRAY_PICTURES = 3
"""The pictures that a folder of videos may hold beyond a thumbnail for each. With more, it is a folder of frames."""


def open_input(path: Path, frames: slice, rate_hz: float | None = None) -> Recording:
    """Open a video, a folder of images, or a TUM, EuRoC or KITTI folder. The folder of a set's frames will do.

    `rate_hz` replaces the times of a video or of plain images.
    """
    path = absolute(path)
    with reading(path):
        if not path.exists():
            raise InputError(f"{path} does not exist. Name a video or a folder of images.")
        if path.is_dir():
            recording = _open_data_set(path, frames) or _open_plain_folder(path, frames, rate_hz)
        else:
            recording = _open_file(path, frames, rate_hz)
    return replace(recording, name=safe_name(recording.name) or "input")


def _open_file(path: Path, frames: slice, rate_hz: float | None) -> Recording:
    if path.suffix.lower() in IMAGE_SUFFIXES:
        raise InputError(f"{path} is a single image. Name the folder that holds the frames.")
    if path.suffix.lower() == ".zip":
        raise InputError(f"{path} is an archive. Unpack it; or, if it is KITTI's, use --seq NN --data {path}.")
    return _open_videos(path.stem, [path], frames, rate_hz, notes=[])


def _open_videos(name: str, paths: list[Path], frames: slice, rate_hz: float | None, notes: list[str]) -> Recording:
    video = Video(paths, frames, notes, rate_hz)
    return Recording(
        name,
        video,
        notes=tuple(notes),
        stored_size=video.stored_size,
        hint=read_container(paths[0]).hint,
        gps=partial(gps_of, paths),
    )


def _open_data_set(path: Path, frames: slice) -> Recording | None:
    """Open a folder in the layout of EuRoC, TUM or KITTI. Returns None for any other folder."""
    euroc_camera = euroc_files.camera_folder(path)
    if euroc_camera:
        return open_euroc(euroc_camera, frames)
    tum_folder = path.parent if path.name == "rgb" else path
    if (tum_folder / "rgb.txt").is_file():
        return open_tum(tum_folder, frames)
    raw_camera = _kitti_raw_camera_folder(path)
    if raw_camera:
        return kitti_raw.open_drive(raw_camera, frames)
    return _open_kitti_sequence(path, frames)


def _kitti_raw_camera_folder(path: Path) -> Path | None:
    """Return the camera's folder that `path` is or lies in, else the preferred one of the drive that it names."""
    named = path.parent if path.name == "data" else path
    candidates = [path / name for name in kitti_raw.CAMERA_FOLDERS]
    if named.name in kitti_raw.CAMERA_FOLDERS:
        candidates.insert(0, named)
    return next((folder for folder in candidates if (folder / "data").is_dir()), None)


def _open_kitti_sequence(path: Path, frames: slice) -> Recording | None:
    """Open an odometry sequence's folder, or its folder of frames. Returns None for any other folder."""
    sequence = path.parent if path.name in IMAGE_FOLDERS else path
    if not any((sequence / name).is_dir() for name in IMAGE_FOLDERS):
        return None
    files = KittiFiles(sequence)
    images = files.images(sequence.name) if sequence == path else path
    if images is None:
        return None
    return kitti.read_sequence(files, sequence.name, images, frames)


def _open_plain_folder(path: Path, frames: slice, rate_hz: float | None) -> Recording:
    """Open a folder of images, or of the parts of one video."""
    pictures = list_images(path)
    videos = list_videos(path)
    if videos and len(pictures) <= len(videos) + _STRAY_PICTURES:
        check_one_recording(videos)
        note = f"Playing {', '.join(video.name for video in videos)} as one recording"
        if pictures:
            note += f"; the {len(pictures)} picture(s) beside them are skipped"
        return _open_videos(path.name, videos, frames, rate_hz, notes=[f"{note}."])
    if pictures:
        return open_folder(path, frames, rate_hz)
    raise InputError(f"{path} holds no images, and is no TUM, EuRoC or KITTI recording. {_advice(path)}")


def _advice(folder: Path) -> str:
    """Say what to name instead of a folder that holds no frames."""
    sequences = kitti.list_sequences(folder)
    if sequences:
        return f"For KITTI, use --seq {sequences[0]} --data {folder}."
    names = [entry.name for entry in list_folder(folder)]
    if names:
        return f"Name one of the videos or folders in it; its first entry is {min(names)}."
    return "It is empty."
