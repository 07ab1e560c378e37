"""Scenes and motions whose matches fit a model well, and yet do not determine it."""

from math import inf, sqrt

import numpy as np

from vo_app.arrays import Array
from vo_app.geometry import matrix3 as m3
from vo_app.geometry.matches import Matches, select
from vo_app.jit import kernel
from vo_app.robust.chance import beats_chance
from vo_app.robust.fitting import Fit, finish
from vo_app.robust.homography import dominant_plane, explained_share, refine_rotation, transfer_errors
from vo_app.robust.manifolds import Model
from vo_app.robust.parallax import plane_and_parallax
from vo_app.robust.refinement import normal_equations
from vo_app.robust.scoring import score
from vo_app.solvers.problems import Focal, Fundamental

_LEAST_PARALLAX_SHARE = 0.05
"""Unless this share of the inliers shows parallax, the motion is a pure rotation."""
_DOMINANT_SHARE = 0.5
"""A plane is dominant if it holds this share of the inliers."""
_PLANE_TRIALS = 32
"""The samples drawn in search of a dominant plane."""
_EPIPOLE_FREEDOM = 2
"""The degrees of freedom that a plane's homography leaves to F: those of the epipole."""
_LEAST_NOISE_PX = 0.1
"""The least noise assumed of matches. A focal length that only noise-free ones could reveal rests on a few outliers."""


def pure_rotation(found: Fit, rotation: Array) -> Array | None:
    """The (3, 3) rotation near the given one that explains the inliers as well as E does, or None.

    If there is one, E's translation means nothing.
    """
    R = _pure_rotation(found.support.few, found.support.parallax_px, m3.from_array(rotation))
    return None if R is None else m3.to_array(R)


@kernel
def _pure_rotation(inliers: Matches, limit_px: float, R: m3.Matrix) -> m3.Matrix | None:
    for scale_px in (10.0 * limit_px, limit_px):  # E's own rotation can be degrees off when there is no translation.
        R = refine_rotation(inliers, R, scale_px)
    return R if explained_share(inliers, R, limit_px) > 1.0 - _LEAST_PARALLAX_SHARE else None


def resolve_dominant_plane(found: Fit) -> Fit:
    """Check a fit of F for a dominant plane. Returns it, or a better one, or a failure if only a plane supports it."""
    matches = found.matches
    search = found.search
    limit_px = found.support.parallax_px
    H = dominant_plane(found.support.few, limit_px, _PLANE_TRIALS, search.seed, _DOMINANT_SHARE)
    if H is None:
        return found
    is_off_plane = transfer_errors(matches, H) > limit_px**2
    off_plane = select(matches, is_off_plane)
    model = Model(plane_and_parallax(off_plane, H, search), 1.0)
    rival = finish(Fundamental(), matches, model, search, found.iterations)
    best = max(found, rival, key=lambda fit: score(matches, fit.model.matrix, search.tight))
    if beats_chance(off_plane, best.model.matrix, best.inliers[is_off_plane], search.tight.width_px, _EPIPOLE_FREEDOM):
        return best
    return best._replace(failure="the matches lie on one plane, or the camera only turned; neither determines F")


def focal_uncertainty(found: Fit) -> float:
    """The standard deviation of the logarithm of the focal length, with the pose marginalised out."""
    _, system = normal_equations(Focal(), found.matches, found.model, found.search.tight.width_px)
    if not np.isfinite(system).all():
        return inf
    hessian_pose = system[:6, :6]
    hessian_focal = system[6, 6]
    coupling = system[:6, 6]
    information = hessian_focal - coupling @ np.linalg.pinv(hessian_pose, 1e-7, hermitian=True) @ coupling
    # The sums are in single precision: a difference this small beside its terms is rounding.
    rounding = 1e-6 * max(hessian_focal, 1.0)
    if information > rounding:
        return max(found.support.noise_px, _LEAST_NOISE_PX) / sqrt(information)
    return inf
