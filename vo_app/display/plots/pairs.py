"""The two-view benchmark's cumulative plots, and the picture of one pair's matches."""

from pathlib import Path
from typing import Any

import cv2
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from PIL import Image as Pillow

from vo_app.arrays import Array, Image, Mask
from vo_app.display.palette import INK, INLIER, MODES, OUTLIER, rgb
from vo_app.display.plots.style import DPI, house_style, set_log_ticks
from vo_app.display.tables.pairs import SOLVERS
from vo_app.evaluation.two_view import PairRecord, ProblemName, columns_of

_PANELS = {
    "rotation_deg": ("Rotation error (deg)", (0.003, 30.0)),
    "translation_deg": ("Translation error (deg)", (0.01, 90.0)),
    "focal_error": ("Relative focal error", (0.001, 3.0)),
    "ms": ("Time (ms)", None),
    "iterations": ("Iterations", (3.0, 7000.0)),
}
"""For each field of a trial, the label of its axis, and its limits unless they follow the data."""
_DASHES: tuple[Any, ...] = ("-", "--", ":", "-.")
"""The line styles of the groups of pairs, taken in turn."""
_WIDTHS = {"sift": 3.6, "point": 1.5}
"""Each mode's line width. Dashes tell the groups apart here, so widths must show both modes where they coincide."""
_MOST_LINES = 60
"""The most inliers that the picture of a pair joins by lines."""
_PICTURE_WIDTH = 1600
"""The greatest width of the picture of a pair, in pixels."""


def write_cumulative_plot(title: str, problem: ProblemName, records: list[PairRecord], path: Path) -> None:
    """Plot, for each measure, the share of pairs at or below a value. Failed pairs keep a curve from reaching 1."""
    panels = {key: panel for key, panel in _PANELS.items() if key != "focal_error" or problem == "focal"}
    groups = list(dict.fromkeys(record.group for record in records))
    modes = list(dict.fromkeys(record.mode for record in records))
    dashes = {group: _DASHES[k % len(_DASHES)] for k, group in enumerate(groups)}
    with house_style():
        page = Figure((2.7 * len(panels) + 0.4, 3.5), DPI, layout="constrained")
        row = page.subplots(1, len(panels), sharey=True)
        for mode in modes:
            for group in groups:
                values = columns_of([record for record in records if record.mode == mode and record.group == group])
                for axes, key in zip(row, panels, strict=True):
                    _draw_cumulative(axes, values[key], MODES[mode].colour, _WIDTHS[mode], dashes[group])
        for axes, (label, limits) in zip(row, panels.values(), strict=True):
            axes.set(xscale="log", xlabel=label, xlim=limits, ylim=(0.0, 1.02))
            multiples = (1.0, 3.0) if limits is None else (1.0,)
            set_log_ticks(axes.xaxis, multiples, 10)
        row[0].set_ylabel("Share of pairs")
        handles = [Line2D([], [], color=MODES[mode].colour, label=SOLVERS[problem, mode]) for mode in modes]
        if len(groups) > 1:
            handles += [Line2D([], [], color=INK, linestyle=dashes[group], label=group) for group in groups]
        page.legend(handles=handles, loc="outside lower center", ncols=len(handles))
        page.suptitle(title, x=0.01, ha="left", weight="bold")
        page.savefig(path)


def _draw_cumulative(axes: Axes, values: Array, colour: str, width: float, dashes: Any) -> None:
    """Draw the empirical distribution of the values. Those that are NaN count as never reached."""
    known = np.sort(values[np.isfinite(values)])
    if len(known):
        shares = np.arange(len(known) + 1) / len(values)
        axes.step(np.r_[known[0], known], shares, where="post", color=colour, linewidth=0.8 * width, linestyle=dashes)


def write_matches(first: Image, second: Image, pixels: Array, inliers: Mask, path: Path) -> None:
    """Write both images with a dot per match, green for inliers, and lines between some of those.

    `pixels` is (n, 4): x1, y1, x2 and y2.
    """
    canvas, offset = _joined(first, second)
    zoom = min(1.0, _PICTURE_WIDTH / canvas.shape[1])
    small = cv2.resize(canvas, None, fx=zoom, fy=zoom, interpolation=cv2.INTER_AREA)
    picture = cv2.cvtColor(small, cv2.COLOR_GRAY2RGB)
    ends = np.rint(zoom * (pixels + np.r_[0, 0, offset])).astype(int).reshape(-1, 2, 2)
    stride = 1 + int(inliers.sum()) // _MOST_LINES
    for start, end in ends[inliers][::stride].tolist():
        cv2.line(picture, start, end, rgb(INLIER), 1, cv2.LINE_AA)
    for colour, chosen in ((OUTLIER, ~inliers), (INLIER, inliers)):
        for point in ends[chosen].reshape(-1, 2).tolist():
            cv2.circle(picture, point, 2, rgb(colour), cv2.FILLED, cv2.LINE_AA)
    Pillow.fromarray(picture).save(path)


def _joined(first: Image, second: Image) -> tuple[Image, Array]:
    """Two images side by side, or one above the other if they are wide, and the (x, y) at which the second begins."""
    first_height, first_width = first.shape
    second_height, second_width = second.shape
    is_wide = first_width > 2 * first_height
    left, top = (0, first_height) if is_wide else (first_width, 0)
    canvas = np.zeros((max(first_height, top + second_height), max(first_width, left + second_width)), np.uint8)
    canvas[:first_height, :first_width] = first
    canvas[top : top + second_height, left : left + second_width] = second
    return canvas, np.array([left, top])
