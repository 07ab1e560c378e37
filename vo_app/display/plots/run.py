"""trajectory.png, errors.png and timing.png.

They are also drawn after Ctrl-C, so they must be quick: margins are fixed instead of measured, ticks
are few, and long series are cut down to what the pixels can show.
"""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator, StrMethodFormatter
from PIL import Image

from vo_app.arrays import Array
from vo_app.display.charts import Chart, cost_charts, has_errors, lost, motion_charts, quality_charts, stops
from vo_app.display.overhead import from_above
from vo_app.display.palette import GPS, INK, LOOP, MODES, MUTED, PAPER, STOP, TRUTH, WASH
from vo_app.display.plots.style import DPI, house_style, stroke
from vo_app.display.tables.run import conditions, figure, length_unit, title
from vo_app.evaluation.results import RunResult

WIDTH_IN = 8.0
LEFT_IN, RIGHT_IN, TOP_IN, BOTTOM_IN = 0.8, 0.3, 1.3, 0.6
ROW_IN = 1.7
MAP_HEIGHTS_IN = 3.0, 6.0
COLUMNS = 600
"""A long series is drawn as the extremes of this many stretches: about two pixels each."""
LONGEST_TITLE = 55
LOST_MARK: dict[str, Any] = {"linestyle": "", "marker": "x", "color": INK, "markersize": 5, "zorder": 5}
START_MARK: dict[str, Any] = {"linestyle": "", "marker": "o", "color": INK, "markerfacecolor": PAPER, "zorder": 4}
GPS_MARK: dict[str, Any] = {"linestyle": "", "marker": ".", "color": GPS, "markersize": 6, "zorder": 3}
SEGMENT_MARK: dict[str, Any] = START_MARK | {"marker": "s"}
STOP_MARK: dict[str, Any] = START_MARK | {"marker": "D", "markerfacecolor": STOP, "markersize": 6}
LOOP_MARK: dict[str, Any] = {"linestyle": "", "marker": "o", "color": LOOP, "fillstyle": "none", "ms": 11, "mew": 2}


def write_plots(result: RunResult, folder: Path) -> None:
    plots = {"trajectory": trajectory_plot, "errors": error_plot, "timing": timing_plot}
    with house_style():
        for name, plot in plots.items():
            canvas = FigureCanvasAgg(plot(result))
            canvas.draw()
            picture = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
            picture.save(folder / f"{name}.png", dpi=(DPI, DPI), compress_level=2)


def trajectory_plot(result: RunResult) -> Figure:
    """Every mode on the truth, from above."""
    tracks = {MODES[name]: from_above(mode.world_from_camera[:, :3, 3], result) for name, mode in result.modes.items()}
    truth = {TRUTH: from_above(result.truth[:, :3, 3], result)} if result.truth is not None else {}
    drawn = np.concatenate([*truth.values(), *tracks.values()])
    fixes = from_above(result.earth.fixes if result.earth else np.empty((0, 3)), result)
    near = np.abs(fixes - np.nanmean(drawn, axis=0)).max(axis=1) < np.nanmax(np.abs(drawn)) if len(fixes) else []
    centre, span, height_in = _map_extent(np.concatenate([drawn, fixes[near]]))
    page = _page(result, "trajectory from above", height_in)
    axes = page.add_subplot()
    key = []
    for pen, track in (truth | tracks).items():
        key += axes.plot(*track.T, label=pen.label, **stroke(pen))
    for mode, track in zip(result.modes.values(), tracks.values(), strict=True):
        axes.plot(*track[lost(mode)].T, **LOST_MARK)
    key += axes.plot(*next(iter(tracks.values()))[:1].T, label="Start", **START_MARK)
    if len(halts := stops(result)):
        key += axes.plot(*next(iter(tracks.values()))[halts[:, 0]].T, label="Stop", **STOP_MARK)
    key += axes.plot(*fixes.T, label="GPS", **GPS_MARK) if len(fixes) else []
    key += _mark_map(axes, result, list(tracks.values()))
    low, high, unit = centre - span / 2, centre + span / 2, length_unit(result)
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    across, along = ("East", "North") if result.earth else ("Right", "Ahead")
    axes.set(xlabel=f"{across} of the start ({unit})", ylabel=f"{along} of the start ({unit})")
    _legend(page, result, key)
    return page


