"""Image files as 8-bit grey, whatever their format, colour and depth."""

import io
import os
import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np
import PIL.Image

from vo_app.arrays import Array, Image
from vo_app.errors import InputError
from vo_app.formats.depth import WHITE, Levels, to_bytes
from vo_app.formats.exif import orientation_of, oriented
from vo_app.formats.image_headers import is_tiff_with_alpha, stated_size, without_colour_profile
from vo_app.formats.png import decode_plain_png
from vo_app.formats.reading.files import MEGABYTE, File, read_bytes
from vo_app.geometry.camera import Size

IMAGE_SUFFIXES = (".png", ".jpg", ".jpeg", ".tif", ".tiff", ".webp", ".bmp", ".pgm", ".ppm", ".pnm")
"""The suffixes by which a file is taken for an image."""
MAX_PIXELS = 128_000_000
"""The most pixels that an image may have. An 8K frame has 33 million."""
MAX_IMAGE_BYTES = 500 * MEGABYTE
"""The size limit of an image file."""

_LOG_NOTHING = 0
"""OpenCV's silent log level."""
_SURVEYED_FRAMES = 5
"""How many frames decide a sequence's format: enough to outvote two odd frames, and to see past a dark start."""

if "OPENCV_LOG_LEVEL" not in os.environ:  # We report a bad file ourselves, by name.
    getattr(cv2.utils, "logging", cv2).setLogLevel(_LOG_NOTHING)  # It moved between OpenCV 4 and 5.


def read_image(path: File, *, upright: bool = True) -> Image:
    """Read one image on its own. `upright` applies its EXIF orientation, which COLMAP's cameras ignore."""
    data = read_bytes(path, MAX_IMAGE_BYTES)
    stored = decode(data, path)
    orientation = _orientation(data) if upright else 1
    pixels = oriented(stored, orientation)
    if pixels.dtype == np.uint8:
        return pixels
    return to_bytes(pixels, Levels.of(pixels))


def read_orientation(path: File) -> int:
    """Read the EXIF orientation, from 1 to 8, that is still to be applied to a file's decoded pixels."""
    return _orientation(read_bytes(path, MAX_IMAGE_BYTES))


def _orientation(data: bytes) -> int:
    if data.startswith((b"II", b"MM")):  # The decoders of TIFF apply the orientation themselves.
        return 1
    return orientation_of(data)


def check_pixel_limit(size: Size, name: object) -> None:
    """Refuse an image of more than `MAX_PIXELS`. `name` is for the message."""
    width, height = size
    if width * height > MAX_PIXELS:
        raise InputError(f"{name} is {width}x{height}, over the limit of {MAX_PIXELS // 10**6} megapixels. Shrink it.")


def size_of(image: Array) -> Size:
    """Return the width and height of a grey or colour image."""
    return image.shape[1], image.shape[0]


@dataclass(frozen=True)
class FrameFormat:
    """What the frames of one sequence share. With it, they all get the same mapping to 8 bits."""

    size: Size
    is_16_bit: bool
    orientation: int
    """The EXIF orientation. A camera that was turned tags some photos otherwise, but all are of the same sensor."""
    levels: Levels

    def read(self, path: File) -> Image:
        """Read a frame as 8-bit grey."""
        return self._read(path, colour=False)

    def read_colour(self, path: File) -> Array | None:
        """Read a frame as (height, width, 3) 8-bit BGR. Returns None if the file is grey."""
        pixels = self._read(path, colour=True)
        return pixels if pixels.ndim == 3 else None

    def _read(self, path: File, colour: bool) -> Image:
        data = read_bytes(path, MAX_IMAGE_BYTES)
        stored = decode(data, path, colour)
        pixels = oriented(stored, self.orientation)
        if size_of(pixels) != self.size:
            pixels = oriented(stored, _orientation(data))
        check_frame_size(pixels, self.size, path)
        if pixels.dtype == np.uint8:
            return pixels
        if self.is_16_bit:
            return to_bytes(pixels, self.levels)
        # A lone 16-bit frame is made as bright as its 8-bit neighbours.
        return to_bytes(pixels, Levels.of(pixels), wanted_high=min(self.levels.high, WHITE - 1))


