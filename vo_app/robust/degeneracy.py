"""Scenes and motions whose matches fit a model well, and yet do not determine it."""

from math import inf, sqrt

import numpy as np

from vo_app.arrays import Array
from vo_app.geometry import matrix3 as m3
from vo_app.geometry.matches import Matches, select
from vo_app.robust.chance import beats_chance
from vo_app.robust.fitting import Fit, finish
from vo_app.robust.homography import dominant_plane, refine_rotation, transfer_errors
from vo_app.robust.manifolds import Model
from vo_app.robust.parallax import plane_and_parallax
from vo_app.robust.refinement import normal_equations
from vo_app.robust.scoring import Band, misfits, score
from vo_app.solvers.problems import Focal, Fundamental

_CLEAR_OF_NOISE = 5.0
"""A transfer error of this many standard deviations of the Sampson distance is parallax."""
_LEAST_NOISE_PX = 0.01
"""Below this lies the rounding of single precision."""
_LEAST_PARALLAX_SHARE = 0.05
_DOMINANT_SHARE, _PLANE_TRIALS = 0.5, 32
_EPIPOLE_FREEDOM = 2
_SPOT_CHECK = 128
"""So many inliers tell a share to within a few percent."""


def noise_px(found: Fit) -> float:
    """The root mean square Sampson distance of the inliers."""
    squared = misfits(found.matches, found.model.matrix, Band(1.0))[found.inliers]
    return max(sqrt(squared.mean()), _LEAST_NOISE_PX)


def parallax_limit_px(found: Fit) -> float:
    return _CLEAR_OF_NOISE * noise_px(found)


def spot_check(found: Fit) -> Matches:
    """A few inliers from all over the list."""
    chosen = np.flatnonzero(found.inliers)
    return Matches(
        found.matches.data.take(chosen[:: 1 + len(chosen) // _SPOT_CHECK], axis=1), found.matches.metric
    )


def rotation_alone(found: Fit, rotation: Array) -> Array | None:
    """The rotation, if it explains the inliers as well as E does: then E's translation means nothing."""
    few, limit_px = spot_check(found), parallax_limit_px(found)
    # E's own rotation can be degrees off when there is no translation, so start wide.
    R = refine_rotation(few, refine_rotation(few, m3.from_array(rotation), 10.0 * limit_px), limit_px)
    moved = np.count_nonzero(transfer_errors(few, R) > limit_px**2)
    return m3.to_array(R) if moved < _LEAST_PARALLAX_SHARE * few.data.shape[1] else None


def past_dominant_plane(found: Fit) -> Fit:
    """The same F, or a better one, or a failure if nothing but a plane supports it."""
    matches, search, limit_px = found.matches, found.search, parallax_limit_px(found)
    H = dominant_plane(spot_check(found), limit_px, _PLANE_TRIALS, search.seed)
    off_plane = transfer_errors(matches, H) > limit_px**2
    if np.mean(~off_plane[found.inliers]) < _DOMINANT_SHARE:
        return found
    others = select(matches, off_plane)
    rival = finish(
        Fundamental(), matches, Model(plane_and_parallax(others, H, search), 1.0), search, found.iterations
    )
    best = max(found, rival, key=lambda f: score(matches, f.model.matrix, search.tight))
    if beats_chance(
        others, best.model.matrix, best.inliers[off_plane], search.tight.width_px, _EPIPOLE_FREEDOM
    ):
        return best
    return best._replace(
        failure="the matches lie on one plane, or the camera only turned; neither determines F"
    )


def focal_uncertainty(found: Fit) -> float:
    """The standard deviation of the logarithm of the focal length, with the pose left free."""
    _, system = normal_equations(Focal(), found.matches, found.model, found.search.tight.width_px)
    if not np.isfinite(system).all():
        return inf
    pose, coupling = system[:6, :6], system[:6, 6]
    information = system[6, 6] - coupling @ np.linalg.pinv(pose, 1e-7, hermitian=True) @ coupling
    # The sums are in single precision: a difference this small beside its terms is rounding.
    return noise_px(found) / sqrt(information) if information > 1e-6 * max(system[6, 6], 1.0) else inf