def _mark_map(axes: Axes, result: RunResult, tracks: list[Array]) -> list[Line2D]:
    """Where loops were closed, and where a segment begins that nothing links to the path before it."""
    maps = [(mode.map, track) for mode, track in zip(result.modes.values(), tracks, strict=True) if mode.map]
    loops = [place for mapped, track in maps for place in track[mapped.loops[:, 1]]]
    starts = [place for mapped, track in maps for place in track[mapped.segment_starts]]
    marks = (loops, "Loop", LOOP_MARK), (starts, "New segment", SEGMENT_MARK)
    return [axes.plot(*np.transpose(places), label=label, **mark)[0] for places, label, mark in marks if places]


def error_plot(result: RunResult) -> Figure:
    charts = motion_charts(result) + quality_charts(result)
    subject = "errors along the run" if has_errors(result) else "speed, height and matches"
    remark = "" if has_errors(result) else ". Errors need a ground truth."
    page = _page(result, subject, ROW_IN * len(charts), remark)
    rows = page.subplots(len(charts), squeeze=False, gridspec_kw={"hspace": 0.32})[:, 0]
    for axes, chart in zip(rows, charts, strict=True):
        _along_the_run(axes, chart, result, last=axes is rows[-1])
    _legend(page, result, _mode_key(result))
    return page


def timing_plot(result: RunResult) -> Figure:
    """The estimator's cost frame by frame, and beside it the same figures in order of size."""
    charts = cost_charts(result)
    page = _page(result, "time and iterations", 1.2 * ROW_IN * len(charts))
    grid = page.subplots(len(charts), 2, width_ratios=(3, 1), gridspec_kw={"hspace": 0.28, "wspace": 0.11})
    for (along, ranked), chart in zip(grid, charts, strict=True):
        _along_the_run(along, chart, result, last=chart is charts[-1])
        _percentiles(ranked, chart, last=chart is charts[-1])
    means = {
        name: f": mean {figure(mode.mean_estimator_ms, 2)} ms, {figure(mode.mean_iterations, 1)} iterations"
        for name, mode in result.modes.items()
        if mode.mean_estimator_ms is not None
    }
    _legend(page, result, _mode_key(result, means))
    return page


def _page(result: RunResult, subject: str, body_in: float, remark: str = "") -> Figure:
    """A figure with its headings, and margins that leave `body_in` of height for the axes."""
    height = TOP_IN + body_in + BOTTOM_IN
    page = Figure((WIDTH_IN, height), DPI)
    left = LEFT_IN / WIDTH_IN
    page.subplots_adjust(left, BOTTOM_IN / height, 1 - RIGHT_IN / WIDTH_IN, 1 - TOP_IN / height)
    name = title(result)
    if len(name) > LONGEST_TITLE - len(subject):
        name = "…" + name[len(subject) - LONGEST_TITLE :]
    page.text(left, 1 - 0.36 / height, f"{name}: {subject}", size=13, weight="bold")
    page.text(left, 1 - 0.6 / height, conditions(result) + remark, color=MUTED, size=9)
    return page


def _mode_key(result: RunResult, remarks: dict[str, str] | None = None) -> list[Line2D]:
    key = [
        Line2D([], [], color=MODES[name].colour, linewidth=2, label=MODES[name].label + (remarks or {}).get(name, ""))
        for name in result.modes
    ]
    band = Line2D([], [], linestyle="", marker="s", markersize=9, color=STOP, alpha=0.4, label="Stop")
    return [*key, band] if len(stops(result)) else key


def _legend(page: Figure, result: RunResult, key: list[Line2D]) -> None:
    if any(mode.lost_frames for mode in result.modes.values()):
        key = [*key, Line2D([], [], label="Lost", **LOST_MARK)]
    corner = LEFT_IN / WIDTH_IN, 1 - 0.97 / page.get_figheight()
    page.legend(handles=key, loc=corner, ncols=len(key), borderpad=0.1, handlelength=1.4, columnspacing=1.2, fontsize=9)


