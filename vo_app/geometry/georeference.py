"""Laying a path on GPS fixes. Those are in metres east, north and up; up is NaN where a fix has no height."""

from typing import NamedTuple

import cv2
import numpy as np

from vo_app.arrays import Array, Mask
from vo_app.geometry.poses import rigid

_LEAST_FIXES, _LEAST_SPREAD_M, _SPREAD_IN_ERRORS = 3, 2.0, 2.5
"""With a smaller spread, the fixes show the receiver's wandering more than the path."""
_LEAST_DEVIATION_M, _VERTICAL, _LEVEL = 0.3, 1.5, 20.0
"""A height is at least so many times as uncertain. Without one, the path is taken to be level, very loosely."""
_TILT = 0.1
"""In radians: how far the `up` that the pictures suggest may be off. On a straight path nothing else gives the roll."""
_TRIALS, _OUTLIER = 64, 4.5
_MEDIAN_DISTANCE, _MEDIAN_SIZE = 1.1774, 0.6745
"""In deviations of normal noise: in a plane, and along one axis."""


class Georeference(NamedTuple):
    scale: float
    earth_from_world: Array
    """Rigid, for the scaled path."""
    deviations_m: Array
    """(n, 3), of each fix, as the misfits suggest."""
    inliers: Mask
    error_m: float
    """The typical horizontal misfit."""
    spread_m: float
    """The root mean square distance of the fixes from their mean."""


def georeference(positions: Array, fixes: Array, up: Array, scale: float | None = None) -> Georeference | None:
    """The robust similarity from (n, 3) positions to their fixes; None if those cannot determine it."""
    if len(fixes) < _LEAST_FIXES or not np.ptp(positions, axis=0).any():
        return None
    from scipy.optimize import least_squares  # Here, because it is slow to import.

    heights, targets, middle = np.isfinite(fixes[:, 2]), np.nan_to_num(fixes), positions.mean(axis=0)
    factor, start, shift = _least_median(centred := positions - middle, targets, up, scale)

    def laid(x: Array) -> tuple[float, Array, Array]:
        size, rotation = scale or factor * float(np.exp(x[6])), cv2.Rodrigues(x[:3])[0] @ start
        return size, rotation, size * centred @ rotation.T + shift + x[3:6] - targets

    def residuals(x: Array, deviations: Array) -> Array:
        _, rotation, misfits = laid(x)
        return np.r_[(misfits / deviations).ravel(), (rotation @ up)[:2] / _TILT]

    x = np.zeros(7)
    for _ in range(2):
        x = least_squares(residuals, x, loss="cauchy", f_scale=2.5, args=(_deviations(laid(x)[2], heights),)).x
    (size, rotation, misfits), deviations = laid(x), _deviations(laid(x)[2], heights)
    inliers = np.linalg.norm(misfits / deviations, axis=1) < _OUTLIER
    error_m = float(np.median(np.linalg.norm(misfits[:, :2], axis=1)))
    spread_m = float(np.sqrt(np.var(targets[inliers, :2], axis=0).sum()))
    if not spread_m >= max(_LEAST_SPREAD_M, _SPREAD_IN_ERRORS * error_m):
        return None
    pose = rigid(rotation, shift + x[3:6] - size * rotation @ middle)
    return Georeference(size, pose, deviations, inliers, error_m, spread_m)


def _deviations(misfits: Array, heights: Mask) -> Array:
    level = max(float(np.median(np.linalg.norm(misfits[:, :2], axis=1))) / _MEDIAN_DISTANCE, _LEAST_DEVIATION_M)
    upright = max(float(np.median(np.abs(misfits[:, 2]))) / _MEDIAN_SIZE, _VERTICAL * level)
    return np.where(heights[:, None], (level, level, upright), (level, level, _LEVEL * upright))


def _least_median(positions: Array, targets: Array, up: Array, scale: float | None) -> tuple[float, Array, Array]:
    """The best of the similarities through two fixes that keep `up` as upright as they can."""
    pairs, trials = np.random.default_rng(0).integers(0, len(targets), (_TRIALS, 2)), []
    for a, b in [(0, len(targets) - 1), *pairs.tolist()]:
        here, there = positions[b] - positions[a], targets[b] - targets[a]
        lengths = np.linalg.norm([here, there], axis=1) + 1e-12
        u, _, vt = np.linalg.svd(np.outer(there, here) / lengths.prod() + 0.1 * np.outer((0.0, 0.0, 1.0), up))
        size, rotation = scale or float(lengths[1] / lengths[0]), u * (1.0, 1.0, np.linalg.det(u @ vt)) @ vt
        misfits = targets - size * positions @ rotation.T
        shift = np.median(misfits, axis=0)
        trials.append((np.percentile(np.linalg.norm(misfits - shift, axis=1), 70), size, rotation, shift))
    return min(trials, key=lambda trial: trial[0])[1:]


def likely_up(poses: Array) -> Array:
    """From (n, 4, 4) poses: people keep the horizon level, and mostly move along it."""
    across, steps = poses[:, :3, 0], np.diff(poses[:: 1 + len(poses) // 30, :3, 3], axis=0)
    top, back = -poses[:, :3, 1].mean(axis=0), -poses[:, :3, 2].mean(axis=0)
    moments = across.T @ across / len(across) + 0.02 * steps.T @ steps / max(np.sum(steps**2), 1e-300)
    up = np.linalg.eigh(moments - 0.002 * np.outer(top, top))[1][:, 0]
    return up if up @ (top + 0.5 * back) >= 0.0 else -up


def at_times(times_s: Array, positions: Array, wanted_s: Array) -> Array:
    """(m, 3) positions between those of the frames, which may run backwards."""
    order = np.argsort(times_s)
    return np.column_stack([np.interp(wanted_s, times_s[order], axis[order]) for axis in positions.T])
