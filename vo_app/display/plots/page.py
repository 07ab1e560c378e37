"""The page that a run's plots share: its margins, headings and legend.

Margins are fixed instead of measured, which is quicker.
"""

from typing import Any

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from vo_app.display.palette import INK, MUTED
from vo_app.display.plots.style import DPI
from vo_app.display.tables.run import conditions, title
from vo_app.evaluation.results import RunResult

_WIDTH_IN = 8.0
"""The page's width in inches."""
_LEFT_IN = 0.8
"""The left margin in inches."""
_RIGHT_IN = 0.3
"""The right margin in inches."""
_TOP_IN = 1.3
"""The top margin in inches, which holds the headings and the legend."""
_BOTTOM_IN = 0.6
"""The bottom margin in inches."""
_LONGEST_TITLE = 55
"""The most characters of the run's name and the plot's subject together."""

BODY_WIDTH_IN = _WIDTH_IN - _LEFT_IN - _RIGHT_IN
"""The width between the margins, in inches."""
LOST_MARK: dict[str, Any] = {"linestyle": "", "marker": "x", "color": INK, "markersize": 5, "zorder": 5}
"""matplotlib's keywords for the mark of a lost frame."""


def new_page(result: RunResult, subject: str, body_in: float, remark: str = "") -> Figure:
    """A figure with its headings, and margins that leave `body_in` inches of height for the axes."""
    height_in = _TOP_IN + body_in + _BOTTOM_IN
    page = Figure((_WIDTH_IN, height_in), DPI)
    left = _LEFT_IN / _WIDTH_IN
    page.subplots_adjust(left, _BOTTOM_IN / height_in, 1 - _RIGHT_IN / _WIDTH_IN, 1 - _TOP_IN / height_in)
    name = title(result)
    longest_name = _LONGEST_TITLE - len(subject)
    if len(name) > longest_name:
        name = "…" + name[-longest_name:]
    page.text(left, 1 - 0.36 / height_in, f"{name}: {subject}", size=13, weight="bold")
    page.text(left, 1 - 0.6 / height_in, conditions(result) + remark, color=MUTED, size=9)
    return page


def add_legend(page: Figure, result: RunResult, handles: list[Line2D]) -> None:
    """Put the legend below the headings, with an entry for lost frames if the run has any."""
    if any(mode.lost_frames for mode in result.modes.values()):
        handles = [*handles, Line2D([], [], label="Lost", **LOST_MARK)]
    corner = (_LEFT_IN / _WIDTH_IN, 1 - 0.97 / page.get_figheight())
    page.legend(
        handles=handles, loc=corner, ncols=len(handles), borderpad=0.1, handlelength=1.4, columnspacing=1.2, fontsize=9
    )
