"""A model's inliers, summed up for the checks that follow RANSAC."""

from math import sqrt
from typing import NamedTuple

from vo_app.arrays import F32, Mask
from vo_app.geometry.matches import ONE, ZERO, Matches, thinned
from vo_app.geometry.matrix3 import Matrix
from vo_app.jit import inner
from vo_app.robust.scoring import Threshold, squared_residuals, within

_LEAST_NOISE_PX = 0.01
"""The lowest noise that is reported. Below it lies the rounding of single precision."""
_PARALLAX_SIGMAS = 5.0
"""A transfer error of this many times the noise is parallax."""
_SUBSET_SIZE = 96
"""The most inliers kept for the checks. So many tell a share to within a few percent."""


class Support(NamedTuple):
    """A model's inliers and their noise."""

    inliers: Mask
    """(n,): the matches within the threshold."""
    noise_px: float
    """The root mean square of the inliers' Sampson distances."""
    parallax_px: float
    """The transfer error beyond which a match shows parallax, and not noise."""
    few: Matches
    """A small subset of the inliers, taken evenly from all over the list."""


@inner
def noise_of(matches: Matches, F: Matrix, tight: Threshold) -> float:
    """The root mean square of the inliers' Sampson distances, in pixels."""
    squares = squared_residuals(matches, F, tight)
    total = ZERO
    inlier_count = ZERO
    for i in range(len(squares)):
        total += squares[i] if squares[i] < ONE else ZERO
        inlier_count += F32(squares[i] < ONE)
    return max(tight.width_px * sqrt(total / max(inlier_count, ONE)), _LEAST_NOISE_PX)


@inner
def support_of(matches: Matches, F: Matrix, tight: Threshold) -> Support:
    """The inliers of F among the matches, and their noise."""
    inliers = within(matches, F, tight)
    noise_px = noise_of(matches, F, tight)
    return Support(inliers, noise_px, _PARALLAX_SIGMAS * noise_px, thinned(matches, inliers, _SUBSET_SIZE))
