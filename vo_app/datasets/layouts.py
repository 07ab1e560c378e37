"""Recognising what a path holds."""

import re
from dataclasses import replace
from functools import partial
from pathlib import Path

from vo_app.datasets.clips import check_one_recording, gps_of, list_videos
from vo_app.datasets.euroc import files as euroc_files
from vo_app.datasets.euroc.recording import open_euroc
from vo_app.datasets.folder import open_folder
from vo_app.datasets.kitti import odometry as kitti
from vo_app.datasets.kitti import raw as kitti_raw
from vo_app.datasets.kitti.files import IMAGE_FOLDERS, KittiFiles
from vo_app.datasets.recording import Recording
from vo_app.datasets.stills import list_images
from vo_app.datasets.tum import open_tum
from vo_app.datasets.video import Video
from vo_app.errors import InputError
from vo_app.formats.containers import read_container
from vo_app.formats.files import absolute, list_folder, reading
from vo_app.formats.images import IMAGE_SUFFIXES

_STRAY_PICTURES = 3
"""Beside a thumbnail for each video. With more, the folder is one of frames."""


def open_input(path: Path, frames: slice, rate_hz: float | None = None) -> Recording:
    """A video, a folder of images, or a TUM, EuRoC or KITTI folder. The folder of a set's frames will do.

    `rate_hz` replaces the times of a video or of plain images.
    """
    path = absolute(path)
    with reading(path):
        if not path.exists():
            raise InputError(f"{path} does not exist. Name a video or a folder of images.")
        recording = (_open_folder if path.is_dir() else _open_file)(path, frames, rate_hz)
    return replace(recording, name=re.sub(r"[^\w.-]+", "-", recording.name).strip("-.") or "input")


def _open_file(path: Path, frames: slice, rate_hz: float | None) -> Recording:
    if path.suffix.lower() in IMAGE_SUFFIXES:
        raise InputError(f"{path} is a single image. Name the folder that holds the frames.")
    if path.suffix.lower() == ".zip":
        raise InputError(f"{path} is an archive. Unpack it; or, if it is KITTI's, use --seq NN --data {path}.")
    return _open_videos(path.stem, [path], frames, rate_hz, [])


def _open_videos(name: str, paths: list[Path], frames: slice, rate_hz: float | None, notes: list[str]) -> Recording:
    video = Video(paths, frames, notes, rate_hz)
    hint, gps = read_container(paths[0]).hint, partial(gps_of, paths)
    return Recording(name, video, notes=tuple(notes), stored_size=video.stored_size, hint=hint, gps=gps)


def _open_folder(path: Path, frames: slice, rate_hz: float | None) -> Recording:
    if camera_folder := euroc_files.camera_folder(path):
        return open_euroc(camera_folder, frames)
    tum_folder = path.parent if path.name == "rgb" else path
    if (tum_folder / "rgb.txt").is_file():
        return open_tum(tum_folder, frames)
    if camera_folder := _raw_camera_folder(path):
        return kitti_raw.open_drive(camera_folder, frames)
    sequence = path.parent if path.name in IMAGE_FOLDERS else path
    if any((sequence / name).is_dir() for name in IMAGE_FOLDERS):
        files = KittiFiles(sequence)
        images = files.images(sequence.name) if sequence == path else path
        if images:
            return kitti.read_sequence(files, sequence.name, images, frames)
    pictures, videos = list_images(path), list_videos(path)
    if videos and len(pictures) <= len(videos) + _STRAY_PICTURES:
        check_one_recording(videos)
        played = f"Playing {', '.join(video.name for video in videos)} as one recording"
        notes = [played + (f"; the {len(pictures)} picture(s) beside them are skipped." if pictures else ".")]
        return _open_videos(path.name, videos, frames, rate_hz, notes)
    if pictures:
        return open_folder(path, frames, rate_hz)
    raise InputError(f"{path} holds no images, and is no TUM, EuRoC or KITTI recording. {_advice(path)}")


def _raw_camera_folder(path: Path) -> Path | None:
    named = path.parent if path.name == "data" else path
    candidates = [named] if named.name in kitti_raw.CAMERA_FOLDERS else []
    candidates += [path / name for name in kitti_raw.CAMERA_FOLDERS]
    return next((folder for folder in candidates if (folder / "data").is_dir()), None)


def _advice(folder: Path) -> str:
    if sequences := kitti.list_sequences(folder):
        return f"For KITTI, use --seq {sequences[0]} --data {folder}."
    if entries := sorted(entry.name for entry in list_folder(folder)):
        return f"Name one of the videos or folders in it; its first entry is {entries[0]}."
    return "It is empty."
