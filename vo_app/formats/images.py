"""Image files as 8-bit grey, whatever their format, colour and depth."""

import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from math import log

import cv2
import numpy as np

from vo_app.arrays import Array, Image
from vo_app.errors import InputError
from vo_app.formats.files import MEGABYTE, File, read_bytes
from vo_app.formats.image_headers import stated_size, without_colour_profile
from vo_app.geometry.camera import Size

IMAGE_SUFFIXES = (".png", ".jpg", ".jpeg", ".tif", ".tiff", ".webp", ".bmp", ".pgm", ".ppm", ".pnm")
MAX_PIXELS = 128_000_000
"""An 8K frame has 33 million."""
MAX_IMAGE_BYTES = 500 * MEGABYTE

_SHIFTS = (0, 2, 4, 6, 8)
"""The bits to drop from the 8-, 10-, 12-, 14- and 16-bit data that 16-bit files hold."""
_WHITE = 255
_LOG_NOTHING = 0
_SURVEYED_FRAMES = 5
"""Enough to outvote two odd frames, and to see past a dark start."""

if "OPENCV_LOG_LEVEL" not in os.environ:  # We report a bad file ourselves, by name.
    getattr(cv2.utils, "logging", cv2).setLogLevel(_LOG_NOTHING)  # It moved between OpenCV 4 and 5.


def read_image(path: File, *, upright: bool = True) -> Image:
    """One image on its own. `upright` applies its EXIF orientation, which COLMAP's cameras ignore."""
    pixels = _decode(path, upright)
    return pixels if pixels.dtype == np.uint8 else _drop_bits(pixels, _shift_for(pixels.max(), _WHITE))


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
    shift: int | None
    """The bits to drop from 16-bit frames; None in an 8-bit sequence."""
    peak: int
    """The brightest value seen."""

    def read(self, path: File) -> Image:
        return self._as_bytes(_decode(path), path)

    def read_colour(self, path: File) -> Array | None:
        """BGR, or None if the file is grey."""
        pixels = _decode(path, colour=True)
        return self._as_bytes(pixels, path) if pixels.ndim == 3 else None

    def _as_bytes(self, pixels: Array, path: File) -> Image:
        check_frame_size(pixels, self.size, path)
        if pixels.dtype == np.uint8:
            return pixels
        # A lone 16-bit frame in an 8-bit sequence is made as bright as the others.
        return _drop_bits(pixels, _shift_for(pixels.max(), self.peak) if self.shift is None else self.shift)


def check_frame_size(pixels: Array, size: Size, name: object) -> None:
    width, height = size_of(pixels)
    if (width, height) != size:
        raise InputError(f"{name} is {width}x{height}, but the other frames are {size[0]}x{size[1]}.")


def survey(files: Sequence[File]) -> FrameFormat:
    """The size and depth of most of a few frames, spread over a sequence of at least one."""
    stride = max(1, (len(files) - 1) // (_SURVEYED_FRAMES - 1))
    samples: list[tuple[tuple[Size, bool], int]] = []
    errors = []
    for path in (path for offset in range(stride) for path in files[offset::stride]):
        try:
            pixels = _decode(path)
        except InputError as error:
            errors.append(str(error))
            continue
        samples.append(((size_of(pixels), pixels.dtype != np.uint8), int(pixels.max())))
        if len(samples) == _SURVEYED_FRAMES:
            break
    if not samples:
        raise InputError(f"No frame can be read. {errors[0]}")
    size, is_deep = Counter(kind for kind, _ in samples).most_common(1)[0][0]
    peak = max(peak for kind, peak in samples if kind == (size, is_deep))
    return FrameFormat(size, _shift_for(peak, _WHITE) if is_deep else None, peak)


def _decode(path: File, upright: bool = True, colour: bool = False) -> Array:
    """In 8 or 16 bits. Python reads the bytes, as `cv2.imread` fails on accents on Windows."""
    data = read_bytes(path, MAX_IMAGE_BYTES)
    try:
        size = stated_size(data)
    except InputError as reason:
        raise InputError(f"{path} cannot be decoded: {reason}.") from None
    check_pixel_limit(size, path)
    flags = (cv2.IMREAD_ANYCOLOR if colour else cv2.IMREAD_GRAYSCALE) | cv2.IMREAD_ANYDEPTH
    flags |= 0 if upright else cv2.IMREAD_IGNORE_ORIENTATION
    try:
        pixels = cv2.imdecode(np.frombuffer(without_colour_profile(data), np.uint8), flags)
    except cv2.error:
        pixels = None
    if pixels is None:
        raise InputError(f"{path} cannot be decoded: it is damaged.")
    if pixels.dtype not in (np.uint8, np.uint16):
        raise InputError(f"{path} holds {pixels.dtype} values. Save it with 8 or 16 bits.")
    return pixels


def _shift_for(peak: int, wanted_peak: int) -> int:
    """Of the shifts that clip nothing, the one that brings the peak nearest to the wanted one."""
    fitting = [shift for shift in _SHIFTS if int(peak) >> shift <= _WHITE]
    return min(fitting, key=lambda shift: abs(log(((int(peak) >> shift) + 1) / (wanted_peak + 1))))


def _drop_bits(pixels: Array, shift: int) -> Image:
    """A shift, unlike a division, undoes both `value * 256` and `value * 257` exactly."""
    pixels >>= shift
    return np.minimum(pixels, _WHITE, out=pixels).astype(np.uint8)
