"""The two-view benchmark's cumulative plots, and the picture of one pair's matches."""

from pathlib import Path
from typing import Any

import cv2
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullLocator, StrMethodFormatter
from PIL import Image as Pillow

from vo_app.arrays import Array, Image, Mask
from vo_app.display.palette import INK, INLIER, MODES, OUTLIER, rgb
from vo_app.display.plots.style import DPI, house_style
from vo_app.display.tables.pairs import SOLVERS
from vo_app.evaluation.two_view import PairRecord, ProblemName, columns_of

_PANELS = {
    "rotation_deg": ("Rotation error (deg)", (0.003, 30.0)),
    "translation_deg": ("Translation error (deg)", (0.01, 90.0)),
    "focal_error": ("Relative focal error", (0.001, 3.0)),
    "ms": ("Time (ms)", None),
    "iterations": ("Iterations", (3.0, 7000.0)),
}
_DASHES: tuple[Any, ...] = ("-", "--", ":", "-.")
_WIDTHS = {"sift": 3.6, "point": 1.5}
"""Dashes tell the groups apart here, so widths must show both modes where they coincide."""
_MOST_LINES = 60
_PICTURE_WIDTH = 1600


def write_cumulative_plot(title: str, problem: ProblemName, records: list[PairRecord], path: Path) -> None:
    """For each measure, the share of pairs at or below a value. Failed pairs keep a curve from reaching 1."""
    panels = {key: panel for key, panel in _PANELS.items() if key != "focal_error" or problem == "focal"}
    groups, modes = (list(dict.fromkeys(getattr(r, field) for r in records)) for field in ("group", "mode"))
    dashes = {group: _DASHES[k % len(_DASHES)] for k, group in enumerate(groups)}
    with house_style():
        page = Figure((2.7 * len(panels) + 0.4, 3.5), DPI, layout="constrained")
        row = page.subplots(1, len(panels), sharey=True)
        for mode in modes:
            for group in groups:
                values = columns_of([r for r in records if (r.mode, r.group) == (mode, group)])
                for axes, key in zip(row, panels, strict=True):
                    _cumulative(axes, values[key], MODES[mode].colour, _WIDTHS[mode], dashes[group])
        for axes, (label, limits) in zip(row, panels.values(), strict=True):
            steps = (1.0, 3.0) if limits is None else (1.0,)
            axes.set(xscale="log", xlabel=label, xlim=limits, ylim=(0.0, 1.02))
            axes.xaxis.set(major_locator=LogLocator(subs=steps, numticks=10), minor_locator=NullLocator())
            axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        row[0].set_ylabel("Share of pairs")
        handles = [Line2D([], [], color=MODES[mode].colour, label=SOLVERS[problem, mode]) for mode in modes]
        handles += [
            Line2D([], [], color=INK, linestyle=dashes[group], label=group) for group in groups if len(groups) > 1
        ]
        page.legend(handles=handles, loc="outside lower center", ncols=len(handles))
        page.suptitle(title, x=0.01, ha="left", weight="bold")
        page.savefig(path)


def _cumulative(axes: Axes, values: Array, colour: str, width: float, dashes: Any) -> None:
    known = np.sort(values[np.isfinite(values)])
    if len(known):
        shares = np.arange(len(known) + 1) / len(values)
        axes.step(np.r_[known[0], known], shares, where="post", color=colour, linewidth=0.8 * width, linestyle=dashes)


def write_matches(first: Image, second: Image, pixels: Array, inliers: Mask, path: Path) -> None:
    """Both images with a dot per match, green for inliers, and lines between some of those. `pixels` is (n, 4)."""
    stacked = first.shape[1] > 2 * first.shape[0]
    offset = np.array([0, first.shape[0]] if stacked else [first.shape[1], 0])
    width, height = np.maximum(first.shape[::-1], offset + second.shape[::-1])
    canvas = np.zeros((height, width), np.uint8)
    canvas[: first.shape[0], : first.shape[1]] = first
    canvas[offset[1] : offset[1] + second.shape[0], offset[0] : offset[0] + second.shape[1]] = second
    zoom = min(1.0, _PICTURE_WIDTH / width)
    picture = cv2.cvtColor(cv2.resize(canvas, None, fx=zoom, fy=zoom, interpolation=cv2.INTER_AREA), cv2.COLOR_GRAY2RGB)
    ends = np.rint(zoom * (pixels + np.r_[0, 0, offset])).astype(int).reshape(-1, 2, 2)
    for a, b in ends[inliers][:: 1 + int(inliers.sum()) // _MOST_LINES].tolist():
        cv2.line(picture, a, b, rgb(INLIER), 1, cv2.LINE_AA)
    for colour, chosen in ((OUTLIER, ~inliers), (INLIER, inliers)):
        for point in ends[chosen].reshape(-1, 2).tolist():
            cv2.circle(picture, point, 2, rgb(colour), -1, cv2.LINE_AA)
    Pillow.fromarray(picture).save(path)
