"""GPMF, the format of a GoPro's own data: entries of a key, a type, a size and a count, which may nest."""

import re
import struct
from collections.abc import Iterator
from math import nan
from typing import NamedTuple

import numpy as np

from vo_app.arrays import Array
from vo_app.formats.gps.fixes import Fix

_LATITUDE_COLUMN = {b"GPS5": 0, b"GPS9": 0, b"GLPI": 1}
"""The column where latitude, longitude and height start, 32 bits each, by an entry's key. GLPI is the Karma drone's."""
_SCALE_TYPES = {"l": ">i4", "L": ">u4", "s": ">i2", "S": ">u2", "f": ">f4"}
"""NumPy's type for each of GPMF's type codes that scale factors may have."""
_MIN_FIX_QUALITY = 2
"""The least quality of a fix that has a position."""
_ENTRY_HEADER = struct.Struct(">4sBBH")
"""An entry's key, type code, bytes per sample and number of samples."""


class _Entry(NamedTuple):
    """An entry that holds samples, as opposed to other entries."""

    key: bytes
    type_code: str
    sample_bytes: int
    data: bytes


def fixes_in(packet: bytes, start_s: float, duration_s: float) -> Iterator[Fix]:
    """Yield the GPS fixes of a packet, spread evenly over its duration. Those without a lock have a NaN latitude."""
    scales = np.ones(1)
    quality = _MIN_FIX_QUALITY
    for entry in _entries(packet):
        if entry.key == b"SCAL" and entry.type_code in _SCALE_TYPES:
            dtype = np.dtype(_SCALE_TYPES[entry.type_code])
            scales = np.frombuffer(entry.data, dtype, len(entry.data) // dtype.itemsize)
        elif entry.key == b"GPSF":
            quality = int.from_bytes(entry.data)
        elif entry.key in _LATITUDE_COLUMN:
            yield from _fixes_of_entry(entry, scales, quality, start_s, duration_s)


def _fixes_of_entry(entry: _Entry, scales: Array, quality: int, start_s: float, duration_s: float) -> Iterator[Fix]:
    """`scales` and `quality` are those stated before the entry. A sample of GPS9 states its own quality."""
    first_column = _LATITUDE_COLUMN[entry.key]
    if entry.sample_bytes < 4 * (first_column + 3) or not scales.all():
        return
    divisors = np.resize(scales, first_column + 3)[first_column:]
    count = len(entry.data) // entry.sample_bytes
    for index in range(count):
        sample = entry.data[index * entry.sample_bytes : (index + 1) * entry.sample_bytes]
        latitude, longitude, height_m = struct.unpack_from(">3i", sample, 4 * first_column) / divisors
        if entry.key == b"GPS9":
            quality = int.from_bytes(sample[-2:])
        if quality < _MIN_FIX_QUALITY:
            latitude = nan
        yield start_s + duration_s * index / count, latitude, longitude, height_m


def _entries(data: bytes) -> Iterator[_Entry]:
    """Yield the entries in order. One that holds other entries, which has type 0, is replaced by them."""
    position = 0
    while position + _ENTRY_HEADER.size <= len(data):
        key, type_code, sample_bytes, count = _ENTRY_HEADER.unpack_from(data, position)
        position += _ENTRY_HEADER.size
        if type_code:
            length = sample_bytes * count
            yield _Entry(key, chr(type_code), sample_bytes, data[position : position + length])
            padding = -length % 4
            position += length + padding


def stated_view(header: bytes) -> tuple[float | None, bool]:
    """Return the diagonal field of view in degrees or None, and whether the picture was made rectilinear.

    Both come from the settings in a file's header.
    """
    is_rectilinear = b"VFOVc\x01\x00\x01L" in header
    match = re.search(rb"ZFOVf\x04\x00\x01(.{4})", header, re.DOTALL)
    if match:
        (diagonal_deg,) = struct.unpack(">f", match[1])
        if 20.0 < diagonal_deg < 180.0:
            return diagonal_deg, is_rectilinear
    return None, is_rectilinear
