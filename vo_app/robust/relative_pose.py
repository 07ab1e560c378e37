"""From a fit of E to one pose, of the several that an essential matrix or a plane allows."""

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

_PLANE_SHARE, _PLANE_TRIALS = 0.75, 8
"""A plane with fewer of the inliers does not let RANSAC stop at its wrong solution."""
_IN_FRONT_SHARE = 0.95
_SWERVE_WEIGHT = 0.25
"""A camera changes its direction more readily than a plane does."""
_DISTINCT_DEG = 2.0
_TIE = 0.98
"""A score of this share of the other's is as good."""


class RelativePose(NamedTuple):
    fit: Fit
    second_from_first: Array
    """With a translation of unit length."""
    normal: Array | None = None
    """In the second camera, of the plane that holds most inliers, if one does."""


def relative_pose(found: Fit, previous: RelativePose | None = None) -> RelativePose:
    return relative_poses(found, previous)[0]


def relative_poses(found: Fit, previous: RelativePose | None = None) -> list[RelativePose]:
    """The pose of a successful fit of E, and any other that fits as well.

    A plane fits two. Matches off the plane decide between them. Else the first is the one that suits the `previous`
    motion and the plane that it saw, or the one with the smaller rotation.
    """
    if not (twins := _twins(found)):
        return [_decomposed(found)]
    rivals = [
        (finish(Essential(), found.matches, _model_of(pose), found.search, found.iterations), n) for pose, n in twins
    ]
    if not (rivals := [rival for rival in rivals if not rival[0].failure]):
        return [_decomposed(found)]
    scores = [score(fit.matches, fit.model.matrix, fit.search.tight) for fit in (found, *(fit for fit, _ in rivals))]
    tied = [_decomposed(*rival) for rival, value in zip(rivals, scores[1:], strict=True) if value >= _TIE * max(scores)]
    if previous is not None and len(twins) == 2:
        middle = _between(found, twins)
        tied += (
            [middle] if score(found.matches, middle.fit.model.matrix, found.search.tight) >= _TIE * max(scores) else []
        )
    best, *others = sorted(tied, key=lambda relative: _surprise_deg(relative, previous)) or [_decomposed(found)]
    return [best, *(other for other in others if _surprise_deg(other, best._replace(normal=None)) > _DISTINCT_DEG)]


def essential_of(R: Array, t: Array) -> m3.Matrix:
    """[t]x R, of unit norm."""
    return m3.normalised(m3.product(m3.skew((t[0], t[1], t[2])), m3.from_array(R)))


def _decomposed(found: Fit, normal: Array | None = None) -> RelativePose:
    R, t = pose_of(found.model.matrix, found.matches.data, found.inliers)
    return RelativePose(
        found, np.array((*R[:3], t[0], *R[3:6], t[1], *R[6:], t[2], 0.0, 0.0, 0.0, 1.0)).reshape(4, 4), normal
    )


def _between(found: Fit, twins: list[tuple[Array, Array]]) -> RelativePose:
    """Moving along a plane's normal, the two poses are one, which noise splits to either side."""
    mean, normal = (np.mean(part, axis=0) for part in zip(*twins, strict=True))
    u, _, vt = np.linalg.svd(mean[:3, :3])
    pose = rigid(u @ vt, mean[:3, 3] / max(np.linalg.norm(mean[:3, 3]), 1e-12))
    return RelativePose(found._replace(model=_model_of(pose)), pose, normal)


def _model_of(pose: Array) -> Model:
    return Model(essential_of(pose[:3, :3], pose[:3, 3]), 1.0)


def _twins(found: Fit) -> list[tuple[Array, Array]]:
    """If one plane holds most inliers: the pose and the normal of each decomposition that has it in front."""
    few, limit_px = found.support.few, found.support.parallax_px
    if (H := dominant_plane(few, limit_px, _PLANE_TRIALS, found.search.seed, _PLANE_SHARE)) is None:
        return []
    on_plane = transfer_errors(few, H) < limit_px**2
    x, y, twins = few.data[X1, on_plane], few.data[Y1, on_plane], []
    _, rotations, translations, normals = cv2.decomposeHomographyMat(m3.to_array(H), np.eye(3))
    for R, t, (nx, ny, nz) in zip(rotations, translations, normals, strict=True):
        if np.count_nonzero(nx * x + ny * y + nz > 0.0) >= _IN_FRONT_SHARE * len(x) and t.any():
            twins.append((rigid(R, t[:, 0] / np.linalg.norm(t)), R @ np.r_[nx, ny, nz]))
    return twins


def _surprise_deg(relative: RelativePose, previous: RelativePose | None) -> float:
    pose = relative.second_from_first
    if previous is None:
        return float(rotation_angle_deg(pose))
    turn = rotation_angle_deg(pose[:3, :3] @ previous.second_from_first[:3, :3].T)
    swerve = angle_between_deg(pose[:3, 3], previous.second_from_first[:3, 3])
    swerve = min(swerve, 180.0 - swerve)  # Reversing is no surprise.
    if previous.normal is None or relative.normal is None:
        return float(turn + swerve)
    return float(turn + _SWERVE_WEIGHT * swerve + angle_between_deg(relative.normal, pose[:3, :3] @ previous.normal))
