"""The colours and names that the plots, the report and the window share.

The hues are from Okabe and Ito's set, which stays distinct under every common colour blindness.
"""

from typing import NamedTuple

PAPER, PANEL, GRID = "#ffffff", "#f3f5f7", "#e1e5e9"
INK, MUTED = "#1c2329", "#5f6b76"
INLIER, OUTLIER = "#009e73", "#f0e442"
LOOP, GPS, STOP = "#cc79a7", "#009e73", "#f0e442"
SERIES = ("#d55e00", "#0072b2", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")


class Pen(NamedTuple):
    label: str
    colour: str
    width: float
    dashed: bool = False
    """The truth is wide and below, and the upper mode has gaps, so all show where they coincide."""


TRUTH = Pen("Ground truth", "#bcc3ca", 6.0)
MODES = {"sift": Pen("3SIFT", "#d55e00", 2.4), "point": Pen("Five-point", "#0072b2", 2.4, dashed=True)}
WASH = 0.5
"""The opacity of a chart's area."""


def rgb(colour: str) -> tuple[int, ...]:
    """`#rrggbb` as three bytes."""
    return tuple(bytes.fromhex(colour[1:]))
