"""Aligns an estimated trajectory with the true one."""

from typing import Literal

import numpy as np

from vo_app.arrays import Array, Mask
from vo_app.geometry.lie import Similarity, nearest_rotation
from vo_app.geometry.poses import inverse, rigid

Alignment = Literal["none", "se3", "sim3"]

_MOTIONLESS = 1e-9
"""A path whose positions spread less than this is a point, up to rounding."""
_STRAIGHT = 1e-6
"""A path is straight if its covariance's second singular value is at most this share of the first.

It is then a thousand times as long as it is wide.
"""


def known(poses: Array) -> Mask:
    """The (n,) mask of the finite ones among (n, 4, 4) poses. NaN marks a frame that the truth does not cover."""
    return np.isfinite(poses.sum(axis=(1, 2)))


def align(estimate: Array, truth: Array, alignment: Alignment) -> Array:
    """The estimate in the truth's world. Both are paired (n, 4, 4) stacks."""
    return fit_alignment(estimate, truth, alignment).transform_poses(estimate)


def fit_alignment(estimate: Array, truth: Array, alignment: Alignment) -> Similarity:
    """The similarity from the estimate's world to the truth's, by least squares on the positions (Umeyama 1991).

    `se3` fixes its scale at 1, and `none` only makes the first poses coincide.
    """
    covered = known(truth)
    if not covered.any():
        return Similarity.identity()
    estimate = estimate[covered]
    truth = truth[covered]
    if alignment == "none":
        return Similarity(1.0, truth[0] @ inverse(estimate[0]))

    source_mean = estimate[:, :3, 3].mean(axis=0)
    target_mean = truth[:, :3, 3].mean(axis=0)
    source = estimate[:, :3, 3] - source_mean
    target = truth[:, :3, 3] - target_mean
    mean_rotation = np.mean(truth[:, :3, :3] @ estimate[:, :3, :3].transpose(0, 2, 1), axis=0)
    scale = 1.0
    if min(np.abs(source).max(), np.abs(target).max()) < _MOTIONLESS:
        rotation = nearest_rotation(mean_rotation)
    else:
        covariance = target.T @ source
        rotation = _best_rotation(covariance, mean_rotation)
        if alignment == "sim3":
            scale = float(np.sum(rotation * covariance) / np.sum(source**2))
    return Similarity(scale, rigid(rotation, target_mean - scale * rotation @ source_mean))


def _best_rotation(covariance: Array, mean_rotation: Array) -> Array:
    """The rotation from the positions' (3, 3) cross-covariance and the mean rotation between the orientations."""
    u, singular_values, vt = np.linalg.svd(covariance)
    if singular_values[1] > _STRAIGHT * singular_values[0]:
        return nearest_rotation(covariance)
    # A straight path leaves the roll about itself free, so the orientations settle that.
    # The direction gets the larger weight, so that it is never the one given up to avoid a reflection.
    direction = np.outer(u[:, 0], vt[0])
    roll = u[:, 1:] @ u[:, 1:].T @ mean_rotation @ vt[1:].T @ vt[1:]
    return nearest_rotation(2 * direction + roll)