def check_frame_size(pixels: Array, size: Size, name: object) -> None:
    """Refuse a frame that has not the size of its sequence. `name` is for the message."""
    width, height = size_of(pixels)
    if (width, height) != size:
        raise InputError(f"{name} is {width}x{height}, but the other frames are {size[0]}x{size[1]}.")


class _Encoding(NamedTuple):
    """The properties of a frame on which the sampled frames of a sequence vote."""

    size: Size
    is_16_bit: bool
    orientation: int


def survey(files: Sequence[File]) -> FrameFormat:
    """Find the format of a sequence of at least one frame, by the majority of a few frames spread over it."""
    samples = _sample_frames(files)
    votes = Counter(encoding for encoding, _ in samples)
    usual, _ = votes.most_common(1)[0]
    usual_levels = [levels for encoding, levels in samples if encoding == usual]
    not_blank = [levels for levels in usual_levels if levels.high > levels.low]
    darkest = min(levels.low for levels in not_blank or usual_levels)
    brightest = max(levels.high for levels in usual_levels)
    return FrameFormat(usual.size, usual.is_16_bit, usual.orientation, Levels(darkest, brightest))


def _sample_frames(files: Sequence[File]) -> list[tuple[_Encoding, Levels]]:
    """Describe a few evenly spaced frames. Others stand in for those that cannot be read."""
    stride = max(1, (len(files) - 1) // (_SURVEYED_FRAMES - 1))
    spaced_files = (path for offset in range(stride) for path in files[offset::stride])
    samples = []
    errors = []
    for path in spaced_files:
        try:
            data = read_bytes(path, MAX_IMAGE_BYTES)
            stored = decode(data, path)
        except InputError as error:
            errors.append(str(error))
            continue
        orientation = _orientation(data)
        pixels = oriented(stored, orientation)
        encoding = _Encoding(size_of(pixels), pixels.dtype != np.uint8, orientation)
        samples.append((encoding, Levels.of(pixels)))
        if len(samples) == _SURVEYED_FRAMES:
            break
    if not samples:
        raise InputError(f"No frame can be read. {errors[0]}")
    return samples


def decode(data: bytes, path: object, colour: bool = False) -> Array:
    """Decode an image as it is stored, in 8 or 16 bits: grey, or BGR if `colour` is asked for and the file has it.

    It takes bytes that Python has read, as `cv2.imread` fails on accents on Windows. `path` is for messages.
    """
    try:
        size = stated_size(data)
    except InputError as reason:
        raise InputError(f"{path} cannot be decoded: {reason}.") from None
    check_pixel_limit(size, path)

    pixels = decode_plain_png(data, colour)
    if pixels is not None:
        return pixels
    pixels = _decode_any_format(data, colour)
    if pixels is None:
        raise InputError(f"{path} cannot be decoded: it is damaged.")
    if pixels.dtype not in (np.uint8, np.uint16):
        raise InputError(f"{path} holds {pixels.dtype} values. Save it with 8 or 16 bits.")
    return pixels


def _decode_any_format(data: bytes, colour: bool) -> Array | None:
    """Decode with the general libraries. Returns None for a damaged image."""
    colour_flag = cv2.IMREAD_ANYCOLOR if colour else cv2.IMREAD_GRAYSCALE
    flags = colour_flag | cv2.IMREAD_ANYDEPTH | cv2.IMREAD_IGNORE_ORIENTATION
    try:
        encoded = np.frombuffer(without_colour_profile(data), np.uint8)
        pixels = cv2.imdecode(encoded, flags)
        if is_tiff_with_alpha(data) and (pixels is None or pixels.dtype == np.uint8):
            return _decode_without_alpha(data, colour)
    except (cv2.error, OSError, ValueError, SyntaxError):
        return None
    return pixels


def _decode_without_alpha(data: bytes, colour: bool) -> Array:
    """Decode with Pillow, as OpenCV would darken a TIFF by its alpha."""
    conversion = cv2.COLOR_RGB2BGR if colour else cv2.COLOR_RGB2GRAY
    with warnings.catch_warnings(action="ignore"), PIL.Image.open(io.BytesIO(data)) as image:
        return cv2.cvtColor(np.asarray(image.convert("RGB")), conversion)
