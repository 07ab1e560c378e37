"""compare.png: each mode's cost against the inlier ratio, and its right poses against a time budget."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullLocator, StrMethodFormatter

from vo_app.arrays import Array
from vo_app.display.palette import MODES
from vo_app.display.plots.style import DPI, house_style, stroke
from vo_app.evaluation.comparison import FILTERS, Attempt, Comparison

_BANDS = 8
"""Pairs are grouped by their inlier ratio, into so many groups of one size."""
_COSTS: dict[str, Callable[[Attempt], float]] = {
    "Time (ms)": lambda attempt: attempt.last.ms,
    "Iterations": lambda attempt: max(attempt.last.iterations, 1),
}


def write_comparison_plot(comparison: Comparison, path: Path) -> None:
    with house_style():
        page = Figure((10.5, 6.4), DPI, layout="constrained")
        grid = page.subplots(len(FILTERS), 3, sharex="col", sharey="col")
        times = [trial.ms for attempt in comparison.attempts for trial in attempt.trials]
        budgets = np.geomspace(0.8 * min(times), 1.2 * max(times), 120)
        for (*costs, success), name in zip(grid, FILTERS, strict=True):
            for mode in MODES:
                attempts = [one for one in comparison.attempts if (one.case.matches, one.mode) == (name, mode)]
                for axes, read in zip(costs, _COSTS.values(), strict=True):
                    _cost(axes, attempts, read, mode)
                seeds = sorted({one.seed for one in attempts})
                shares = [np.mean([a.right_within(budgets) for a in attempts if a.seed == s], axis=0) for s in seeds]
                _band(success, budgets, 100.0 * np.array([f(shares, axis=0) for f in (np.min, np.mean, np.max)]), mode)
            for axes, label in zip(costs, _COSTS, strict=True):
                axes.set(xlabel="Inliers (%)", ylabel=label, yscale="log", xlim=(0, 100))
            success.set(xlabel="Time budget (ms)", ylabel="Right poses (%)", xscale="log", ylim=(0, 102))
            costs[0].set_title(f"{name.capitalize()} matches", weight="bold")
            for axis, steps in ((costs[0].yaxis, (1, 3)), (costs[1].yaxis, (1,)), (success.xaxis, (1, 3))):
                axis.set(major_locator=LogLocator(subs=steps, numticks=12), minor_locator=NullLocator())
                axis.set_major_formatter(StrMethodFormatter("{x:g}"))
        for axes in grid.flat:
            axes.tick_params(labelbottom=True)
        key = [Line2D([], [], label=pen.label, **stroke(pen)) for pen in MODES.values()]
        bands = "Bands: the 10th to 90th percentile of the attempts, about their median; on the right, the seeds' range"
        page.legend(handles=key, loc="outside lower center", ncols=len(key), title=bands, title_fontsize=8.5)
        page.suptitle(f"{comparison.name}: 3SIFT against five points", x=0.01, ha="left", weight="bold", size=13)
        page.savefig(path)


def _cost(axes: Axes, attempts: list[Attempt], read: Callable[[Attempt], float], mode: str) -> None:
    ordered = np.array(sorted((100.0 * attempt.inlier_ratio, read(attempt)) for attempt in attempts))
    groups = np.array_split(ordered, min(_BANDS, len(set(ordered[:, 0]))))
    spreads = [np.percentile(group[:, 1], (10, 50, 90)) for group in groups]
    _band(axes, np.array([group[:, 0].mean() for group in groups]), np.transpose(spreads), mode, marker="o")


def _band(axes: Axes, x: Array, spread: Array, mode: str, marker: str = "") -> None:
    low, middle, high = spread
    axes.fill_between(x, low, high, color=MODES[mode].colour, alpha=0.18, linewidth=0.0)
    axes.plot(x, middle, marker=marker, markersize=3.5, **stroke(MODES[mode], 0.8))
