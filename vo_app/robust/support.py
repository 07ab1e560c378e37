"""A model's inliers, summed up in one pass for the checks that follow RANSAC."""

from math import sqrt
from typing import NamedTuple

import numpy as np

from vo_app.arrays import Mask
from vo_app.geometry.matches import Matches, thinned
from vo_app.geometry.matrix3 import Matrix
from vo_app.jit import kernel
from vo_app.robust.scoring import Threshold, misfits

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


@kernel
def support_of(matches: Matches, F: Matrix, tight: Threshold) -> Support:
    values, total, found = misfits(matches, F, tight), 0.0, 0
    inliers = np.empty(len(values), np.bool_)
    for i in range(len(values)):
        inliers[i] = values[i] < 1.0
        total, found = total + (values[i] if inliers[i] else 0.0), found + inliers[i]
    noise_px = max(tight.width_px * sqrt(total / max(found, 1)), _LEAST_NOISE_PX)
    return Support(inliers, noise_px, _CLEAR_OF_NOISE * noise_px, thinned(matches, inliers, _SPOT_CHECK))
