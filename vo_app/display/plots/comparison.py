"""compare.png: each mode's cost against the inlier ratio, and its right poses against a time budget."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from vo_app.arrays import Array
from vo_app.display.palette import MODES
from vo_app.display.plots.style import DPI, house_style, set_log_ticks, stroke
from vo_app.evaluation.comparison import FILTERS, Attempt, Comparison, Filter

_GROUPS = 8
"""Pairs are grouped by their inlier ratio, into so many groups of one size."""
_BANDS_NOTE = "Bands: the 10th to 90th percentile of the attempts, about their median; on the right, the seeds' range"
"""The title of the legend."""


def write_comparison_plot(comparison: Comparison, path: Path) -> None:
    """Write the plot, with a row of three charts for each set of matches."""
    with house_style():
        page = Figure((10.5, 6.4), DPI, layout="constrained")
        grid = page.subplots(len(FILTERS), 3, sharex="col", sharey="col")
        times_ms = [trial.ms for attempt in comparison.attempts for trial in attempt.trials]
        budgets_ms = np.geomspace(0.8 * min(times_ms), 1.2 * max(times_ms), 120)
        for row, matches in zip(grid, FILTERS, strict=True):
            _draw_row(row, comparison, matches, budgets_ms)
        for axes in grid.flat:
            axes.tick_params(labelbottom=True)
        handles = [Line2D([], [], label=pen.label, **stroke(pen)) for pen in MODES.values()]
        page.legend(
            handles=handles, loc="outside lower center", ncols=len(handles), title=_BANDS_NOTE, title_fontsize=8.5
        )
        page.suptitle(f"{comparison.name}: 3SIFT against five points", x=0.01, ha="left", weight="bold", size=13)
        page.savefig(path)


def _draw_row(row: Array, comparison: Comparison, matches: Filter, budgets_ms: Array) -> None:
    """Draw the time, the iterations and the right poses of both modes on one set of matches."""
    time_axes, iteration_axes, success_axes = row
    for mode in MODES:
        attempts = comparison.attempts_of(matches, mode)
        _draw_cost(time_axes, attempts, lambda attempt: attempt.last.ms, mode)
        _draw_cost(iteration_axes, attempts, lambda attempt: max(attempt.last.iterations, 1), mode)
        _draw_success(success_axes, attempts, budgets_ms, mode)
    time_axes.set(xlabel="Inliers (%)", ylabel="Time (ms)", yscale="log", xlim=(0, 100))
    iteration_axes.set(xlabel="Inliers (%)", ylabel="Iterations", yscale="log", xlim=(0, 100))
    success_axes.set(xlabel="Time budget (ms)", ylabel="Right poses (%)", xscale="log", ylim=(0, 102))
    time_axes.set_title(f"{matches.capitalize()} matches", weight="bold")
    set_log_ticks(time_axes.yaxis, (1, 3), 12)
    set_log_ticks(iteration_axes.yaxis, (1,), 12)
    set_log_ticks(success_axes.xaxis, (1, 3), 12)


def _draw_cost(axes: Axes, attempts: list[Attempt], cost_of: Callable[[Attempt], float], mode: str) -> None:
    """Draw the median and the spread of a cost against the inlier ratio."""
    ordered = np.array(sorted((100.0 * attempt.inlier_ratio, cost_of(attempt)) for attempt in attempts))
    distinct_ratios = len(set(ordered[:, 0]))
    groups = np.array_split(ordered, min(_GROUPS, distinct_ratios))
    mean_ratios = np.array([group[:, 0].mean() for group in groups])
    percentiles = [np.percentile(group[:, 1], (10, 50, 90)) for group in groups]
    _draw_band(axes, mean_ratios, np.transpose(percentiles), mode, marker="o")


def _draw_success(axes: Axes, attempts: list[Attempt], budgets_ms: Array, mode: str) -> None:
    """Draw the percentage of right poses against the time budget: its mean and its range over the seeds."""
    shares = []
    for seed in sorted({attempt.seed for attempt in attempts}):
        right = [attempt.right_within(budgets_ms) for attempt in attempts if attempt.seed == seed]
        shares.append(np.mean(right, axis=0))
    spread = np.array([np.min(shares, axis=0), np.mean(shares, axis=0), np.max(shares, axis=0)])
    _draw_band(axes, budgets_ms, 100.0 * spread, mode)


def _draw_band(axes: Axes, x: Array, spread: Array, mode: str, marker: str = "") -> None:
    """Draw a line in a shaded band. `spread` is (3, n): the band's lower edge, the line, and the upper edge."""
    low, middle, high = spread
    axes.fill_between(x, low, high, color=MODES[mode].colour, alpha=0.18, linewidth=0.0)
    axes.plot(x, middle, marker=marker, markersize=3.5, **stroke(MODES[mode], 0.8))
