"""report.html: one file that needs no network. Text is escaped here; the script only draws numbers."""

import json
from base64 import b64encode
from collections.abc import Iterable, Sequence
from html import escape
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any

import cv2
import numpy as np
import yaml

from vo_app.arrays import Array
from vo_app.display import palette
from vo_app.display.overhead import from_above
from vo_app.display.plots.charts import Chart, cost_charts, has_errors, lost, motion_charts, quality_charts, stops
from vo_app.display.tables.run import conditions, figure, length_unit, summary
from vo_app.evaluation.results import ModeResult, Picture, RunResult

WORST_FRAMES = 10
"""The rows of the table of the worst frames."""
PICTURE_WIDTH = 560
"""The width of a frame's picture, in pixels."""
MOST_LANDMARKS = 40_000
"""A larger map is subsampled to at most this many landmarks."""
STATES = ("tracked", "still", "rotating", "lost")
"""The tracking states. The page's data holds each frame's as an index into these."""
COLOURS = {
    "paper": palette.PAPER,
    "panel": palette.PANEL,
    "grid": palette.GRID,
    "ink": palette.INK,
    "muted": palette.MUTED,
    "loop": palette.LOOP,
    "gps": palette.GPS,
    "stop": palette.STOP,
}
"""The palette by name, for the style sheet and the script."""


def write_report(result: RunResult, path: Path) -> None:
    """Write a run's report as one self-contained HTML file."""
    table = summary(result)
    charts = [*motion_charts(result), *quality_charts(result), *cost_charts(result)]
    page = Template(_asset("page.html")).substitute(
        title=escape(table.title),
        conditions=escape(conditions(result)),
        scores=_table(table.header, map(_row, table.rows)),
        caption=escape(table.caption),
        notes="".join(f"<li>{escape(note)}</li>" for note in result.notes),
        ranking="largest rotation error" if has_errors(result) else "fewest inliers",
        worst=_worst_frames(result),
        pictures="".join(_figure(result, picture) for picture in result.weakest),
        settings=escape(yaml.safe_dump(_plain(result.settings), sort_keys=False, allow_unicode=True)),
        colours=" ".join(f"--{name}: {colour};" for name, colour in COLOURS.items()),
        style=_asset("page.css"),
        data=json.dumps(_data(result, charts)).replace("<", "\\u003c"),
        script=_asset("views.js") + _asset("explorer.js"),
    )
    path.write_text(page, encoding="utf-8", errors="replace")


def _asset(name: str) -> str:
    """The text of a file that is shipped beside this module."""
    return files("vo_app.display.report").joinpath(name).read_text(encoding="utf-8")


def _plain(settings: dict[str, Any]) -> Any:
    """The settings in JSON's types, with paths and the like as text."""
    return json.loads(json.dumps(settings, default=str))


def _table(header: Sequence[str], rows: Iterable[str]) -> str:
    headings = "".join(f"<th>{escape(heading)}</th>" for heading in header)
    return f"<table><thead><tr>{headings}</tr></thead><tbody>{''.join(rows)}</tbody></table>"


def _row(cells: Iterable[str], attributes: str = "") -> str:
    content = "".join(f"<td>{escape(cell)}</td>" for cell in cells)
    return f"<tr{attributes}>{content}</tr>"


def _worst_frames(result: RunResult) -> str:
    """The HTML table of the worst frames of all modes."""
    charts = quality_charts(result)
    candidates = []
    for name, mode in result.modes.items():
        badness = _badness(result, mode)
        ranked = np.argsort(-badness, kind="stable")[:WORST_FRAMES]
        candidates += [(-badness[row], row, name) for row in ranked if not np.isnan(badness[row])]
    rows = []
    for _, row, name in sorted(candidates)[:WORST_FRAMES]:
        labels = [str(result.numbers[row]), palette.MODES[name].label, result.modes[name].states[row]]
        figures = [figure(chart.values[name][row], chart.places) for chart in charts]
        rows.append(_row(labels + figures, f' data-row="{row}" tabindex="0"'))
    return _table(["Frame", "Mode", "State", *(chart.heading for chart in charts)], rows)


def _badness(result: RunResult, mode: ModeResult) -> Array:
    """(n,): highest for lost frames, then for the largest rotation error or, without a truth, the fewest inliers."""
    badness = mode.rotation_error_deg if has_errors(result) else -np.asarray(mode.inliers, float)
    badness = np.r_[np.nan, badness[1:]]  # The first frame has nothing to match.
    return np.where(lost(mode), np.inf, badness)


