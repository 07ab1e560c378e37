"""Two-view geometry from matches that include wrong ones."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from vo_app.arrays import Array, Mask
from vo_app.geometry import matrix3 as m3
from vo_app.geometry.camera import Camera
from vo_app.geometry.cheirality import pose_of
from vo_app.geometry.epipolar import with_focal
from vo_app.geometry.pixel_matches import (
    checked_camera,
    checked_matches,
    conditioning_camera,
    finite_values,
    in_pixels,
    without_lenses,
)
from vo_app.interrupts import uninterrupted
from vo_app.robust.degeneracy import focal_uncertainty, pure_rotation, resolve_dominant_plane
from vo_app.robust.fitting import Fit, fit
from vo_app.robust.options import LocalOptimisation, Mode, RansacOptions, Sampling
from vo_app.robust.overlay import reject_overlay
from vo_app.robust.relative_pose import RelativePose, relative_poses
from vo_app.solvers.problems import Essential, Focal, Fundamental, Problem

_MOST_FOCAL_UNCERTAINTY = 0.03
"""The largest relative sigma of an accepted focal length. It counts noise alone; real errors are 3 to 5 times it."""


@dataclass(frozen=True)
class Estimate:
    """What two views reveal. A field is None where the problem does not have it or the matches do not show it."""

    success: bool
    """Whether the matches determine the model."""
    inliers: Mask
    """(n,): the rows within the threshold of the model."""
    iterations: int
    """Minimal samples drawn."""
    reason: str | None = None
    """Why `success` is false."""
    E: Array | None = None
    """(3, 3): the essential matrix [t]x R."""
    F: Array | None = None
    """(3, 3): the fundamental matrix, of unit norm, with p2' F p1 = 0 for the pixels as given."""
    R: Array | None = None
    """(3, 3): the rotation from the first camera's frame to the second's."""
    t: Array | None = None
    """(3,): the translation, of unit length, with x2 = R x1 + t."""
    focal: float | None = None
    """The focal length in pixels."""
    alternative: "Estimate | None" = None
    """Another pose that fits as well, as two do where the scene is one plane. It is the one that turns more."""

    @property
    def ambiguous(self) -> bool:
        """Whether the two views cannot tell this pose from the `alternative`."""
        return self.alternative is not None


@uninterrupted()
def estimate_essential(
    rows: ArrayLike,
    K1: ArrayLike | Camera,
    K2: ArrayLike | Camera | None = None,
    mode: Mode = "sift",
    threshold: float = 0.75,
    confidence: float = 0.99,
    max_iterations: int = 5000,
    seed: int = 0,
    *,
    sampling: Sampling = "best_first",
    local_optimisation: LocalOptimisation = "band",
) -> Estimate:
    """The relative pose of two calibrated cameras: `E`, `R` and `t`.

    `rows` is (n, 8), `x1 y1 x2 y2 size1 size2 angle1 angle2`, in pixels and radians. Best match first is
    fastest, and any order works. `K2` defaults to `K1`; a `Camera`'s lens is undone.
    `mode` samples three SIFT matches or five points. `threshold` is the inliers' greatest Sampson distance in pixels.

    If the camera stood still or only turned, `success` is false and `R` is still given. If a plane fits two poses,
    the result is `ambiguous`, and the other is its `alternative`.
    """
    options = RansacOptions(threshold, confidence, max_iterations, sampling, local_optimisation)
    first = checked_camera("K1", K1)
    second = first if K2 is None or K2 is K1 else checked_camera("K2", K2)
    checked = without_lenses(checked_matches(rows, mode == "sift"), first, second)
    found = _fit_scene(Essential(), checked, first, second, mode, options, seed)
    if found.failure:
        return _failed(found, found.failure)
    best, *others = relative_poses(found)
    R = pure_rotation(best.fit, best.second_from_first[:3, :3])
    if R is not None:
        return _failed(best.fit, "the camera stood still or only turned, so there is no translation to find", R=R)
    estimate = _from_relative_pose(best)
    if others:
        return replace(estimate, alternative=_from_relative_pose(others[0]))
    return estimate


