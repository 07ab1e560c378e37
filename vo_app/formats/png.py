"""The common kinds of PNG, decoded faster than by libpng, which would take a fifth of all time on a frame."""

import struct
from collections.abc import Iterator

import cv2
import numpy as np
from isal import isal_zlib

from vo_app.arrays import Array
from vo_app.interrupts import uninterrupted
from vo_app.jit import kernel, leaf

_START = b"\x89PNG\r\n\x1a\n\x00\x00\x00\x0dIHDR"
_CHANNELS = {0: 1, 2: 3, 6: 4}
"""By colour type."""
_NONE, _SUB, _UP, _AVERAGE, _PAETH = range(5)


@uninterrupted()
def decode_plain_png(data: bytes, colour: bool) -> Array | None:
    """Grey, or BGR if the file has `colour`. None unless it is a sound 8-bit PNG without palette or interlacing."""
    if not data.startswith(_START):
        return None
    try:
        width, height, depth, kind, *methods = struct.unpack_from(">IIBBBBB", data, len(_START))
        if depth != 8 or kind not in _CHANNELS or any(methods) or not width * height:
            return None
        inflater, size = isal_zlib.decompressobj(), height * (1 + width * _CHANNELS[kind])
        filtered = inflater.decompress(b"".join(_pixel_chunks(memoryview(data))), size + 1)
    except (struct.error, isal_zlib.error):  # type: ignore[misc]
        return None
    if len(filtered) != size or not inflater.eof:
        return None
    if (rows := np.frombuffer(filtered, np.uint8).reshape(height, -1))[:, 0].max() > _PAETH:
        return None
    pixels = _unfiltered(rows, _CHANNELS[kind])[1:]
    if kind == 0:
        return pixels
    return cv2.cvtColor(pixels.reshape(height, width, -1), cv2.COLOR_RGB2BGR if colour else cv2.COLOR_RGB2GRAY)


def _pixel_chunks(data: memoryview) -> Iterator[memoryview]:
    """The compressed stream's own checksum covers them."""
    start, name = 8, b""
    while name != b"IEND":
        length, name = struct.unpack_from(">I4s", data, start)
        if name == b"IDAT":
            yield data[start + 8 : start + 8 + length]
        start += 12 + length


@leaf
def _undo_paeth(stored: Array, above: Array, row: Array, channels: int) -> None:
    """Without branches, which noise would mispredict."""
    for first in range(channels):
        row[first] = stored[first] + above[first]
    for before in range(np.uint64(len(row) - channels)):
        x = before + np.uint64(channels)
        left, up, corner = np.int64(row[before]), np.int64(above[x]), np.int64(above[before])
        to_left, to_up, to_corner = abs(up - corner), abs(left - corner), abs(left + up - 2 * corner)
        row[x] = stored[x] + min(to_left << 10 | left, to_up << 10 | 1 << 8 | up, to_corner << 10 | 2 << 8 | corner)


@kernel
def _unfiltered(rows: Array, channels: int) -> Array:
    """Each row starts with its filter's number (the PNG specification, section 9). A row of zeros is put on top."""
    pixels = np.zeros((len(rows) + 1, rows.shape[1] - 1), np.uint8)
    for y in range(len(rows)):
        method, stored, above, row = rows[y, 0], rows[y, 1:], pixels[y], pixels[y + 1]
        if method == _PAETH:
            _undo_paeth(stored, above, row, channels)
            continue
        for channel in range(channels):
            left = 0
            for x in range(np.uint64(channel), np.uint64(len(row)), np.uint64(channels)):
                if method == _SUB:
                    guess = left
                else:
                    guess = (left + above[x]) >> 1 if method == _AVERAGE else above[x] * np.int64(method == _UP)
                row[x] = left = (stored[x] + guess) & 0xFF
    return pixels
