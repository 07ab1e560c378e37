"""A sparse model in COLMAP's text format."""

from collections.abc import Iterator

import numpy as np

from vo_app.arrays import Array
from vo_app.atlas.sparse_model import SparseModel
from vo_app.formats.colmap import MODELS, PIXEL_CENTRE
from vo_app.formats.reading.rotations import to_quaternion
from vo_app.geometry.camera import Camera


def image_name(number: int) -> str:
    return f"{number:06}.jpg"


def model_files(model: SparseModel, camera: Camera) -> dict[str, str]:
    """The text of each file, by its name."""
    by_image, places = _groups(model.images, len(model.numbers)), np.empty(len(model.images), int)
    for own in by_image:
        places[own] = np.arange(len(own))
    files = {
        "cameras.txt": _cameras(camera),
        "images.txt": _images(model, by_image),
        "points3D.txt": _points(model, places),
    }
    return {name: "".join(f"{line}\n" for line in lines) for name, lines in files.items()}


def _groups(keys: Array, count: int) -> list[Array]:
    return np.split(np.argsort(keys, kind="stable"), np.cumsum(np.bincount(keys, minlength=count))[:-1])[:count]


def _cameras(camera: Camera) -> Iterator[str]:
    assert camera.size is not None
    fitting = (
        (count, name)
        for name, (lens, focals, count) in MODELS.items()
        if (lens, focals) == (camera.lens, 2) and name != "FISHEYE"
    )
    count, name = min(entry for entry in fitting if entry[0] >= len(np.trim_zeros(camera.distortion, "b")))
    values = (
        camera.fx,
        camera.fy,
        camera.cx + PIXEL_CENTRE,
        camera.cy + PIXEL_CENTRE,
        *(*camera.distortion, *[0.0] * 8)[:count],
    )
    yield "# CAMERA_ID MODEL WIDTH HEIGHT PARAMS[]"
    yield f"1 {name} {camera.size[0]} {camera.size[1]} {' '.join(f'{value:.12g}' for value in values)}"


def _images(model: SparseModel, by_image: list[Array]) -> Iterator[str]:
    yield "# IMAGE_ID QW QX QY QZ TX TY TZ CAMERA_ID NAME, and on the next line X Y POINT3D_ID for each keypoint"
    for k, (number, pose, own) in enumerate(zip(model.numbers, model.camera_from_world, by_image, strict=True), 1):
        values = *np.roll(to_quaternion(pose), 1), *pose[:3, 3]
        yield f"{k} {' '.join(f'{value:.12g}' for value in values)} 1 {image_name(number)}"
        seen = zip((model.pixels[own] + PIXEL_CENTRE).tolist(), model.points[own].tolist(), strict=True)
        yield " ".join(f"{x:.3f} {y:.3f} {point + 1}" for (x, y), point in seen)


def _points(model: SparseModel, places: Array) -> Iterator[str]:
    yield "# POINT3D_ID X Y Z R G B ERROR, and IMAGE_ID POINT2D_IDX for each observation"
    rows = zip(
        model.positions.tolist(), model.colours.tolist(), _groups(model.points, len(model.positions)), strict=True
    )
    for k, ((x, y, z), (red, green, blue), own) in enumerate(rows, 1):
        track = " ".join(f"{image + 1} {place}" for image, place in zip(model.images[own], places[own], strict=True))
        yield f"{k} {x:.9g} {y:.9g} {z:.9g} {red} {green} {blue} {model.errors_px[own].mean():.3f} {track}"
