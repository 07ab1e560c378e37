"""What a photo's EXIF says of it."""

import io
import warnings
from typing import Any

import numpy as np
from PIL import Image
from PIL.ExifTags import IFD, Base

from vo_app.arrays import Array

QUARTER_TURNS = {1: 0, 6: 1, 3: 2, 8: 3}
"""Clockwise, to show a picture with this orientation upright. The other four mirror it too."""
_MIRRORED = {2: 0, 7: 1, 4: 2, 5: 3}


def read_tags(data: bytes) -> dict[int, Any]:
    """With the GPS tags under `IFD.GPSInfo`. Damaged ones count as none."""
    try:
        with warnings.catch_warnings(action="ignore"), Image.open(io.BytesIO(data)) as image:
            exif = Image.Image.getexif(image)  # A PNG's own method decodes the whole picture.
            return {**exif, **exif.get_ifd(IFD.Exif), IFD.GPSInfo: exif.get_ifd(IFD.GPSInfo)}
    except Exception:  # Pillow's parsers raise many kinds.
        return {}


def orientation_of(data: bytes) -> int:
    return int(value) if (value := read_tags(data).get(Base.Orientation, 1)) in range(1, 9) else 1


def oriented(pixels: Array, orientation: int) -> Array:
    if orientation in _MIRRORED:
        pixels = pixels[:, ::-1]
    return np.ascontiguousarray(np.rot90(pixels, -(QUARTER_TURNS | _MIRRORED)[orientation]))
