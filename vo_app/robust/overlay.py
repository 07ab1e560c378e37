"""A date stamp or a logo that has more matches than the scene behind it."""

import numpy as np

from vo_app.arrays import Array, Mask
from vo_app.geometry import matrix3 as m3
from vo_app.geometry.matches import X1, Y1, select
from vo_app.robust.fitting import LEAST_MATCHES, Fit, finish
from vo_app.robust.homography import explained_share, transfer_errors
from vo_app.robust.ransac import ransac
from vo_app.robust.scoring import squared_residuals
from vo_app.solvers.problems import Problem

_MOSTLY, _CELLS = 0.5, 10
_LARGER = 1.5


def past_overlay(problem: Problem, found: Fit) -> Fit:
    """If most inliers have not moved: the fit to the other matches, provided that it covers far more of the picture.

    Otherwise it is the camera that stood still.
    """
    matches, search, limit_px = found.matches, found.search, found.search.tight.width_px
    if found.failure or explained_share(found.support.few, m3.IDENTITY, limit_px) < _MOSTLY:
        return found
    if np.count_nonzero(moved := transfer_errors(matches, m3.IDENTITY) > limit_px**2) < LEAST_MATCHES:
        return found
    model, iterations = ransac(problem, scene := select(matches, moved), search, None)
    rival = finish(problem, scene, model, search, found.iterations + iterations)
    pixels = matches.data[[X1, Y1]]
    if rival.failure or _area(pixels, np.flatnonzero(moved)[rival.inliers]) < _LARGER * _area(pixels, ~moved):
        return found
    inliers = (squared_residuals(matches, rival.model.matrix, search.tight) < 1.0) & moved
    return rival._replace(matches=matches, support=rival.support._replace(inliers=inliers))


def _area(pixels: Array, chosen: Array | Mask) -> int:
    """The cells of a grid over all the pixels that hold any of the chosen."""
    bounds = [(row.min(), row.max() + 1e-6) for row in pixels]
    return int(np.count_nonzero(np.histogram2d(pixels[0, chosen], pixels[1, chosen], _CELLS, bounds)[0]))