@uninterrupted()
def estimate_fundamental(
    rows: ArrayLike,
    mode: Mode = "sift",
    threshold: float = 0.75,
    confidence: float = 0.99,
    max_iterations: int = 5000,
    seed: int = 0,
    *,
    sampling: Sampling = "best_first",
    local_optimisation: LocalOptimisation = "band",
) -> Estimate:
    """`F` of two uncalibrated cameras, from samples of four SIFT matches or seven points.

    The arguments are those of `estimate_essential`. A plane may hold most of the matches, but not all.
    """
    options = RansacOptions(threshold, confidence, max_iterations, sampling, local_optimisation)
    checked = checked_matches(rows, mode == "sift")
    camera = conditioning_camera(checked)
    found = _fit_scene(Fundamental(), checked, camera, camera, mode, options, seed)
    if not found.failure:
        found = resolve_dominant_plane(found)
    if found.failure:
        return _failed(found, found.failure)
    F = in_pixels(m3.to_array(found.model.matrix), camera)
    return Estimate(True, found.inliers, found.iterations, F=F)


@uninterrupted()
def estimate_focal(
    rows: ArrayLike,
    principal_point: ArrayLike,
    mode: Mode = "sift",
    threshold: float = 0.75,
    confidence: float = 0.99,
    max_iterations: int = 5000,
    seed: int = 0,
    *,
    sampling: Sampling = "best_first",
    local_optimisation: LocalOptimisation = "band",
) -> Estimate:
    """`focal`, `F`, `E`, `R` and `t` of two views with one focal length, from three SIFT matches or six points.

    `principal_point` is (cx, cy); the other arguments are those of `estimate_essential`.

    Some motions, such as driving straight, fit every focal length. Then `success` is false and only `F` is given.
    """
    options = RansacOptions(threshold, confidence, max_iterations, sampling, local_optimisation)
    checked = checked_matches(rows, mode == "sift")
    centre = finite_values("principal_point", principal_point, (2,))
    camera = conditioning_camera(checked, centre)
    found = _fit_scene(Focal(), checked, camera, camera, mode, options, seed)
    if found.failure:
        return _failed(found, found.failure)
    F = in_pixels(m3.to_array(found.model.matrix), camera)
    if not focal_uncertainty(found) <= _MOST_FOCAL_UNCERTAINTY:
        return _failed(found, "this motion does not reveal the focal length; the camera must both move and turn", F=F)
    focal = found.model.focal
    rays = found.matches.data / np.float32(focal)
    R, t = pose_of(with_focal(found.model.matrix, focal), rays, found.inliers)
    return _with_pose(found, m3.to_array(R), np.array(t), F, focal * camera.fx)


def _fit_scene(
    problem: Problem, rows: Array, first: Camera, second: Camera, mode: Mode, options: RansacOptions, seed: int
) -> Fit:
    """Fit the problem's model to the scene, even if a static overlay has more matches."""
    return reject_overlay(problem, fit(problem, rows, first, second, mode, options, seed))


def _failed(found: Fit, reason: str, R: Array | None = None, F: Array | None = None) -> Estimate:
    return Estimate(False, found.inliers, found.iterations, reason, R=R, F=F)


def _from_relative_pose(relative: RelativePose) -> Estimate:
    R = relative.second_from_first[:3, :3].copy()
    t = relative.second_from_first[:3, 3].copy()
    return _with_pose(relative.fit, R, t)


def _with_pose(found: Fit, R: Array, t: Array, F: Array | None = None, focal: float | None = None) -> Estimate:
    E = m3.to_array(m3.skew(t.tolist())).dot(R)
    return Estimate(True, found.inliers, found.iterations, E=E, F=F, R=R, t=t, focal=focal)
