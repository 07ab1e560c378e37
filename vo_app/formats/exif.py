"""A photo's orientation, lens, time and position, from its EXIF tags."""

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
from vo_app.formats.calibration.common.hints import FULL_FRAME_DIAGONAL_MM, Hint

Value = TypeVar("Value")

Tags = dict[int, Any]
"""EXIF values by tag number."""

QUARTER_TURNS = {1: 0, 6: 1, 3: 2, 8: 3}
"""The clockwise quarter turns that show a picture upright, for the four EXIF orientations that do not mirror it."""
_MIRRORED_QUARTER_TURNS = {2: 0, 7: 1, 4: 2, 5: 3}
"""The clockwise quarter turns that follow a left-right flip, for the four EXIF orientations that mirror a picture."""
_UNITS_MM = {2: 25.4, 3: 10.0, 4: 1.0}
"""The millimetres in each value of FocalPlaneResolutionUnit."""


def read_tags(data: bytes | Path) -> Tags:
    """Read an image's EXIF tags, with the GPS tags under `IFD.GPSInfo`. Damaged tags count as none."""
    source = data if isinstance(data, Path) else io.BytesIO(data)
    try:
        with warnings.catch_warnings(action="ignore"), Image.open(source) as image:
            exif = Image.Image.getexif(image)  # A PNG's own method decodes the whole picture.
            return {**exif, **exif.get_ifd(IFD.Exif), IFD.GPSInfo: exif.get_ifd(IFD.GPSInfo)}
    except Exception:  # Pillow's parsers raise many kinds.
        return {}


def orientation_of(data: bytes) -> int:
    """Return the EXIF orientation of an encoded image, from 1 to 8. It is 1 if the tag is missing or invalid."""
    orientation = read_tags(data).get(Base.Orientation, 1)
    return int(orientation) if orientation in range(1, 9) else 1


def oriented(pixels: Array, orientation: int) -> Array:
    """Turn and mirror (height, width, ...) pixels with this EXIF orientation so that they are upright."""
    if orientation in _MIRRORED_QUARTER_TURNS:
        pixels = pixels[:, ::-1]
        turns = _MIRRORED_QUARTER_TURNS[orientation]
    else:
        turns = QUARTER_TURNS[orientation]
    return np.ascontiguousarray(np.rot90(pixels, -turns))


def _none_if_unreadable(read: Callable[[Tags], Value]) -> Callable[[Tags], Value | None]:
    """Make a reader return None where it fails, since any tag may be missing or hold anything."""

    @wraps(read)
    def guarded(tags: Tags) -> Value | None:
        try:
            return read(tags)
        except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError):
            return None

    return guarded


@_none_if_unreadable
def lens_hint(tags: Tags) -> Hint | None:
    """Return the field of view, from the 35 mm equivalent focal length or else from the sensor's size."""
    equivalent_mm = tags.get(Base.FocalLengthIn35mmFilm)
    if not equivalent_mm:
        unit_mm = _UNITS_MM[tags.get(Base.FocalPlaneResolutionUnit, 2)]
        pixels_per_mm = float(tags[Base.FocalPlaneXResolution]) / unit_mm
        diagonal_mm = hypot(tags[Base.ExifImageWidth], tags[Base.ExifImageHeight]) / pixels_per_mm
        equivalent_mm = float(tags[Base.FocalLength]) * FULL_FRAME_DIAGONAL_MM / diagonal_mm
    return Hint.from_35mm(float(equivalent_mm), "the photos' EXIF")


@_none_if_unreadable
def time_s(tags: Tags) -> float:
    """Return when a photo was taken, in seconds since 1970. Without a stated offset, the time is read as UTC."""
    if Base.DateTimeOriginal not in tags:  # Mapillary's app writes the time into the description.
        text = json.loads(tags[Base.ImageDescription])["MAPCaptureTime"]
        return datetime.strptime(text + "Z", "%Y_%m_%d_%H_%M_%S_%f%z").timestamp()
    local_time = tags[Base.DateTimeOriginal].strip("\0 ")
    zone = _optional_text(tags, Base.OffsetTimeOriginal) or "Z"
    fraction = _optional_text(tags, Base.SubsecTimeOriginal)
    moment = datetime.strptime(local_time + zone, "%Y:%m:%d %H:%M:%S%z")
    return moment.timestamp() + float(f"0.{fraction}")


def _optional_text(tags: Tags, tag: int) -> str:
    return str(tags.get(tag, "")).strip("\0 :")


@_none_if_unreadable
def place(tags: Tags) -> tuple[float, float, float]:
    """Return a photo's latitude and longitude in degrees, and its height in metres or NaN."""
    gps = tags[IFD.GPSInfo]
    latitude = _signed_degrees(gps[GPS.GPSLatitude], gps[GPS.GPSLatitudeRef])
    longitude = _signed_degrees(gps[GPS.GPSLongitude], gps[GPS.GPSLongitudeRef])
    height_m = float(gps.get(GPS.GPSAltitude, np.nan))
    is_below_sea_level = gps.get(GPS.GPSAltitudeRef) in (1, b"\1")
    return latitude, longitude, -height_m if is_below_sea_level else height_m


def _signed_degrees(degrees_minutes_seconds: Any, hemisphere: str) -> float:
    degrees = float(np.array(degrees_minutes_seconds, float) @ (1, 1 / 60, 1 / 3600))
    return -degrees if hemisphere.startswith(("S", "W")) else degrees
