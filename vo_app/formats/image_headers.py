"""What an encoded image says about itself, so that a huge or cut-off one never reaches a decoder."""

import re
import struct
from collections.abc import Iterator
from itertools import takewhile

from vo_app.errors import InputError
from vo_app.geometry.camera import Size

_PNG_SIGNATURE = b"\x89PNG\r\n\x1a\n"
"""The first bytes of a PNG."""
_PNG_PROFILE_CHUNKS = {b"iCCP", b"cHRM"}
"""The chunks of a PNG that describe its colour profile."""
_JPEG_START = b"\xff\xd8"
"""The first bytes of a JPEG."""
_JPEG_FRAME_MARKERS = set(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}
"""JPEG's start-of-frame markers, whose segments state the size."""
_JPEG_START_OF_SCAN = 0xDA
"""The marker after which a JPEG's pixels follow."""
_JPEG_END = b"\xff\xd9"
"""JPEG's end-of-image marker."""
_PNM_HEADER = re.compile(rb"P[1-6](?:\s|#[^\n]*\n)+(\d{1,9})(?:\s|#[^\n]*\n)+(\d{1,9})")
"""The start of a PNM image. The groups are its width and height."""
_TIFF_SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
"""The first bytes of a TIFF and of a BigTIFF, in either byte order."""
_TIFF_WIDTH_TAG = 256
"""TIFF's tag for the image's width."""
_TIFF_HEIGHT_TAG = 257
"""TIFF's tag for the image's height."""
_TIFF_SAMPLES_TAG = 277
"""TIFF's tag for the number of channels."""
_TIFF_TYPES = {3: "H", 16: "Q"}
"""The `struct` codes of TIFF's 16- and 64-bit integer types. Any other type is read as 32 bits."""
_TRUNCATED = "it is truncated"
"""The reason given for an image that ends too early."""


def stated_size(data: bytes) -> Size:
    """Return the size in the header. Raises InputError with a bare reason if the image is cut off, or is none."""
    try:
        if data.startswith(_PNG_SIGNATURE):
            return _png_size(data)
        if data.startswith(_JPEG_START):
            return _jpeg_size(data)
        if data.startswith(_TIFF_SIGNATURES):
            tags = _tiff_tags(data)
            return tags[_TIFF_WIDTH_TAG], tags[_TIFF_HEIGHT_TAG]
        if data.startswith(b"RIFF") and data[8:12] == b"WEBP":
            return _webp_size(data)
        if data.startswith(b"BM"):
            width, height = struct.unpack_from("<ii", data, 18)
            return abs(width), abs(height)  # A negative height stands for top-down rows.
        header = _PNM_HEADER.match(data[:4096])
        if header:
            return int(header[1]), int(header[2])
    except (struct.error, LookupError, OverflowError):
        raise InputError(_TRUNCATED) from None
    raise InputError("it is not a PNG, JPEG, TIFF, WebP, BMP or PNM image" if data else "it is empty")


def is_tiff_with_alpha(data: bytes) -> bool:
    """Whether the image is a TIFF with two or four channels."""
    return data.startswith(_TIFF_SIGNATURES) and _tiff_tags(data).get(_TIFF_SAMPLES_TAG) in (2, 4)


def without_colour_profile(data: bytes) -> bytes:
    """Remove a PNG's colour profile, as libpng prints a warning for the faulty ones that editors embed.

    Other images are returned without a copy.
    """
    if not data.startswith(_PNG_SIGNATURE):
        return data
    kinds = (kind for kind, _, _ in _png_chunks(data))
    before_pixels = takewhile(lambda kind: kind != b"IDAT", kinds)
    if _PNG_PROFILE_CHUNKS.isdisjoint(before_pixels):
        return data
    kept = (data[start:end] for kind, start, end in _png_chunks(data) if kind not in _PNG_PROFILE_CHUNKS)
    return _PNG_SIGNATURE + b"".join(kept)


def _png_chunks(data: bytes) -> Iterator[tuple[bytes, int, int]]:
    """Yield each chunk's kind, start and end."""
    start = len(_PNG_SIGNATURE)
    kind = b""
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
    """Walk the segments, so that an EXIF thumbnail's size and end marker are not taken for the image's."""
    position = len(_JPEG_START)
    size = None
    while data[position + 1] != _JPEG_START_OF_SCAN:
        marker = data[position + 1]
        is_padding = data[position] != 0xFF or marker == 0xFF
        if is_padding:
            position += 1
            continue
        if marker in _JPEG_FRAME_MARKERS:
            height, width = struct.unpack_from(">HH", data, position + 5)
            size = size or (width, height)
        (length,) = struct.unpack_from(">H", data, position + 2)
        position += 2 + length
    if size is None or data.rfind(_JPEG_END, position) < 0:  # libjpeg would paint the missing part grey.
        raise InputError(_TRUNCATED)
    return size


def _tiff_tags(data: bytes) -> dict[int, int]:
    """Read the tags of a TIFF's first picture. The value is right for those that hold one number."""
    byte_order = "<" if data.startswith(b"II") else ">"
    is_bigtiff = b"+" in data[2:4]  # BigTIFF has 8 bytes for each count and offset.
    offset_format = byte_order + ("Q" if is_bigtiff else "I")
    count_format = byte_order + ("Q" if is_bigtiff else "H")
    offset_bytes = struct.calcsize(offset_format)
    entry_bytes = 4 + 2 * offset_bytes

    (directory,) = struct.unpack_from(offset_format, data, offset_bytes)
    (count,) = struct.unpack_from(count_format, data, directory)
    first_entry = directory + struct.calcsize(count_format)
    values: dict[int, int] = {}
    for entry in range(first_entry, first_entry + entry_bytes * count, entry_bytes):
        tag, value_type = struct.unpack_from(byte_order + "HH", data, entry)
        value_format = byte_order + _TIFF_TYPES.get(value_type, "I")
        (value,) = struct.unpack_from(value_format, data, entry + 4 + offset_bytes)
        values.setdefault(tag, value)
    return values


def _webp_size(data: bytes) -> Size:
    (length,) = struct.unpack_from("<I", data, 4)
    if length + 8 > len(data):
        raise InputError(_TRUNCATED)
    variant = data[12:16]
    if variant == b"VP8X":  # Extended: 24 bits each.
        return int.from_bytes(data[24:27], "little") + 1, int.from_bytes(data[27:30], "little") + 1
    if variant == b"VP8L":  # Lossless: 14 bits each.
        (bits,) = struct.unpack_from("<I", data, 21)
        return (bits & 0x3FFF) + 1, (bits >> 14 & 0x3FFF) + 1
    width, height = struct.unpack_from("<HH", data, 26)
    return width & 0x3FFF, height & 0x3FFF
