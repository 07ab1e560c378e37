"""What a photo's EXIF says of it."""

import io
import json
import warnings
from collections.abc import Callable
from datetime import datetime
from functools import wraps
from math import hypot
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from PIL import Image
from PIL.ExifTags import GPS, IFD, Base

from vo_app.arrays import Array
from vo_app.formats.calibration.hints import Hint

Value = TypeVar("Value")

QUARTER_TURNS = {1: 0, 6: 1, 3: 2, 8: 3}
"""Clockwise, to show a picture with this orientation upright. The other four mirror it too."""
_MIRRORED = {2: 0, 7: 1, 4: 2, 5: 3}
_UNITS_MM = {2: 25.4, 3: 10.0, 4: 1.0}


def read_tags(data: bytes | Path) -> dict[int, Any]:
    """With the GPS tags under `IFD.GPSInfo`. Damaged ones count as none."""
    try:
        with (
            warnings.catch_warnings(action="ignore"),
            Image.open(data if isinstance(data, Path) else io.BytesIO(data)) as image,
        ):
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


def _told(read: Callable[[dict[int, Any]], Value]) -> Callable[[dict[int, Any]], Value | None]:
    """Any tag may be missing, or hold anything."""

    @wraps(read)
    def careful(tags: dict[int, Any]) -> Value | None:
        try:
            return read(tags)
        except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError):
            return None

    return careful


@_told
def lens_hint(tags: dict[int, Any]) -> Hint | None:
    if focal_mm := tags.get(Base.FocalLengthIn35mmFilm):
        return Hint.from_35mm(float(focal_mm), "the photos' EXIF")
    per_mm = float(tags[Base.FocalPlaneXResolution]) / _UNITS_MM[tags.get(Base.FocalPlaneResolutionUnit, 2)]
    diagonal_mm = hypot(tags[Base.ExifImageWidth], tags[Base.ExifImageHeight]) / per_mm
    return Hint.from_35mm(float(tags[Base.FocalLength]) * hypot(36.0, 24.0) / diagonal_mm, "the photos' EXIF")


@_told
def time_s(tags: dict[int, Any]) -> float:
    """Since 1970; as if in UTC, unless the photo has its offset."""
    if Base.DateTimeOriginal not in tags:  # Mapillary's app writes it here.
        text = json.loads(tags[Base.ImageDescription])["MAPCaptureTime"]
        return datetime.strptime(text + "Z", "%Y_%m_%d_%H_%M_%S_%f%z").timestamp()
    zone, fraction = (
        str(tags.get(tag, "")).strip("\0 :") for tag in (Base.OffsetTimeOriginal, Base.SubsecTimeOriginal)
    )
    moment = datetime.strptime(tags[Base.DateTimeOriginal].strip("\0 ") + (zone or "Z"), "%Y:%m:%d %H:%M:%S%z")
    return moment.timestamp() + float(f"0.{fraction}")


@_told
def place(tags: dict[int, Any]) -> tuple[float, float, float]:
    """Latitude, longitude, and the height or NaN."""
    gps = tags[IFD.GPSInfo]
    latitude, longitude = (
        float(np.array(gps[tag], float) @ (1, 1 / 60, 1 / 3600)) * (-1 if gps[side].startswith(("S", "W")) else 1)
        for tag, side in ((GPS.GPSLatitude, GPS.GPSLatitudeRef), (GPS.GPSLongitude, GPS.GPSLongitudeRef))
    )
    below = gps.get(GPS.GPSAltitudeRef) in (1, b"\1")
    return latitude, longitude, float(gps.get(GPS.GPSAltitude, np.nan)) * (-1 if below else 1)
