"""The plot of a run's trajectories from above."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from vo_app.arrays import Array
from vo_app.display.overhead import from_above
from vo_app.display.palette import GPS, INK, LOOP, MODES, PAPER, STOP, TRUTH
from vo_app.display.plots.charts import lost, stops
from vo_app.display.plots.page import BODY_WIDTH_IN, LOST_MARK, add_legend, new_page
from vo_app.display.plots.style import stroke
from vo_app.display.tables.run import length_unit
from vo_app.evaluation.results import RunResult

_LEAST_HEIGHT_IN = 3.0
"""The least height of the map, in inches."""
_MOST_HEIGHT_IN = 6.0
"""The greatest height of the map, in inches."""
_START_MARK: dict[str, Any] = {"linestyle": "", "marker": "o", "color": INK, "markerfacecolor": PAPER, "zorder": 4}
"""matplotlib's keywords for the mark of the first frame."""
_GPS_MARK: dict[str, Any] = {"linestyle": "", "marker": ".", "color": GPS, "markersize": 6, "zorder": 3}
"""matplotlib's keywords for the mark of a GPS fix."""
_SEGMENT_MARK: dict[str, Any] = _START_MARK | {"marker": "s"}
"""matplotlib's keywords for the mark of a new segment."""
_STOP_MARK: dict[str, Any] = _START_MARK | {"marker": "D", "markerfacecolor": STOP, "markersize": 6}
"""matplotlib's keywords for the mark of a stop."""
_LOOP_MARK: dict[str, Any] = {"linestyle": "", "marker": "o", "color": LOOP, "fillstyle": "none", "ms": 11, "mew": 2}
"""matplotlib's keywords for the mark of a loop closure."""


def trajectory_plot(result: RunResult) -> Figure:
    """Every mode on the truth, from above."""
    tracks = {MODES[name]: from_above(mode.world_from_camera[:, :3, 3], result) for name, mode in result.modes.items()}
    truth = {} if result.truth is None else {TRUTH: from_above(result.truth[:, :3, 3], result)}
    positions = np.concatenate([*truth.values(), *tracks.values()])
    fixes = from_above(result.earth.fixes if result.earth else np.empty((0, 3)), result)
    centre, span, height_in = _map_extent(np.concatenate([positions, _fixes_near(fixes, positions)]))

    page = new_page(result, "trajectory from above", height_in)
    axes = page.add_subplot()
    handles = []
    for pen, track in (truth | tracks).items():
        handles += axes.plot(*track.T, label=pen.label, **stroke(pen))
    handles += _mark_states(axes, result, list(tracks.values()))
    if len(fixes):
        handles += axes.plot(*fixes.T, label="GPS", **_GPS_MARK)
    handles += _mark_loops_and_segments(axes, result, list(tracks.values()))

    left, bottom = centre - span / 2
    right, top = centre + span / 2
    axes.set(xlim=(left, right), ylim=(bottom, top), aspect="equal")
    across, along = ("East", "North") if result.earth else ("Right", "Ahead")
    unit = length_unit(result)
    axes.set(xlabel=f"{across} of the start ({unit})", ylabel=f"{along} of the start ({unit})")
    add_legend(page, result, handles)
    return page


def _fixes_near(fixes: Array, positions: Array) -> Array:
    """Those of the (m, 2) GPS fixes that are near enough to the (n, 2) positions to widen the view for."""
    if not len(fixes):
        return fixes
    offsets = np.abs(fixes - np.nanmean(positions, axis=0)).max(axis=1)
    return fixes[offsets < np.nanmax(np.abs(positions))]


def _map_extent(points: Array) -> tuple[Array, Array, float]:
    """The centre and the spans that show (n, 2) points and the origin to one scale, and the height in inches."""
    points = np.vstack([points[np.isfinite(points).all(axis=1)], (0.0, 0.0)])
    low = points.min(axis=0)
    high = points.max(axis=0)
    margin = 0.12 * (high - low).max() or 1.0
    needed = high - low + margin
    height_in = np.clip(BODY_WIDTH_IN * needed[1] / needed[0], _LEAST_HEIGHT_IN, _MOST_HEIGHT_IN)
    size_in = np.array([BODY_WIDTH_IN, height_in])
    length_per_inch = (needed / size_in).max()
    return (low + high) / 2, size_in * length_per_inch, height_in


def _mark_states(axes: Axes, result: RunResult, tracks: list[Array]) -> list[Line2D]:
    """Mark every mode's lost frames, and the first mode's start and stops. Returns the legend's handles."""
    for mode, track in zip(result.modes.values(), tracks, strict=True):
        axes.plot(*track[lost(mode)].T, **LOST_MARK)
    handles = axes.plot(*tracks[0][:1].T, label="Start", **_START_MARK)
    stop_rows = stops(result)[:, 0]
    if len(stop_rows):
        handles += axes.plot(*tracks[0][stop_rows].T, label="Stop", **_STOP_MARK)
    return handles


def _mark_loops_and_segments(axes: Axes, result: RunResult, tracks: list[Array]) -> list[Line2D]:
    """Mark where loops were closed, and where a segment begins that nothing links to the path before it.

    Returns the legend's handles.
    """
    loops: list[Array] = []
    segment_starts: list[Array] = []
    for mode, track in zip(result.modes.values(), tracks, strict=True):
        if mode.map:
            loops.extend(track[mode.map.loops[:, 1]])
            segment_starts.extend(track[mode.map.segment_starts])
    handles = []
    if loops:
        handles += axes.plot(*np.transpose(loops), label="Loop", **_LOOP_MARK)
    if segment_starts:
        handles += axes.plot(*np.transpose(segment_starts), label="New segment", **_SEGMENT_MARK)
    return handles
