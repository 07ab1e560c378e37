"""The colours and names that the plots, the report and the window share.

The hues are from Okabe and Ito's set, which stays distinct under every common colour blindness.
"""

from typing import NamedTuple

PAPER = "#ffffff"
"""The background of pages and charts."""
PANEL = "#f3f5f7"
"""The background of panels."""
GRID = "#e1e5e9"
"""Grid lines and rules."""
INK = "#1c2329"
"""Text and marks."""
MUTED = "#5f6b76"
"""Secondary text and axes."""
INLIER = "#009e73"
"""Matches that are inliers."""
OUTLIER = "#f0e442"
"""Matches that are outliers."""
LOOP = "#cc79a7"
"""Loop closures."""
GPS = "#009e73"
"""GPS fixes."""
STOP = "#f0e442"
"""Stretches in which the camera stood still."""
SERIES = ("#d55e00", "#0072b2", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
"""The colours of any number of trajectories in one figure, taken in turn."""


class Pen(NamedTuple):
    """How a trajectory is labelled and drawn.

    The truth is wide and below, and the upper mode has gaps, so all show where they coincide.
    """

    label: str
    colour: str
    width: float
    dashed: bool = False


TRUTH = Pen("Ground truth", "#bcc3ca", 6.0)
"""The pen of the ground truth."""
MODES = {"sift": Pen("3SIFT", "#d55e00", 2.4), "point": Pen("Five-point", "#0072b2", 2.4, dashed=True)}
"""The pen of each mode."""
WASH = 0.5
"""The opacity of a chart's area."""


def rgb(colour: str) -> tuple[int, ...]:
    """`#rrggbb` as three bytes."""
    return tuple(bytes.fromhex(colour[1:]))
