"""Image files as 8-bit grey, whatever their format, colour and depth."""

import io
import os
import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np
import PIL.Image

from vo_app.arrays import Array, Image
from vo_app.errors import InputError
from vo_app.formats.depth import WHITE, Levels, to_bytes
from vo_app.formats.exif import orientation_of, oriented
from vo_app.formats.files import MEGABYTE, File, read_bytes
from vo_app.formats.image_headers import is_tiff_with_alpha, stated_size, without_colour_profile
from vo_app.formats.png import decode_plain_png
from vo_app.geometry.camera import Size

IMAGE_SUFFIXES = (".png", ".jpg", ".jpeg", ".tif", ".tiff", ".webp", ".bmp", ".pgm", ".ppm", ".pnm")
MAX_PIXELS = 128_000_000
"""An 8K frame has 33 million."""
MAX_IMAGE_BYTES = 500 * MEGABYTE

_LOG_NOTHING = 0
_SURVEYED_FRAMES = 5
"""Enough to outvote two odd frames, and to see past a dark start."""

if "OPENCV_LOG_LEVEL" not in os.environ:  # We report a bad file ourselves, by name.
    getattr(cv2.utils, "logging", cv2).setLogLevel(_LOG_NOTHING)  # It moved between OpenCV 4 and 5.


def read_image(path: File, *, upright: bool = True) -> Image:
    """One image on its own. `upright` applies its EXIF orientation, which COLMAP's cameras ignore."""
    data = read_bytes(path, MAX_IMAGE_BYTES)
    pixels = oriented(decode(data, path), _orientation(data) if upright else 1)
    return pixels if pixels.dtype == np.uint8 else to_bytes(pixels, Levels.of(pixels))


def read_orientation(path: File) -> int:
    return _orientation(read_bytes(path, MAX_IMAGE_BYTES))


def _orientation(data: bytes) -> int:
    return 1 if data.startswith((b"II", b"MM")) else orientation_of(data)  # The decoders of TIFF apply it.


def check_pixel_limit(size: Size, name: object) -> None:
    if size[0] * size[1] > MAX_PIXELS:
        raise InputError(
            f"{name} is {size[0]}x{size[1]}, over the limit of {MAX_PIXELS // 10**6} megapixels. Shrink it."
        )


def size_of(image: Array) -> Size:
    return image.shape[1], image.shape[0]


@dataclass(frozen=True)
class FrameFormat:
    """What the frames of one sequence share. With it, they all get the same mapping to 8 bits."""

    size: Size
    is_deep: bool
    orientation: int
    """EXIF's. A camera that was turned tags some photos otherwise, but they are all of the same sensor."""
    levels: Levels

    def read(self, path: File) -> Image:
        return self._read(path, colour=False)

    def read_colour(self, path: File) -> Array | None:
        """BGR, or None if the file is grey."""
        return pixels if (pixels := self._read(path, colour=True)).ndim == 3 else None

    def _read(self, path: File, colour: bool) -> Image:
        stored = decode(data := read_bytes(path, MAX_IMAGE_BYTES), path, colour)
        if size_of(pixels := oriented(stored, self.orientation)) != self.size:
            pixels = oriented(stored, _orientation(data))
        check_frame_size(pixels, self.size, path)
        if pixels.dtype == np.uint8:
            return pixels
        if self.is_deep:
            return to_bytes(pixels, self.levels)
        return to_bytes(pixels, Levels.of(pixels), min(self.levels.high, WHITE - 1))  # As bright as its neighbours.


def check_frame_size(pixels: Array, size: Size, name: object) -> None:
    width, height = size_of(pixels)
    if (width, height) != size:
        raise InputError(f"{name} is {width}x{height}, but the other frames are {size[0]}x{size[1]}.")


def survey(files: Sequence[File]) -> FrameFormat:
    """The size and depth of most of a few frames, spread over a sequence of at least one."""
    stride = max(1, (len(files) - 1) // (_SURVEYED_FRAMES - 1))
    samples: list[tuple[tuple[Size, bool, int], Levels]] = []
    errors = []
    for path in (path for offset in range(stride) for path in files[offset::stride]):
        try:
            pixels = decode(data := read_bytes(path, MAX_IMAGE_BYTES), path)
        except InputError as error:
            errors.append(str(error))
            continue
        pixels = oriented(pixels, orientation := _orientation(data))
        samples.append(((size_of(pixels), pixels.dtype != np.uint8, orientation), Levels.of(pixels)))
        if len(samples) == _SURVEYED_FRAMES:
            break
    if not samples:
        raise InputError(f"No frame can be read. {errors[0]}")
    usual = Counter(kind for kind, _ in samples).most_common(1)[0][0]
    lows, highs = zip(*(levels for kind, levels in samples if kind == usual), strict=True)
    lit = [low for low, high in zip(lows, highs, strict=True) if high > low] or lows  # A blank frame has no say.
    return FrameFormat(*usual, Levels(min(lit), max(highs)))


def decode(data: bytes, path: object, colour: bool = False) -> Array:
    """As stored, in 8 or 16 bits. Python reads the bytes, as `cv2.imread` fails on accents on Windows."""
    try:
        size = stated_size(data)
    except InputError as reason:
        raise InputError(f"{path} cannot be decoded: {reason}.") from None
    check_pixel_limit(size, path)
    if (plain := decode_plain_png(data, colour)) is not None:
        return plain
    flags = (cv2.IMREAD_ANYCOLOR if colour else cv2.IMREAD_GRAYSCALE) | cv2.IMREAD_ANYDEPTH
    try:
        encoded = np.frombuffer(without_colour_profile(data), np.uint8)
        pixels = cv2.imdecode(encoded, flags | cv2.IMREAD_IGNORE_ORIENTATION)
        if is_tiff_with_alpha(data) and (pixels is None or pixels.dtype == np.uint8):
            pixels = _without_alpha(data, colour)
    except (cv2.error, OSError, ValueError, SyntaxError):
        pixels = None
    if pixels is None:
        raise InputError(f"{path} cannot be decoded: it is damaged.")
    if pixels.dtype not in (np.uint8, np.uint16):
        raise InputError(f"{path} holds {pixels.dtype} values. Save it with 8 or 16 bits.")
    return pixels


def _without_alpha(data: bytes, colour: bool) -> Array:
    """OpenCV would darken a TIFF by its alpha."""
    with warnings.catch_warnings(action="ignore"), PIL.Image.open(io.BytesIO(data)) as image:
        return cv2.cvtColor(np.asarray(image.convert("RGB")), cv2.COLOR_RGB2BGR if colour else cv2.COLOR_RGB2GRAY)
