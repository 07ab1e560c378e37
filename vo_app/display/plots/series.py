"""The plots of a run's per-frame figures: its errors, and its time and iterations."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from vo_app.arrays import Array
from vo_app.display.palette import MODES, MUTED, STOP, WASH
from vo_app.display.plots.charts import Chart, cost_charts, has_errors, lost, motion_charts, quality_charts, stops
from vo_app.display.plots.page import LOST_MARK, add_legend, new_page
from vo_app.display.plots.style import set_log_ticks, stroke
from vo_app.display.tables.run import figure
from vo_app.evaluation.results import ModeResult, RunResult

_ROW_IN = 1.7
"""The height of one chart, in inches."""
_STRETCHES = 600
"""A long series is drawn as the extremes of this many stretches: about two pixels each."""


def error_plot(result: RunResult) -> Figure:
    """The errors frame by frame or, without a truth, the speed, height and matches."""
    charts = motion_charts(result) + quality_charts(result)
    subject = "errors along the run" if has_errors(result) else "speed, height and matches"
    remark = "" if has_errors(result) else ". Errors need a ground truth."
    page = new_page(result, subject, _ROW_IN * len(charts), remark)
    rows = page.subplots(len(charts), squeeze=False, gridspec_kw={"hspace": 0.32})[:, 0]
    for axes, chart in zip(rows, charts, strict=True):
        _draw_by_frame(axes, chart, result, is_last=axes is rows[-1])
    add_legend(page, result, _legend_handles(result, {}))
    return page


def timing_plot(result: RunResult) -> Figure:
    """The estimator's cost frame by frame, and beside it the same figures in order of size."""
    charts = cost_charts(result)
    page = new_page(result, "time and iterations", 1.2 * _ROW_IN * len(charts))
    grid = page.subplots(len(charts), 2, width_ratios=(3, 1), gridspec_kw={"hspace": 0.28, "wspace": 0.11})
    for (by_frame, by_size), chart in zip(grid, charts, strict=True):
        is_last = chart is charts[-1]
        _draw_by_frame(by_frame, chart, result, is_last)
        _draw_percentiles(by_size, chart, is_last)
    means = {
        name: f": mean {figure(mode.mean_estimator_ms, 2)} ms, {figure(mode.mean_iterations, 1)} iterations"
        for name, mode in result.modes.items()
        if mode.mean_estimator_ms is not None
    }
    add_legend(page, result, _legend_handles(result, means))
    return page


def _legend_handles(result: RunResult, remarks: dict[str, str]) -> list[Line2D]:
    """A handle for each mode, with its remark after its label, and one for stops if the run has any."""
    handles = []
    for name in result.modes:
        label = MODES[name].label + remarks.get(name, "")
        handles.append(Line2D([], [], color=MODES[name].colour, linewidth=2, label=label))
    if len(stops(result)):
        handles.append(Line2D([], [], linestyle="", marker="s", markersize=9, color=STOP, alpha=0.4, label="Stop"))
    return handles


def _draw_by_frame(axes: Axes, chart: Chart, result: RunResult, is_last: bool) -> None:
    """Draw a chart against the frame number. Only the last chart of a page labels that axis."""
    for name in chart.values:
        _draw_series(axes, chart, name, result.numbers)
        _mark_events(axes, result.modes[name], result.numbers)
    for start, end in result.numbers[stops(result)]:
        axes.axvspan(start, end, color=STOP, alpha=0.25, linewidth=0.0, zorder=0)
    first, last = (result.numbers.min(), result.numbers.max()) if len(result.numbers) else (0, 0)
    margin = 0.005 * (last - first) or 1
    axes.set(title=chart.heading, xlim=(first - margin, last + margin), xlabel="Frame" if is_last else "")
    axes.xaxis.set_major_locator(MaxNLocator(7, integer=True, steps=(1, 2, 5, 10)))
    axes.tick_params(labelbottom=is_last)
    _set_value_axis(axes, chart)


def _draw_series(axes: Axes, chart: Chart, mode: str, frame_numbers: Array) -> None:
    """Draw one mode's values, as an area or a line."""
    numbers, values = _extremes(frame_numbers, chart.values[mode])
    pen = MODES[mode]
    if chart.is_area(mode):
        floor, _, _ = chart.axis()
        axes.fill_between(numbers, floor, values, color=pen.colour, alpha=WASH, linewidth=0.6)
        return
    known = np.pad(np.isfinite(values), 1)
    isolated = known[1:-1] & ~known[:-2] & ~known[2:]  # A line would not show these.
    line = stroke(pen, 0.7) if chart.linear else stroke(pen._replace(dashed=False), 0.4)
    axes.plot(numbers, values, marker=".", markersize=3, markevery=isolated, **line)


def _mark_events(axes: Axes, mode: ModeResult, frame_numbers: Array) -> None:
    """Mark the starts of a mode's segments by dotted lines, and its lost frames by crosses on the axis."""
    if mode.map:
        starts = frame_numbers[mode.map.segment_starts]
        axes.vlines(starts, 0, 1, transform=axes.get_xaxis_transform(), colors=MUTED, linestyles=":")
    failed = frame_numbers[lost(mode)]
    axes.plot(failed, np.zeros(len(failed)), transform=axes.get_xaxis_transform(), clip_on=False, **LOST_MARK)


def _draw_percentiles(axes: Axes, chart: Chart, is_last: bool) -> None:
    """Draw a chart's values against their percentile. Only the last chart of a page labels that axis."""
    percents = np.linspace(0, 100, 201)
    for name, values in chart.values.items():
        if np.isfinite(values).any():
            axes.plot(percents, np.nanpercentile(values, percents), **stroke(MODES[name], 0.7))
    axes.set(xlim=(0, 101), xticks=(0, 50, 100), xlabel="Percentile" if is_last else "")
    axes.tick_params(labelleft=False, labelbottom=is_last)
    _set_value_axis(axes, chart)


def _set_value_axis(axes: Axes, chart: Chart) -> None:
    """Set the limits, scale and ticks of the vertical axis."""
    low, high, logarithmic = chart.axis()
    axes.set_ylim(low, high)
    if logarithmic:
        axes.set_yscale("log")
        set_log_ticks(axes.yaxis, (1.0,), 6)
    else:
        axes.yaxis.set_major_locator(MaxNLocator(5, integer=chart.places == 0, steps=(1, 2, 5, 10)))
        axes.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))


def _extremes(numbers: Array, values: Array) -> tuple[Array, Array]:
    """A series that looks the same when drawn, every spike included, with a bounded number of points."""
    if len(values) <= 2 * _STRETCHES:
        return numbers, values
    starts = np.linspace(0, len(values), _STRETCHES, endpoint=False).astype(int)
    lows = np.fmin.reduceat(values, starts)
    highs = np.fmax.reduceat(values, starts)
    return np.repeat(numbers[starts], 2), np.column_stack([lows, highs]).ravel()
