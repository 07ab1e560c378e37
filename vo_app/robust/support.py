"""A model's inliers, summed up for the checks that follow RANSAC."""

from math import sqrt
from typing import NamedTuple

from vo_app.arrays import F32, Mask
from vo_app.geometry.matches import ONE, ZERO, Matches, thinned
from vo_app.geometry.matrix3 import Matrix
from vo_app.jit import inner
from vo_app.robust.scoring import Threshold, squared_residuals, within

_LEAST_NOISE_PX = 0.01
"""Below this lies the rounding of single precision."""
_CLEAR_OF_NOISE = 5.0
_SPOT_CHECK = 96
"""So many inliers tell a share to within a few percent."""


class Support(NamedTuple):
    inliers: Mask
    noise_px: float
    """The root mean square of their Sampson distances."""
    parallax_px: float
    """A transfer error beyond this is not noise."""
    few: Matches
    """Some inliers from all over the list."""


@inner
def noise_of(matches: Matches, F: Matrix, tight: Threshold) -> float:
    values, total, found = squared_residuals(matches, F, tight), ZERO, ZERO
    for i in range(len(values)):
        total, found = total + (values[i] if values[i] < ONE else ZERO), found + F32(values[i] < ONE)
    return max(tight.width_px * sqrt(total / max(found, ONE)), _LEAST_NOISE_PX)


@inner
def support_of(matches: Matches, F: Matrix, tight: Threshold) -> Support:
    inliers, noise_px = within(matches, F, tight), noise_of(matches, F, tight)
    return Support(inliers, noise_px, _CLEAR_OF_NOISE * noise_px, thinned(matches, inliers, _SPOT_CHECK))
