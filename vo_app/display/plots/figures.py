"""Several trajectories in one figure for a paper: from above, their height, and KITTI's curves of drift."""

from pathlib import Path
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vo_app.arrays import Array, Mask
from vo_app.display.overhead import plan_from_world
from vo_app.display.palette import INK, SERIES
from vo_app.display.plots.style import house_style
from vo_app.evaluation.metrics import SEGMENT_LENGTHS_M, Segments

_WIDTH_IN = 7.0
"""The figure's width in inches."""
_DPI = 300
"""The figure's resolution, in pixels per inch."""
_SPEEDS_MPS = np.arange(2.0, 42.0, 2.0)
"""The speeds at which drift is plotted, as in KITTI's own tool, which stops at 24 m/s."""
_SPEED_REACH_MPS = 2.0
"""A segment counts towards each plotted speed that is within this of its own, as in KITTI's tool."""
_LEAST_SEGMENTS = 3
"""A point of a drift curve needs this many segments, as in KITTI's tool."""
_DASHES = ("-", (0, (5, 2)), (0, (4, 1.5, 1, 1.5)), (0, (2, 1.5)))
"""The line styles of the estimates, taken in turn."""
_TRUTH_PEN: dict[str, Any] = {"color": INK, "linewidth": 0.8, "zorder": 1}
"""matplotlib's keywords for the line of a ground truth."""
_FOR_PRINT: dict[Any, Any] = {"font.size": 8.5, "axes.titlesize": 9, "pdf.fonttype": 42, "svg.fonttype": "none"}
"""matplotlib's settings for a printed figure, on top of the house style."""


class Drawn(NamedTuple):
    """One trajectory of the figure."""

    label: str
    positions: Array
    """(n, 3), in the world that all trajectories of the figure share."""
    numbers: Array
    """(n,) frame numbers."""
    segments: Segments | None = None
    """The errors over KITTI's segments, if there is a truth to measure them by."""


def write_figure(tracks: list[Drawn], truths: list[Drawn], up: Array, unit: str, path: Path) -> None:
    """Write the figure of the estimated `tracks` and their `truths`. The suffix of `path` picks the format.

    `up` is the world's upward direction, and `unit` names that of its lengths.
    """
    with_drift = any(track.segments is not None and len(track.segments.length_m) for track in tracks)
    height_in = 7.6 if with_drift else 3.9
    row_heights = (1.7, 1, 1) if with_drift else (1.7,)
    pens = [_TRUTH_PEN] * len(truths) + [_estimate_pen(k) for k in range(len(tracks))]
    plan = plan_from_world(up)
    with house_style(), matplotlib.rc_context(_FOR_PRINT):
        page = Figure((_WIDTH_IN, height_in), _DPI, layout="constrained")
        grid = page.subplots(len(row_heights), 2, squeeze=False, height_ratios=row_heights)
        above, height = grid[0]
        lines = {}
        for track, pen in zip(truths + tracks, pens, strict=True):
            x, y, z = plan @ track.positions.T
            (line,) = above.plot(x, y, **pen)
            lines[f" {track.label}"] = line  # Without the space, a label that starts with `_` would vanish.
            height.plot(track.numbers, z, **pen)
            if with_drift and track.segments is not None:
                _draw_drift(grid[1:], track.segments, pen)
        above.set(title="From above", xlabel=f"Right of the start ({unit})", ylabel=f"Ahead of the start ({unit})")
        above.set_aspect("equal", "datalim")
        height.set(title="Height", xlabel="Frame", ylabel=f"Above the start ({unit})")
        if with_drift:
            _label_drift(grid[1:])
        page.legend(lines.values(), lines.keys(), loc="outside upper center", ncols=min(len(lines), 3))
        page.savefig(path)


def _estimate_pen(k: int) -> dict[str, Any]:
    """matplotlib's keywords for the line of estimate k."""
    return {"color": SERIES[k % len(SERIES)], "linestyle": _DASHES[k % len(_DASHES)], "linewidth": 1.4}


def _draw_drift(grid: Array, segments: Segments, pen: dict[str, Any]) -> None:
    """Draw into (2, 2) axes: the drift of translation above that of rotation, by segment length and by speed."""
    speeds_mps = segments.length_m / np.maximum(segments.duration_s, 1e-9)
    has_length = SEGMENT_LENGTHS_M[:, None] == segments.length_m
    has_speed = np.abs(_SPEEDS_MPS[:, None] - speeds_mps) < _SPEED_REACH_MPS
    drifts = (segments.drift_percent, segments.drift_deg_per_100m)
    for (by_length, by_speed), errors in zip(grid, drifts, strict=True):
        _draw_bin_means(by_length, SEGMENT_LENGTHS_M, has_length, errors, pen)
        _draw_bin_means(by_speed, 3.6 * _SPEEDS_MPS, has_speed, errors, pen)


def _draw_bin_means(axes: Axes, bins: Array, members: Mask, errors: Array, pen: dict[str, Any]) -> None:
    """Draw the mean error of each bin that has enough segments. `members` is (bins, segments)."""
    enough = members.sum(axis=1) >= _LEAST_SEGMENTS
    means = members[enough] @ errors / members[enough].sum(axis=1)
    axes.plot(bins[enough], means, marker="o", ms=3, **pen)


def _label_drift(grid: Array) -> None:
    """Label the (2, 2) axes of `_draw_drift`, and start them at zero."""
    for row, ylabel in zip(grid, ("Translation drift (%)", "Rotation drift (deg/100 m)"), strict=True):
        for axes, xlabel in zip(row, ("Segment length (m)", "Speed (km/h)"), strict=True):
            top = 1.1 * axes.dataLim.y1 if axes.dataLim.y1 > 0 else 1.0
            axes.set(xlabel=xlabel, ylabel=ylabel, ylim=(0.0, top))
