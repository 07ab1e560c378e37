"""Writes a sparse model in COLMAP's text format."""

from collections.abc import Iterable, Iterator

import numpy as np

from vo_app.arrays import Array
from vo_app.atlas.sparse_model import SparseModel
from vo_app.formats.colmap import MODELS, PIXEL_CENTRE
from vo_app.formats.reading.rotations import to_quaternion
from vo_app.geometry.camera import Camera

_ZERO_PADDING = (0.0,) * 8
"""Fills up the distortion coefficients, where COLMAP's model has more of them than the camera."""


def image_name(number: int) -> str:
    """The file name, in the model, of the frame with this number."""
    return f"{number:06}.jpg"


def model_files(model: SparseModel, camera: Camera) -> dict[str, str]:
    """The text of each of the model's three files, by its name. All images share the one camera."""
    observations_by_image = _indices_by_key(model.images, len(model.numbers))
    index_in_image = np.empty(len(model.images), int)
    for observations in observations_by_image:
        index_in_image[observations] = np.arange(len(observations))
    return {
        "cameras.txt": _text(_camera_lines(camera)),
        "images.txt": _text(_image_lines(model, observations_by_image)),
        "points3D.txt": _text(_point_lines(model, index_in_image)),
    }


def _indices_by_key(keys: Array, count: int) -> list[Array]:
    """For each key from 0 to `count` - 1, the ascending indices at which the (n,) `keys` hold it."""
    order = np.argsort(keys, kind="stable")
    ends = np.cumsum(np.bincount(keys, minlength=count))
    return np.split(order, ends[:-1])[:count]


def _smallest_model(camera: Camera) -> tuple[int, str]:
    """The number of coefficients and the name of COLMAP's smallest model with fx and fy that holds this lens."""
    needed = len(np.trim_zeros(camera.distortion, "b"))
    candidates = []
    for name, (lens, focal_lengths, coefficients) in MODELS.items():
        fits = lens == camera.lens and focal_lengths == 2 and coefficients >= needed
        if fits and name != "FISHEYE":
            candidates.append((coefficients, name))
    return min(candidates)


def _camera_lines(camera: Camera) -> Iterator[str]:
    assert camera.size is not None
    width, height = camera.size
    coefficients, name = _smallest_model(camera)
    intrinsics = (camera.fx, camera.fy, camera.cx + PIXEL_CENTRE, camera.cy + PIXEL_CENTRE)
    distortion = (*camera.distortion, *_ZERO_PADDING)[:coefficients]
    yield "# CAMERA_ID MODEL WIDTH HEIGHT PARAMS[]"
    yield f"1 {name} {width} {height} {_numbers(intrinsics + distortion)}"


def _image_lines(model: SparseModel, observations_by_image: list[Array]) -> Iterator[str]:
    yield "# IMAGE_ID QW QX QY QZ TX TY TZ CAMERA_ID NAME, and on the next line X Y POINT3D_ID for each keypoint"
    images = zip(model.numbers, model.camera_from_world, observations_by_image, strict=True)
    for image_id, (number, camera_from_world, observations) in enumerate(images, 1):
        quaternion_wxyz = np.roll(to_quaternion(camera_from_world), 1)
        translation = camera_from_world[:3, 3]
        yield f"{image_id} {_numbers(quaternion_wxyz)} {_numbers(translation)} 1 {image_name(number)}"
        pixels = (model.pixels[observations] + PIXEL_CENTRE).tolist()
        points = model.points[observations].tolist()
        yield " ".join(f"{x:.3f} {y:.3f} {point + 1}" for (x, y), point in zip(pixels, points, strict=True))


def _point_lines(model: SparseModel, index_in_image: Array) -> Iterator[str]:
    """`index_in_image` gives each observation's place among the keypoints of its image."""
    yield "# POINT3D_ID X Y Z R G B ERROR, and IMAGE_ID POINT2D_IDX for each observation"
    observations_by_point = _indices_by_key(model.points, len(model.positions))
    points = zip(model.positions.tolist(), model.colours.tolist(), observations_by_point, strict=True)
    for point_id, (position, colour, observations) in enumerate(points, 1):
        x, y, z = position
        red, green, blue = colour
        error_px = model.errors_px[observations].mean()
        keypoints = zip(model.images[observations], index_in_image[observations], strict=True)
        track = " ".join(f"{image + 1} {index}" for image, index in keypoints)
        yield f"{point_id} {x:.9g} {y:.9g} {z:.9g} {red} {green} {blue} {error_px:.3f} {track}"


def _numbers(values: Iterable[float]) -> str:
    return " ".join(f"{value:.12g}" for value in values)


def _text(lines: Iterable[str]) -> str:
    return "".join(f"{line}\n" for line in lines)
