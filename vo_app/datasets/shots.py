"""Images with known cameras and poses, from which the two-view benchmark makes its pairs."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

from vo_app.arrays import Array, Image
from vo_app.datasets.recording import Recording
from vo_app.errors import InputError
from vo_app.formats.colmap import read_model
from vo_app.formats.images import read_image
from vo_app.geometry.camera import Camera
from vo_app.geometry.poses import inverse


class Shot(NamedTuple):
    """An image, read on demand, with its camera and its true (4, 4) pose."""

    name: str
    read: Callable[[], Image]
    camera: Camera
    world_from_camera: Array


def shots_of_recording(recording: Recording) -> dict[int, Shot]:
    """Return the frames that have a true pose, by frame number."""
    if recording.truth is None or recording.camera is None:
        raise InputError(f"{recording.name} has no ground truth to score pairs against. Choose another sequence.")
    shots = {}
    for frame in recording.footage:
        pose = recording.truth.world_from_camera(frame.number, frame.time_s)
        if pose is not None:
            shots[frame.number] = Shot(f"{recording.name}/{frame.number:06}", frame.read, recording.camera, pose)
    return shots


def shots_of_photos(folder: Path) -> dict[int, Shot]:
    """Return a COLMAP text model's photos, from `images/` or the folder itself, numbered in order of their names."""
    images = folder / "images" if (folder / "images").is_dir() else folder
    shots = {}
    for number, photo in enumerate(read_model(folder)):
        path = images / photo.name
        if not path.is_file():
            raise InputError(f"{path} is in the model of {folder}, but does not exist. Put the photos in images/.")
        read = partial(read_image, path, upright=False)  # COLMAP ignores EXIF's rotation.
        shots[number] = Shot(photo.name, read, photo.camera, inverse(photo.camera_from_world))
    return shots
