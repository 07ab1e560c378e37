"""A georeferenced path, with a point for each frame, as GPX or GeoJSON."""

import json
from datetime import UTC, datetime
from xml.sax.saxutils import escape

from vo_app.arrays import Array

_LATEST_S = 2.5e11
"""The latest time that is written, in seconds since 1970. `datetime` ends soon after it, with the year 9999."""


def as_gpx(name: str, places: Array, times_s: Array, has_heights: bool) -> str:
    """Format a GPX track. `places` are (n, 3) latitudes, longitudes and heights, and (n,) `times_s` count from 1970."""
    points = []
    for (latitude, longitude, height_m), time_s in zip(places.tolist(), times_s.tolist(), strict=True):
        elevation = f"<ele>{height_m:.3f}</ele>" if has_heights else ""
        time = f"<time>{_iso_time(time_s)}</time>"
        points.append(f'<trkpt lat="{latitude:.9f}" lon="{longitude:.9f}">{elevation}{time}</trkpt>\n')
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        '<gpx version="1.1" creator="vo_app" xmlns="http://www.topografix.com/GPX/1/1">\n'
        f"<trk><name>{escape(name)}</name><trkseg>\n{''.join(points)}</trkseg></trk>\n</gpx>\n"
    )


def as_geojson(name: str, places: Array, numbers: Array, has_heights: bool) -> str:
    """Format a GeoJSON line. `places` are (n, 3) latitudes, longitudes and heights of the (n,) frames `numbers`."""
    columns = [1, 0, 2] if has_heights else [1, 0]  # GeoJSON puts the longitude first.
    line = {"type": "LineString", "coordinates": places[:, columns].round(9).tolist()}
    feature = {"type": "Feature", "properties": {"name": name, "frames": numbers.tolist()}, "geometry": line}
    return json.dumps({"type": "FeatureCollection", "features": [feature]}) + "\n"


def _iso_time(time_s: float) -> str:
    clamped_s = min(max(time_s, 0.0), _LATEST_S)
    moment = datetime.fromtimestamp(clamped_s, UTC)
    return moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")