def _map_extent(points: Array) -> tuple[Array, Array, float]:
    """The centre and the spans that show all points to one scale, and the height in inches this takes."""
    points = np.vstack([points[np.isfinite(points).all(axis=1)], (0.0, 0.0)])
    low, high = points.min(axis=0), points.max(axis=0)
    needed = high - low + (0.12 * (high - low).max() or 1.0)
    width_in = WIDTH_IN - LEFT_IN - RIGHT_IN
    size_in = np.array([width_in, np.clip(width_in * needed[1] / needed[0], *MAP_HEIGHTS_IN)])
    return (low + high) / 2, size_in * (needed / size_in).max(), size_in[1]


def _along_the_run(axes: Axes, chart: Chart, result: RunResult, last: bool) -> None:
    for name, values in chart.values.items():
        numbers, values = _extremes(result.numbers, values)
        known = np.pad(np.isfinite(values), 1)
        alone = known[1:-1] & ~known[:-2] & ~known[2:]  # A line would not show these.
        if chart.is_area(name):
            axes.fill_between(numbers, chart.axis()[0], values, color=MODES[name].colour, alpha=WASH, linewidth=0.6)
        else:
            pen = stroke(MODES[name], 0.7) if chart.linear else stroke(MODES[name]._replace(dashed=False), 0.4)
            axes.plot(numbers, values, marker=".", markersize=3, markevery=alone, **pen)
        failed = result.numbers[lost(result.modes[name])]
        if mapped := result.modes[name].map:
            starts = result.numbers[mapped.segment_starts]
            axes.vlines(starts, 0, 1, transform=axes.get_xaxis_transform(), colors=MUTED, linestyles=":")
        axes.plot(failed, np.zeros(len(failed)), transform=axes.get_xaxis_transform(), clip_on=False, **LOST_MARK)
    for ends in result.numbers[stops(result)]:
        axes.axvspan(*ends, color=STOP, alpha=0.25, linewidth=0.0, zorder=0)
    first, final = (result.numbers.min(), result.numbers.max()) if len(result.numbers) else (0, 0)
    margin = 0.005 * (final - first) or 1
    axes.set(title=chart.heading, xlim=(first - margin, final + margin), xlabel="Frame" if last else "")
    axes.xaxis.set_major_locator(MaxNLocator(7, integer=True, steps=(1, 2, 5, 10)))
    axes.tick_params(labelbottom=last)
    _value_axis(axes, chart)


def _percentiles(axes: Axes, chart: Chart, last: bool) -> None:
    shares = np.linspace(0, 100, 201)
    for name, values in chart.values.items():
        if np.isfinite(values).any():
            axes.plot(shares, np.nanpercentile(values, shares), **stroke(MODES[name], 0.7))
    axes.set(xlim=(0, 101), xticks=(0, 50, 100), xlabel="Percentile" if last else "")
    axes.tick_params(labelleft=False, labelbottom=last)
    _value_axis(axes, chart)


def _value_axis(axes: Axes, chart: Chart) -> None:
    low, high, logarithmic = chart.axis()
    axes.set_ylim(low, high)
    if logarithmic:
        axes.set_yscale("log")
        axes.yaxis.set(major_locator=LogLocator(numticks=6), minor_locator=NullLocator())
    else:
        axes.yaxis.set_major_locator(MaxNLocator(5, integer=chart.places == 0, steps=(1, 2, 5, 10)))
    axes.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))


def _extremes(numbers: Array, values: Array) -> tuple[Array, Array]:
    """A series that looks the same when drawn, every spike included, with a bounded number of points."""
    if len(values) <= 2 * COLUMNS:
        return numbers, values
    starts = np.linspace(0, len(values), COLUMNS, endpoint=False).astype(int)
    lows, highs = np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)
    return np.repeat(numbers[starts], 2), np.column_stack([lows, highs]).ravel()
