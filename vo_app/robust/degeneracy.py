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
_DOMINANT_SHARE, _PLANE_TRIALS = 0.5, 32
_EPIPOLE_FREEDOM = 2
_REAL_NOISE_PX = 0.1
"""A focal length that only noise-free matches could reveal rests on their few strays."""


def rotation_alone(found: Fit, rotation: Array) -> Array | None:
    """The rotation, if it explains the inliers as well as E does: then E's translation means nothing."""
    R = _sole_rotation(found.support.few, found.support.parallax_px, m3.from_array(rotation))
    return None if R is None else m3.to_array(R)


@kernel
def _sole_rotation(few: Matches, limit_px: float, R: m3.Matrix) -> m3.Matrix | None:
    for scale_px in (10.0 * limit_px, limit_px):  # E's own rotation can be degrees off when there is no translation.
        R = refine_rotation(few, R, scale_px)
    return R if explained_share(few, R, limit_px) > 1.0 - _LEAST_PARALLAX_SHARE else None


def past_dominant_plane(found: Fit) -> Fit:
    """The same F, or a better one, or a failure if nothing but a plane supports it."""
    matches, search, few, limit_px = found.matches, found.search, found.support.few, found.support.parallax_px
    if (H := dominant_plane(few, limit_px, _PLANE_TRIALS, search.seed, _DOMINANT_SHARE)) is None:
        return found
    off_plane = transfer_errors(matches, H) > limit_px**2
    others = select(matches, off_plane)
    rival = finish(Fundamental(), matches, Model(plane_and_parallax(others, H, search), 1.0), search, found.iterations)
    best = max(found, rival, key=lambda f: score(matches, f.model.matrix, search.tight))
    if beats_chance(others, best.model.matrix, best.inliers[off_plane], search.tight.width_px, _EPIPOLE_FREEDOM):
        return best
    return best._replace(failure="the matches lie on one plane, or the camera only turned; neither determines F")


def focal_uncertainty(found: Fit) -> float:
    """The standard deviation of the logarithm of the focal length, with the pose left free."""
    _, system = normal_equations(Focal(), found.matches, found.model, found.search.tight.width_px)
    if not np.isfinite(system).all():
        return inf
    pose, coupling = system[:6, :6], system[:6, 6]
    information = system[6, 6] - coupling @ np.linalg.pinv(pose, 1e-7, hermitian=True) @ coupling
    # The sums are in single precision: a difference this small beside its terms is rounding.
    return (
        max(found.support.noise_px, _REAL_NOISE_PX) / sqrt(information)
        if information > 1e-6 * max(system[6, 6], 1.0)
        else inf
    )
