"""Rejects a static overlay, such as a date stamp or a logo, that has more matches than the scene behind it."""

import numpy as np

from vo_app.arrays import Array, Mask
from vo_app.geometry import matrix3 as m3
from vo_app.geometry.matches import X1, Y1, select
from vo_app.robust.fitting import LEAST_MATCHES, Fit, finish
from vo_app.robust.homography import explained_share, transfer_errors
from vo_app.robust.ransac import ransac
from vo_app.robust.scoring import squared_residuals
from vo_app.solvers.problems import Problem

_STATIC_SHARE = 0.5
"""An overlay is suspected if this share of the inliers has not moved."""
_GRID_SIDE = 10
"""The cells along each side of the grid that measures the area covered by matches."""
_LEAST_AREA_RATIO = 1.5
"""The moving inliers are the scene only if they cover this many times the area of the static matches."""


def reject_overlay(problem: Problem, found: Fit) -> Fit:
    """Replace a fit whose inliers are mostly static by the fit to the other matches, if that covers far more area.

    Otherwise it is the camera that stood still, and the fit is returned as it is.
    """
    matches = found.matches
    search = found.search
    limit_px = search.tight.width_px
    if found.failure or explained_share(found.support.few, m3.IDENTITY, limit_px) < _STATIC_SHARE:
        return found
    moved = transfer_errors(matches, m3.IDENTITY) > limit_px**2
    if np.count_nonzero(moved) < LEAST_MATCHES:
        return found

    scene = select(matches, moved)
    model, iterations = ransac(problem, scene, search, None)
    rival = finish(problem, scene, model, search, found.iterations + iterations)
    if rival.failure:
        return found
    points = matches.data[[X1, Y1]]
    scene_area = _covered_cells(points, np.flatnonzero(moved)[rival.inliers])
    overlay_area = _covered_cells(points, ~moved)
    if scene_area < _LEAST_AREA_RATIO * overlay_area:
        return found
    inliers = (squared_residuals(matches, rival.model.matrix, search.tight) < 1.0) & moved
    return rival._replace(matches=matches, support=rival.support._replace(inliers=inliers))


def _covered_cells(points: Array, chosen: Array | Mask) -> int:
    """How many cells of a grid over all the (2, n) points hold any of the chosen ones."""
    bounds = [(row.min(), row.max() + 1e-6) for row in points]
    counts, _, _ = np.histogram2d(points[0, chosen], points[1, chosen], _GRID_SIDE, bounds)
    return int(np.count_nonzero(counts))
