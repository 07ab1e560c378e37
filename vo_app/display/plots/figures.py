"""Several trajectories in one figure for a paper: from above, their height, and KITTI's curves of drift."""

from pathlib import Path
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from vo_app.arrays import Array
from vo_app.display.overhead import plan_from_world
from vo_app.display.palette import INK, SERIES
from vo_app.display.plots.style import house_style
from vo_app.evaluation.metrics import SEGMENT_LENGTHS_M, Segments

_WIDTH_IN, _DPI = 7.0, 300
_SPEEDS_MPS, _SPEED_REACH, _LEAST_SEGMENTS = np.arange(2.0, 42.0, 2.0), 2.0, 3
"""As in KITTI's own tool, which stops at 24 m/s."""
_DASHES = ("-", (0, (5, 2)), (0, (4, 1.5, 1, 1.5)), (0, (2, 1.5)))
_FOR_PRINT: dict[Any, Any] = {"font.size": 8.5, "axes.titlesize": 9, "pdf.fonttype": 42, "svg.fonttype": "none"}


class Drawn(NamedTuple):
    label: str
    positions: Array
    numbers: Array
    segments: Segments | None = None


def write_figure(tracks: list[Drawn], truths: list[Drawn], up: Array, unit: str, path: Path) -> None:
    """The suffix of `path` picks the format."""
    with_drift = any(track.segments is not None and len(track.segments.length_m) for track in tracks)
    with house_style(), matplotlib.rc_context(_FOR_PRINT):
        page = Figure((_WIDTH_IN, 7.6 if with_drift else 3.9), _DPI, layout="constrained")
        grid = page.subplots(1 + 2 * with_drift, 2, squeeze=False, height_ratios=(1.7, 1, 1)[: 1 + 2 * with_drift])
        (above, height), plan, key = grid[0], plan_from_world(up), []
        pens: list[dict[str, Any]] = [{"color": INK, "linewidth": 0.8, "zorder": 1}] * len(truths)
        pens += [
            {"color": SERIES[k % len(SERIES)], "linestyle": _DASHES[k % 4], "linewidth": 1.4}
            for k in range(len(tracks))
        ]
        for track, pen in zip(truths + tracks, pens, strict=True):
            x, y, z = plan @ track.positions.T
            key += above.plot(x, y, **pen)
            height.plot(track.numbers, z, **pen)
            if with_drift and track.segments is not None:
                _drift(grid[1:], track.segments, pen)
        above.set(title="From above", xlabel=f"Right of the start ({unit})", ylabel=f"Ahead of the start ({unit})")
        above.set_aspect("equal", "datalim")
        height.set(title="Height", xlabel="Frame", ylabel=f"Above the start ({unit})")
        for row, name in zip(grid[1:], ("Translation drift (%)", "Rotation drift (deg/100 m)"), strict=False):
            for axes, across in zip(row, ("Segment length (m)", "Speed (km/h)"), strict=True):
                axes.set(xlabel=across, ylabel=name, ylim=(0.0, 1.1 * axes.dataLim.y1 if axes.dataLim.y1 > 0 else 1.0))
        named = {
            f" {track.label}": line for track, line in zip(truths + tracks, key, strict=True)
        }  # `_a` would vanish.
        page.legend(named.values(), named.keys(), loc="outside upper center", ncols=min(len(named), 3))
        page.savefig(path)


def _drift(grid: Array, segments: Segments, pen: dict[str, Any]) -> None:
    speeds = segments.length_m / np.maximum(segments.duration_s, 1e-9)
    by_length = SEGMENT_LENGTHS_M, SEGMENT_LENGTHS_M[:, None] == segments.length_m
    by_speed = 3.6 * _SPEEDS_MPS, np.abs(_SPEEDS_MPS[:, None] - speeds) < _SPEED_REACH
    for row, errors in zip(grid, segments[2:], strict=True):
        for axes, (places, members) in zip(row, (by_length, by_speed), strict=True):
            enough = members.sum(axis=1) >= _LEAST_SEGMENTS
            axes.plot(places[enough], members[enough] @ errors / members[enough].sum(axis=1), marker="o", ms=3, **pen)
