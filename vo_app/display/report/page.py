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
from vo_app.display.charts import Chart, cost_charts, has_errors, lost, motion_charts, quality_charts, stops
from vo_app.display.overhead import from_above
from vo_app.display.tables.run import conditions, figure, length_unit, summary
from vo_app.evaluation.results import Picture, RunResult

WORST_FRAMES, PICTURE_WIDTH = 10, 560
MOST_LANDMARKS = 40_000
STATES = ("tracked", "still", "rotating", "lost")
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


def write_report(result: RunResult, path: Path) -> None:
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
    return files("vo_app.display.report").joinpath(name).read_text(encoding="utf-8")


def _plain(settings: dict[str, Any]) -> Any:
    """With paths and the like as text."""
    return json.loads(json.dumps(settings, default=str))


def _table(header: Sequence[str], rows: Iterable[str]) -> str:
    headings = "".join(f"<th>{escape(heading)}</th>" for heading in header)
    return f"<table><thead><tr>{headings}</tr></thead><tbody>{''.join(rows)}</tbody></table>"


def _row(cells: Iterable[str], attributes: str = "") -> str:
    return f"<tr{attributes}>{''.join(f'<td>{escape(cell)}</td>' for cell in cells)}</tr>"


def _worst_frames(result: RunResult) -> str:
    """Lost frames first, then those with the largest rotation error or, without truth, the fewest inliers."""
    charts = quality_charts(result)
    candidates = []
    for name, mode in result.modes.items():
        badness = mode.rotation_error_deg if has_errors(result) else -np.asarray(mode.inliers, float)
        badness = np.where(lost(mode), np.inf, np.r_[np.nan, badness[1:]])  # The first has nothing to match.
        ranked = np.argsort(-badness, kind="stable")[:WORST_FRAMES]
        candidates += [(-badness[row], row, name) for row in ranked if not np.isnan(badness[row])]
    rows = []
    for _, row, name in sorted(candidates)[:WORST_FRAMES]:
        cells = [str(result.numbers[row]), palette.MODES[name].label, result.modes[name].states[row]]
        cells += [figure(chart.values[name][row], chart.places) for chart in charts]
        rows.append(_row(cells, f' data-row="{row}" tabindex="0"'))
    return _table(["Frame", "Mode", "State", *(chart.heading for chart in charts)], rows)


def _figure(result: RunResult, picture: Picture) -> str:
    (height, width), mode = picture.image.shape, next(iter(result.modes.values()))
    zoom = PICTURE_WIDTH / width
    small = cv2.resize(picture.image, (PICTURE_WIDTH, max(1, round(zoom * height))), interpolation=cv2.INTER_AREA)
    canvas = cv2.cvtColor(small, cv2.COLOR_GRAY2BGR)
    for centre, inlier in zip(np.rint(zoom * picture.pixels).astype(int).tolist(), picture.inliers, strict=True):
        cv2.circle(canvas, centre, 2, palette.rgb(palette.INLIER if inlier else palette.OUTLIER)[::-1], -1, cv2.LINE_AA)
    jpeg = b64encode(cv2.imencode(".jpg", canvas, (cv2.IMWRITE_JPEG_QUALITY, 80))[1].tobytes()).decode()
    caption = f"Frame {result.numbers[picture.row]}: {mode.states[picture.row]}, {picture.inliers.sum()} inliers"
    return (
        f'<figure data-row="{picture.row}" tabindex="0"><img alt="{caption}" src="data:image/jpeg;base64,{jpeg}">'
        f"<figcaption>{caption}</figcaption></figure>"
    )


def _data(result: RunResult, charts: list[Chart]) -> dict[str, Any]:
    """What the script draws. Each chart has a series per mode, in the modes' order."""
    modes: list[dict[str, Any]] = [
        _track(palette.MODES[name], mode.world_from_camera, result)
        | {"states": _packed(np.array([STATES.index(state) for state in mode.states]))}
        | {"loopRows": mode.map.loops[:, 1].tolist() if mode.map else []}
        | {"segmentRows": mode.map.segment_starts.tolist() if mode.map else []}
        for name, mode in result.modes.items()
    ]
    return {
        "numbers": _packed(result.numbers),
        "seconds": _packed(result.times_s - result.times_s[:1]),
        "unit": length_unit(result),
        "colours": COLOURS,
        "stateNames": STATES,
        "truth": None if result.truth is None else _track(palette.TRUTH, result.truth, result),
        "modes": modes,
        "stops": stops(result).tolist(),
        "landmarks": _landmarks(result),
        "fixes": list(map(_packed, from_above(result.earth.fixes, result).T)) if result.earth else None,
        "charts": [
            {
                "heading": chart.heading,
                "places": chart.places,
                "axis": chart.axis(),
                "linear": chart.linear,
                "washes": [palette.WASH * chart.is_area(mode) for mode in chart.values],
                "series": [_packed(values) for values in chart.values.values()],
            }
            for chart in charts
        ],
    }


def _landmarks(result: RunResult) -> dict[str, Any] | None:
    """A sample of the first mode's, each colour as one number, 0xRRGGBB."""
    if (mapped := next(iter(result.modes.values())).map) is None or not len(mapped.points):
        return None
    shown = slice(None, None, 1 + len(mapped.points) // MOST_LANDMARKS)
    right, ahead = from_above(mapped.points[shown], result).T
    return {"x": _packed(right), "y": _packed(ahead), "colour": _packed(mapped.colours[shown] @ (65536, 256, 1))}


def _track(pen: palette.Pen, world_from_camera: Array, result: RunResult) -> dict[str, Any]:
    right, ahead = from_above(world_from_camera[:, :3, 3], result).T
    return pen._asdict() | {"x": _packed(right), "y": _packed(ahead)}


def _packed(values: Array) -> dict[str, str]:
    """Far quicker to write and to parse than decimals, and it keeps NaN."""
    return {"float32": b64encode(np.asarray(values, "<f4").tobytes()).decode()}
