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
"""The first bytes of a PNG: its signature, and the length and name of its header chunk."""
_CHANNELS = {0: 1, 2: 3, 6: 4}
"""The number of channels of each colour type that is decoded here: grey, RGB and RGBA."""
_SUB = 1
"""The row filter that predicts a byte by its left neighbour. Filter 0 predicts nothing."""
_UP = 2
"""The row filter that predicts a byte by the one above."""
_AVERAGE = 3
"""The row filter that predicts a byte by the mean of its left and upper neighbours."""
_PAETH = 4
"""The row filter that predicts a byte by its left, upper or upper left neighbour. It has the highest number."""


@uninterrupted()
def decode_plain_png(data: bytes, colour: bool) -> Array | None:
    """Decode to grey, or to BGR if `colour` is asked for and the file has it.

    Returns None unless the data is a sound 8-bit PNG without palette or interlacing.
    """
    if not data.startswith(_START):
        return None
    try:
        width, height, depth, colour_type, *methods = struct.unpack_from(">IIBBBBB", data, len(_START))
        if depth != 8 or colour_type not in _CHANNELS or any(methods) or width * height == 0:
            return None
        channels = _CHANNELS[colour_type]
        expected_bytes = height * (1 + width * channels)
        compressed = b"".join(_pixel_chunks(memoryview(data)))
        inflater = isal_zlib.decompressobj()
        filtered = inflater.decompress(compressed, expected_bytes + 1)
    except (struct.error, isal_zlib.error):  # type: ignore[misc]
        return None
    if len(filtered) != expected_bytes or not inflater.eof:
        return None

    rows = np.frombuffer(filtered, np.uint8).reshape(height, -1)
    if rows[:, 0].max() > _PAETH:
        return None
    pixels = _unfiltered(rows, channels)[1:]
    if channels == 1:
        return pixels
    conversion = cv2.COLOR_RGB2BGR if colour else cv2.COLOR_RGB2GRAY
    return cv2.cvtColor(pixels.reshape(height, width, -1), conversion)


def _pixel_chunks(data: memoryview) -> Iterator[memoryview]:
    """Yield the content of each IDAT chunk. Their checksums are not checked, as the compressed stream has its own."""
    start = 8
    name = b""
    while name != b"IEND":
        length, name = struct.unpack_from(">I4s", data, start)
        if name == b"IDAT":
            yield data[start + 8 : start + 8 + length]
        start += 12 + length


@leaf
def _undo_paeth(stored: Array, above: Array, row: Array, channels: int) -> None:
    """Fill `row` from its Paeth-filtered bytes. It has no branches, which noise would mispredict."""
    for first in range(channels):
        row[first] = stored[first] + above[first]
    for before in range(np.uint64(len(row) - channels)):
        x = before + np.uint64(channels)
        left = np.int64(row[before])
        up = np.int64(above[x])
        corner = np.int64(above[before])
        # A key packs the neighbour's distance from left + up - corner, its rank in a tie, and its value.
        # The least key so has the prediction in its low byte, which is all that the store keeps.
        left_key = abs(up - corner) << 10 | left
        up_key = abs(left - corner) << 10 | 1 << 8 | up
        corner_key = abs(left + up - 2 * corner) << 10 | 2 << 8 | corner
        row[x] = stored[x] + min(left_key, up_key, corner_key)


@kernel
def _unfiltered(rows: Array, channels: int) -> Array:
    """Undo the filters of (height, 1 + n) rows that each start with a filter number (the PNG specification, section 9).

    Returns (1 + height, n) bytes: a row of zeros is put on top.
    """
    pixels = np.zeros((len(rows) + 1, rows.shape[1] - 1), np.uint8)
    for y in range(len(rows)):
        method = rows[y, 0]
        stored = rows[y, 1:]
        above = pixels[y]
        row = pixels[y + 1]
        if method == _PAETH:
            _undo_paeth(stored, above, row, channels)
            continue
        for channel in range(channels):
            left = 0
            for x in range(np.uint64(channel), np.uint64(len(row)), np.uint64(channels)):
                if method == _SUB:
                    prediction = left
                elif method == _AVERAGE:
                    prediction = (left + above[x]) >> 1
                elif method == _UP:
                    prediction = above[x]
                else:
                    prediction = 0
                left = (stored[x] + prediction) & 0xFF
                row[x] = left
    return pixels
