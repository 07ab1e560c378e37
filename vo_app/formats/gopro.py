"""GPMF, the format of a GoPro's own data: entries of a key, a type, a size and a count, which may nest."""

import re
import struct
from collections.abc import Iterator
from math import nan

import numpy as np

from vo_app.formats.gps.fixes import Fix

_FIRST_COLUMN = {b"GPS5": 0, b"GPS9": 0, b"GLPI": 1}
"""Of latitude, longitude and height, each in 32 bits. GLPI is the Karma drone's."""
_SCALE_TYPES = {"l": ">i4", "L": ">u4", "s": ">i2", "S": ">u2", "f": ">f4"}
_THREE_DIMENSIONAL = 2
"""The least quality of a fix that has a position."""


def fixes_in(packet: bytes, start_s: float, duration_s: float) -> Iterator[Fix]:
    scales, quality = np.ones(1), _THREE_DIMENSIONAL
    for key, kind, size, data in _entries(packet):
        if key == b"SCAL" and kind in _SCALE_TYPES:
            scales = np.frombuffer(data, _SCALE_TYPES[kind], len(data) // int(_SCALE_TYPES[kind][2]))
        elif key == b"GPSF":
            quality = int.from_bytes(data)
        elif (first := _FIRST_COLUMN.get(key)) is not None and size >= 4 * (first + 3) and scales.all():
            for k in range(count := len(data) // size):
                sample = data[k * size : (k + 1) * size]
                a, b, c = struct.unpack_from(">3i", sample, 4 * first) / np.resize(scales, first + 3)[first:]
                has_position = (int.from_bytes(sample[-2:]) if key == b"GPS9" else quality) >= _THREE_DIMENSIONAL
                yield start_s + duration_s * k / count, a if has_position else nan, b, c


def _entries(data: bytes) -> Iterator[tuple[bytes, str, int, bytes]]:
    """Those inside others come in their place."""
    position = 0
    while position + 8 <= len(data):
        key, kind, size, count = struct.unpack_from(">4sBBH", data, position)
        position += 8
        if kind:
            yield key, chr(kind), size, data[position : position + size * count]
            position += -(-size * count // 4) * 4


def stated_view(header: bytes) -> tuple[float | None, bool]:
    """From the settings in a file's header: the diagonal angle of view, and whether the lens was made rectilinear."""
    angle = re.search(rb"ZFOVf\x04\x00\x01(.{4})", header, re.DOTALL)
    degrees = struct.unpack(">f", angle[1])[0] if angle else nan
    return degrees if 20.0 < degrees < 180.0 else None, b"VFOVc\x01\x00\x01L" in header
