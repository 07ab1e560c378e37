"""Laying an estimated trajectory on the true one."""

from typing import Literal

import numpy as np

from vo_app.arrays import Array, Mask
from vo_app.geometry.lie import Similarity, nearest_rotation
from vo_app.geometry.poses import inverse, rigid

Alignment = Literal["none", "se3", "sim3"]

_MOTIONLESS = 1e-9
"""A path with a smaller spread is a point, up to rounding."""
_STRAIGHT = 1e-6
"""Of the covariance's second singular value to its first: a path a thousand times as long as it is wide."""


def known(poses: Array) -> Mask:
    """Which of (n, 4, 4) poses are there. NaN marks a frame that the truth does not cover."""
    return np.isfinite(poses.sum(axis=(1, 2)))


def align(estimate: Array, truth: Array, alignment: Alignment) -> Array:
    """The estimate in the truth's world. Both are paired (n, 4, 4) stacks."""
    return fit_alignment(estimate, truth, alignment).transform_poses(estimate)


def fit_alignment(estimate: Array, truth: Array, alignment: Alignment) -> Similarity:
    """Umeyama's (1991) least-squares fit of the positions. `none` only makes the first poses coincide."""
    covered = known(truth)
    if not covered.any():
        return Similarity.identity()
    estimate, truth = estimate[covered], truth[covered]
    if alignment == "none":
        return Similarity(1.0, truth[0] @ inverse(estimate[0]))

    source_mean, target_mean = estimate[:, :3, 3].mean(axis=0), truth[:, :3, 3].mean(axis=0)
    source, target = estimate[:, :3, 3] - source_mean, truth[:, :3, 3] - target_mean
    by_orientation = np.mean(truth[:, :3, :3] @ estimate[:, :3, :3].transpose(0, 2, 1), axis=0)
    scale = 1.0
    if min(np.abs(source).max(), np.abs(target).max()) < _MOTIONLESS:
        rotation = nearest_rotation(by_orientation)
    else:
        covariance = target.T @ source
        rotation = _best_rotation(covariance, by_orientation)
        if alignment == "sim3":
            scale = float(np.sum(rotation * covariance) / np.sum(source**2))
    return Similarity(scale, rigid(rotation, target_mean - scale * rotation @ source_mean))


def _best_rotation(covariance: Array, by_orientation: Array) -> Array:
    u, singular, vt = np.linalg.svd(covariance)
    if singular[1] > _STRAIGHT * singular[0]:
        return nearest_rotation(covariance)
    # A straight path leaves the roll about itself free, so the orientations settle that.
    # The direction gets the larger weight, so that it is never the one given up to avoid a reflection.
    roll = u[:, 1:] @ u[:, 1:].T @ by_orientation @ vt[1:].T @ vt[1:]
    return nearest_rotation(2 * np.outer(u[:, 0], vt[0]) + roll)
