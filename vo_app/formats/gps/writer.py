"""A path on the earth, with a point for each frame."""

import json
from datetime import UTC, datetime
from xml.sax.saxutils import escape

from vo_app.arrays import Array

_LATEST_S = 2.5e11


def as_gpx(name: str, places: Array, times_s: Array, has_heights: bool) -> str:
    """`places` are (n, 3) latitudes, longitudes and heights, and `times_s` count from 1970."""
    points = (
        f'<trkpt lat="{latitude:.9f}" lon="{longitude:.9f}">{f"<ele>{height:.3f}</ele>" * has_heights}'
        f"<time>{_iso(time_s)}</time></trkpt>\n"
        for (latitude, longitude, height), time_s in zip(places.tolist(), times_s.tolist(), strict=True)
    )
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        '<gpx version="1.1" creator="vo_app" xmlns="http://www.topografix.com/GPX/1/1">\n'
        f"<trk><name>{escape(name)}</name><trkseg>\n{''.join(points)}</trkseg></trk>\n</gpx>\n"
    )


def as_geojson(name: str, places: Array, numbers: Array, has_heights: bool) -> str:
    line = {"type": "LineString", "coordinates": places[:, [1, 0, 2][: 2 + has_heights]].round(9).tolist()}
    feature = {"type": "Feature", "properties": {"name": name, "frames": numbers.tolist()}, "geometry": line}
    return json.dumps({"type": "FeatureCollection", "features": [feature]}) + "\n"


def _iso(time_s: float) -> str:
    moment = datetime.fromtimestamp(min(max(time_s, 0.0), _LATEST_S), UTC)
    return moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")
