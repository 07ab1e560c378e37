"""The look that all plots share."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib.axis import Axis
from matplotlib.font_manager import fontManager
from matplotlib.ticker import LogLocator, NullLocator, StrMethodFormatter

from vo_app.display.palette import GRID, INK, MUTED, PAPER, Pen

DPI = 160
"""The resolution of plots for the screen, in pixels per inch."""
FALLBACK_FONTS = ("Noto Sans CJK JP", "Microsoft YaHei", "Arial Unicode MS", "Droid Sans Fallback")
"""The fonts that are tried for names in scripts that matplotlib's own font lacks."""
STYLE: dict[Any, Any] = {
    "font.size": 9.5,
    "text.color": INK,
    "text.parse_math": False,
    "text.usetex": False,
    "figure.facecolor": PAPER,
    "figure.autolayout": False,
    "axes.facecolor": PAPER,
    "axes.edgecolor": MUTED,
    "axes.labelcolor": INK,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "axes.titley": 1.0,
    "grid.color": GRID,
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "lines.solid_capstyle": "round",
    "legend.frameon": False,
}
"""matplotlib's settings for all plots."""


@contextmanager
def house_style() -> Iterator[None]:
    """Apply STYLE and the installed fallback fonts inside the block, and silence warnings about missing glyphs."""
    installed = {font.name for font in fontManager.ttflist}
    fonts = ["DejaVu Sans", *(name for name in FALLBACK_FONTS if name in installed)]
    with matplotlib.rc_context(STYLE | {"font.family": fonts}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def stroke(pen: Pen, weight: float = 1.0) -> dict[str, Any]:
    """matplotlib's keywords for a line drawn with a pen, at `weight` times its width."""
    linestyle = (0, (2.2, 2.2)) if pen.dashed else "-"
    return {"color": pen.colour, "linewidth": weight * pen.width, "linestyle": linestyle}


def set_log_ticks(axis: Axis, multiples: tuple[float, ...], most: int) -> None:
    """Tick a logarithmic axis at these multiples of up to `most` powers of ten, labelled as plain numbers."""
    axis.set(major_locator=LogLocator(subs=multiples, numticks=most), minor_locator=NullLocator())
    axis.set_major_formatter(StrMethodFormatter("{x:g}"))
