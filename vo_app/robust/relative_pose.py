"""Chooses the relative pose of a fit of E, among the several that an essential matrix or a plane allows."""

from typing import NamedTuple

import cv2
import numpy as np

from vo_app.arrays import Array
from vo_app.geometry import matrix3 as m3
from vo_app.geometry.cheirality import pose_of
from vo_app.geometry.matches import X1, Y1
from vo_app.geometry.poses import angle_between_deg, rigid, rotation_angle_deg
from vo_app.robust.fitting import Fit, finish
from vo_app.robust.homography import dominant_plane, transfer_errors
from vo_app.robust.manifolds import Model
from vo_app.robust.scoring import score
from vo_app.solvers.problems import Essential

_PLANE_SHARE = 0.75
"""The share of the inliers that makes a plane dominant. One with fewer does not let RANSAC stop at its wrong pose."""
_PLANE_TRIALS = 8
"""The samples drawn in search of a dominant plane."""
_IN_FRONT_SHARE = 0.95
"""A decomposition of a homography must put this share of the plane's points in front of the first camera."""
_DIRECTION_WEIGHT = 0.25
"""The weight of a change in the direction of travel, beside one in the plane's normal, which changes less readily."""
_DISTINCT_DEG = 2.0
"""Two poses are distinct if their rotations and directions of travel differ by more than this in sum."""
_TIE_SHARE = 0.98
"""A pose whose score is this share of the highest fits as well."""


class RelativePose(NamedTuple):
    """A pose between two views, and the fit of E that it comes from."""

    fit: Fit
    second_from_first: Array
    """(4, 4), with a translation of unit length."""
    normal: Array | None = None
    """(3,): the normal, in the second camera, of the plane that holds most inliers, if one does."""


class _PlanarSolution(NamedTuple):
    """One decomposition of a plane's homography."""

    second_from_first: Array
    """(4, 4), with a translation of unit length."""
    normal: Array
    """(3,): the plane's normal in the second camera."""


def relative_pose(found: Fit, previous: RelativePose | None = None) -> RelativePose:
    """The most likely pose of a successful fit of E: the first of `relative_poses`."""
    return relative_poses(found, previous)[0]


def relative_poses(found: Fit, previous: RelativePose | None = None) -> list[RelativePose]:
    """The pose of a successful fit of E, and any other that fits as well.

    A plane fits two. Matches off the plane decide between them. Else the first is the one that suits the `previous`
    motion and the plane that it saw, or the one with the smaller rotation.
    """
    tied = _tied_planar_poses(found, with_mean=previous is not None)
    if not tied:
        return [_decomposed(found)]
    best, *others = sorted(tied, key=lambda relative: _change_deg(relative, previous))
    best_motion = best._replace(normal=None)
    distinct = [other for other in others if _change_deg(other, best_motion) > _DISTINCT_DEG]
    return [best, *distinct]


def essential_of(R: Array, t: Array) -> m3.Matrix:
    """The essential matrix [t]x R of a (3, 3) rotation and a (3,) translation, of unit norm."""
    return m3.normalised(m3.product(m3.skew((t[0], t[1], t[2])), m3.from_array(R)))


def _tied_planar_poses(found: Fit, with_mean: bool) -> list[RelativePose]:
    """The refined poses of a dominant plane that fit all matches as well as any model does. Empty without a plane.

    `with_mean` also tries the mean of the plane's two poses.
    """
    solutions = _planar_solutions(found)
    rivals = []
    for pose, normal in solutions:
        refined = finish(Essential(), found.matches, _model_of(pose), found.search, found.iterations)
        if not refined.failure:
            rivals.append((refined, normal, _score_of(refined)))
    if not rivals:
        return []
    least_score = _TIE_SHARE * max(_score_of(found), *(rival_score for _, _, rival_score in rivals))
    tied = [_decomposed(refined, normal) for refined, normal, rival_score in rivals if rival_score >= least_score]
    if with_mean and len(solutions) == 2:
        mean = _mean_pose(found, solutions)
        if _score_of(mean.fit) >= least_score:
            tied.append(mean)
    return tied


def _score_of(found: Fit) -> float:
    return score(found.matches, found.model.matrix, found.search.tight)


def _decomposed(found: Fit, normal: Array | None = None) -> RelativePose:
    """The pose of the fit's E that passes the cheirality test."""
    R, t = pose_of(found.model.matrix, found.matches.data, found.inliers)
    entries = (*R[:3], t[0], *R[3:6], t[1], *R[6:], t[2], 0.0, 0.0, 0.0, 1.0)
    return RelativePose(found, np.array(entries).reshape(4, 4), normal)


def _mean_pose(found: Fit, solutions: list[_PlanarSolution]) -> RelativePose:
    """The mean of a plane's two poses. For motion along its normal they are one, which noise splits to either side."""
    mean = np.mean([solution.second_from_first for solution in solutions], axis=0)
    normal = np.mean([solution.normal for solution in solutions], axis=0)
    u, _, vt = np.linalg.svd(mean[:3, :3])
    direction = mean[:3, 3] / max(np.linalg.norm(mean[:3, 3]), 1e-12)
    pose = rigid(u @ vt, direction)
    return RelativePose(found._replace(model=_model_of(pose)), pose, normal)


def _model_of(pose: Array) -> Model:
    return Model(essential_of(pose[:3, :3], pose[:3, 3]), 1.0)


def _planar_solutions(found: Fit) -> list[_PlanarSolution]:
    """The decompositions of the dominant plane's homography that have it in front. Empty if no plane dominates."""
    inliers = found.support.few
    limit_px = found.support.parallax_px
    H = dominant_plane(inliers, limit_px, _PLANE_TRIALS, found.search.seed, _PLANE_SHARE)
    if H is None:
        return []
    on_plane = transfer_errors(inliers, H) < limit_px**2
    x, y = inliers.data[X1, on_plane], inliers.data[Y1, on_plane]
    _, rotations, translations, normals = cv2.decomposeHomographyMat(m3.to_array(H), np.eye(3))
    solutions = []
    for R, t, (nx, ny, nz) in zip(rotations, translations, normals, strict=True):
        in_front = np.count_nonzero(nx * x + ny * y + nz > 0.0)
        if in_front >= _IN_FRONT_SHARE * len(x) and t.any():
            pose = rigid(R, t[:, 0] / np.linalg.norm(t))
            solutions.append(_PlanarSolution(pose, R @ np.r_[nx, ny, nz]))
    return solutions


def _change_deg(relative: RelativePose, previous: RelativePose | None) -> float:
    """How far a pose is from continuing the previous motion and plane. Without those, the angle of its rotation."""
    pose = relative.second_from_first
    if previous is None:
        return float(rotation_angle_deg(pose))
    rotation_change = rotation_angle_deg(pose[:3, :3] @ previous.second_from_first[:3, :3].T)
    direction_change = angle_between_deg(pose[:3, 3], previous.second_from_first[:3, 3])
    direction_change = min(direction_change, 180.0 - direction_change)  # Reversing counts as no change.
    if previous.normal is None or relative.normal is None:
        return float(rotation_change + direction_change)
    normal_change = angle_between_deg(relative.normal, pose[:3, :3] @ previous.normal)
    return float(rotation_change + _DIRECTION_WEIGHT * direction_change + normal_change)
