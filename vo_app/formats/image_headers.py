"""What an encoded image says about itself, so that a huge or cut-off one never reaches a decoder."""

import re
import struct
from collections.abc import Iterator
from itertools import takewhile

from vo_app.errors import InputError
from vo_app.geometry.camera import Size

_PNG_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_PNG_PROFILE_CHUNKS = {b"iCCP", b"cHRM"}
_JPEG_FRAME_MARKERS = set(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}
_JPEG_START_OF_SCAN = 0xDA
_JPEG_END = b"\xff\xd9"
_PNM_HEADER = re.compile(rb"P[1-6](?:\s|#[^\n]*\n)+(\d{1,9})(?:\s|#[^\n]*\n)+(\d{1,9})")
_TIFF_SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_TIFF_WIDTH_TAG, _TIFF_HEIGHT_TAG, _TIFF_SAMPLES_TAG = 256, 257, 277
_TIFF_TYPES = {3: "H", 16: "Q"}
_TRUNCATED = "it is truncated"


def stated_size(data: bytes) -> Size:
    """The size in the header. Raises InputError with a bare reason if the image is cut off, or is none."""
    try:
        if data.startswith(_PNG_SIGNATURE):
            return _png_size(data)
        if data.startswith(b"\xff\xd8"):
            return _jpeg_size(data)
        if data.startswith(_TIFF_SIGNATURES):
            tags = _tiff_tags(data)
            return tags[_TIFF_WIDTH_TAG], tags[_TIFF_HEIGHT_TAG]
        if data.startswith(b"RIFF") and data[8:12] == b"WEBP":
            return _webp_size(data)
        if data.startswith(b"BM"):
            width, height = struct.unpack_from("<ii", data, 18)
            return abs(width), abs(height)  # A negative height stands for top-down rows.
        if header := _PNM_HEADER.match(data[:4096]):
            return int(header[1]), int(header[2])
    except (struct.error, LookupError, OverflowError):
        raise InputError(_TRUNCATED) from None
    raise InputError("it is not a PNG, JPEG, TIFF, WebP, BMP or PNM image" if data else "it is empty")


def is_tiff_with_alpha(data: bytes) -> bool:
    return data.startswith(_TIFF_SIGNATURES) and _tiff_tags(data).get(_TIFF_SAMPLES_TAG) in (2, 4)


def without_colour_profile(data: bytes) -> bytes:
    """libpng prints a warning for the faulty profiles that editors embed. Other images are not copied."""
    if not data.startswith(_PNG_SIGNATURE):
        return data
    before_pixels = takewhile(lambda kind: kind != b"IDAT", (kind for kind, _, _ in _png_chunks(data)))
    if _PNG_PROFILE_CHUNKS.isdisjoint(before_pixels):
        return data
    kept = (data[start:end] for kind, start, end in _png_chunks(data) if kind not in _PNG_PROFILE_CHUNKS)
    return _PNG_SIGNATURE + b"".join(kept)


def _png_chunks(data: bytes) -> Iterator[tuple[bytes, int, int]]:
    """Each chunk's kind, start and end."""
    start, kind = len(_PNG_SIGNATURE), b""
    while kind != b"IEND":
        length, kind = struct.unpack_from(">I4s", data, start)
        end = start + length + 12  # The length, the kind and the checksum take four bytes each.
        if end > len(data) or not kind.isalpha():
            raise InputError(_TRUNCATED)
        yield kind, start, end
        start = end


def _png_size(data: bytes) -> Size:
    starts = {kind: start for kind, start, _ in _png_chunks(data)}
    width, height = struct.unpack_from(">II", data, starts[b"IHDR"] + 8)
    return width, height


def _jpeg_size(data: bytes) -> Size:
    """Walks the segments, so that an EXIF thumbnail's size and end mark are not taken for the image's."""
    position, size = 2, None
    while (marker := data[position + 1]) != _JPEG_START_OF_SCAN:
        if data[position] != 0xFF or marker == 0xFF:  # Padding.
            position += 1
            continue
        if marker in _JPEG_FRAME_MARKERS:
            height, width = struct.unpack_from(">HH", data, position + 5)
            size = size or (width, height)
        position += 2 + struct.unpack_from(">H", data, position + 2)[0]
    if size is None or data.rfind(_JPEG_END, position) < 0:  # libjpeg would paint the missing part grey.
        raise InputError(_TRUNCATED)
    return size


def _tiff_tags(data: bytes) -> dict[int, int]:
    """Of the first picture, right for those that hold one number. BigTIFF has 8 bytes for each count and offset."""
    order, big = "<" if data.startswith(b"II") else ">", b"+" in data[2:4]
    offset, counter, width = ("Q", "Q", 8) if big else ("I", "H", 4)
    (directory,) = struct.unpack_from(order + offset, data, width)
    (count,), first = struct.unpack_from(order + counter, data, directory), directory + struct.calcsize(counter)
    values: dict[int, int] = {}
    for entry in range(first, first + (4 + 2 * width) * count, 4 + 2 * width):
        tag, kind = struct.unpack_from(order + "HH", data, entry)
        values.setdefault(tag, *struct.unpack_from(order + _TIFF_TYPES.get(kind, "I"), data, entry + 4 + width))
    return values


def _webp_size(data: bytes) -> Size:
    if struct.unpack_from("<I", data, 4)[0] + 8 > len(data):
        raise InputError(_TRUNCATED)
    if data[12:16] == b"VP8X":  # Extended: 24 bits each.
        return int.from_bytes(data[24:27], "little") + 1, int.from_bytes(data[27:30], "little") + 1
    if data[12:16] == b"VP8L":  # Lossless: 14 bits each.
        (bits,) = struct.unpack_from("<I", data, 21)
        return (bits & 0x3FFF) + 1, (bits >> 14 & 0x3FFF) + 1
    width, height = struct.unpack_from("<HH", data, 26)
    return width & 0x3FFF, height & 0x3FFF