def _figure(result: RunResult, picture: Picture) -> str:
    """The HTML figure of a weak frame with its matches."""
    jpeg = b64encode(_jpeg_with_matches(picture)).decode()
    state = result.first_mode.states[picture.row]
    caption = f"Frame {result.numbers[picture.row]}: {state}, {picture.inliers.sum()} inliers"
    return (
        f'<figure data-row="{picture.row}" tabindex="0"><img alt="{caption}" src="data:image/jpeg;base64,{jpeg}">'
        f"<figcaption>{caption}</figcaption></figure>"
    )


def _jpeg_with_matches(picture: Picture) -> bytes:
    """The frame at PICTURE_WIDTH, with a dot on each match."""
    height, width = picture.image.shape
    zoom = PICTURE_WIDTH / width
    size = (PICTURE_WIDTH, max(1, round(zoom * height)))
    small = cv2.resize(picture.image, size, interpolation=cv2.INTER_AREA)
    canvas = cv2.cvtColor(small, cv2.COLOR_GRAY2BGR)
    centres = np.rint(zoom * picture.pixels).astype(int).tolist()
    for centre, is_inlier in zip(centres, picture.inliers, strict=True):
        bgr = palette.rgb(palette.INLIER if is_inlier else palette.OUTLIER)[::-1]
        cv2.circle(canvas, centre, 2, bgr, cv2.FILLED, cv2.LINE_AA)
    _, encoded = cv2.imencode(".jpg", canvas, (cv2.IMWRITE_JPEG_QUALITY, 80))
    return encoded.tobytes()


def _data(result: RunResult, charts: list[Chart]) -> dict[str, Any]:
    """Everything that the script draws, ready for JSON."""
    return {
        "numbers": _packed(result.numbers),
        "seconds": _packed(result.times_s - result.times_s[:1]),
        "unit": length_unit(result),
        "colours": COLOURS,
        "stateNames": STATES,
        "truth": None if result.truth is None else _track(palette.TRUTH, result.truth, result),
        "modes": [_mode_data(name, mode, result) for name, mode in result.modes.items()],
        "stops": stops(result).tolist(),
        "landmarks": _landmarks(result),
        "fixes": _fixes(result),
        "charts": [_chart_data(chart) for chart in charts],
    }


def _mode_data(name: str, mode: ModeResult, result: RunResult) -> dict[str, Any]:
    """A mode's track, its states, and the rows at which it closed loops and began segments."""
    return _track(palette.MODES[name], mode.world_from_camera, result) | {
        "states": _packed(np.array([STATES.index(state) for state in mode.states])),
        "loopRows": mode.map.loops[:, 1].tolist() if mode.map else [],
        "segmentRows": mode.map.segment_starts.tolist() if mode.map else [],
    }


def _chart_data(chart: Chart) -> dict[str, Any]:
    """A chart with a series per mode, in the modes' order, and the opacity of the area under each."""
    return {
        "heading": chart.heading,
        "places": chart.places,
        "axis": chart.axis(),
        "linear": chart.linear,
        "washes": [palette.WASH if chart.is_area(mode) else 0.0 for mode in chart.values],
        "series": [_packed(values) for values in chart.values.values()],
    }


def _fixes(result: RunResult) -> list[dict[str, str]] | None:
    """The east and north coordinates of the GPS fixes, if the run has any."""
    if result.earth is None:
        return None
    east, north = from_above(result.earth.fixes, result).T
    return [_packed(east), _packed(north)]


def _landmarks(result: RunResult) -> dict[str, Any] | None:
    """A sample of the first mode's landmarks from above, each colour as one number, 0xRRGGBB."""
    mapped = result.first_mode.map
    if mapped is None or not len(mapped.points):
        return None
    stride = 1 + len(mapped.points) // MOST_LANDMARKS
    right, ahead = from_above(mapped.points[::stride], result).T
    colours = mapped.colours[::stride] @ (65536, 256, 1)
    return {"x": _packed(right), "y": _packed(ahead), "colour": _packed(colours)}


def _track(pen: palette.Pen, world_from_camera: Array, result: RunResult) -> dict[str, Any]:
    """A trajectory of (n, 4, 4) poses from above, with its pen."""
    right, ahead = from_above(world_from_camera[:, :3, 3], result).T
    return pen._asdict() | {"x": _packed(right), "y": _packed(ahead)}


def _packed(values: Array) -> dict[str, str]:
    """An array as float32 in base64. That is far quicker to write and to parse than decimals, and it keeps NaN."""
    return {"float32": b64encode(np.asarray(values, "<f4").tobytes()).decode()}
