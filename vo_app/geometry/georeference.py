"""Aligns a path to GPS fixes. Those are in metres east, north and up; up is NaN where a fix has no height."""

from typing import NamedTuple

import numpy as np

from vo_app.arrays import Array, Mask
from vo_app.geometry.lie import nearest_rotation, so3_exp
from vo_app.geometry.poses import rigid

_LEAST_FIXES = 3
_LEAST_SPREAD_M = 2.0
"""Fixes with a smaller spread show the receiver's wandering more than the path."""
_LEAST_SPREAD_IN_ERRORS = 2.5
"""So do fixes whose spread is under so many times their error."""
_LEAST_SIGMA_M = 0.3
"""No fix is taken to be better than this."""
_VERTICAL_FACTOR = 1.5
"""A height's sigma is at least so many times the horizontal one."""
_NO_HEIGHT_FACTOR = 20.0
"""Without a height, the path is taken to be level, with a sigma so many times as large again."""
_TILT_SIGMA = 0.1
"""In radians: how far the `up` that the pictures suggest may be off. On a straight path nothing else gives the roll."""
_UP_WEIGHT = 0.1
"""The weight of that direction beside the one between two fixes, in a trial's rotation."""
_TRIALS = 64
_TRIAL_PERCENTILE = 70
"""A trial is judged by this percentile of its residuals."""
_LOSS_SIGMAS = 2.5
"""The scale of Cauchy's loss."""
_OUTLIER_SIGMAS = 4.5
_MEDIAN_IN_PLANE = 1.1774
"""The median length of normal noise in a plane, in sigmas."""
_MEDIAN_ON_AXIS = 0.6745
"""The median size of normal noise along one axis, in sigmas."""


class Georeference(NamedTuple):
    """The similarity from a path to its n fixes, and how well it fits."""

    scale: float
    earth_from_world: Array
    """4x4 and rigid, for the scaled path."""
    sigmas_m: Array
    """(n, 3): of each fix, as the residuals suggest."""
    inliers: Mask
    error_m: float
    """The median horizontal residual."""
    spread_m: float
    """The root mean square distance of the fixes from their mean."""


class _Fit(NamedTuple):
    scale: float
    rotation: Array
    shift: Array

    def residuals(self, positions: Array, targets: Array) -> Array:
        return self.scale * positions @ self.rotation.T + self.shift - targets


def georeference(positions: Array, fixes: Array, up: Array, scale: float | None = None) -> Georeference | None:
    """The robust similarity from (n, 3) positions to their fixes; None if those cannot determine it.

    `up` is the upward direction that the pictures suggest. With a `scale`, only the rigid part is fitted.
    """
    if len(fixes) < _LEAST_FIXES or not np.ptp(positions, axis=0).any():
        return None
    has_height = np.isfinite(fixes[:, 2])
    targets = np.nan_to_num(fixes)
    middle = positions.mean(axis=0)
    centred = positions - middle
    start = _best_trial(centred, targets, up, scale)
    fit = _refined(start, centred, targets, has_height, up, fixed_scale=scale is not None)

    residuals = fit.residuals(centred, targets)
    sigmas_m = _sigmas(residuals, has_height)
    inliers = np.linalg.norm(residuals / sigmas_m, axis=1) < _OUTLIER_SIGMAS
    error_m = float(np.median(np.linalg.norm(residuals[:, :2], axis=1)))
    spread_m = float(np.sqrt(np.var(targets[inliers, :2], axis=0).sum()))
    if not spread_m >= max(_LEAST_SPREAD_M, _LEAST_SPREAD_IN_ERRORS * error_m):
        return None
    earth_from_world = rigid(fit.rotation, fit.shift - fit.scale * fit.rotation @ middle)
    return Georeference(fit.scale, earth_from_world, sigmas_m, inliers, error_m, spread_m)


def likely_up(poses: Array) -> Array:
    """The upward direction that (n, 4, 4) poses suggest: people keep the horizon level, and mostly move along it."""
    rightwards = poses[:, :3, 0]
    steps = np.diff(poses[:: 1 + len(poses) // 30, :3, 3], axis=0)
    picture_top = -poses[:, :3, 1].mean(axis=0)
    backwards = -poses[:, :3, 2].mean(axis=0)
    level_moments = rightwards.T @ rightwards / len(rightwards) + 0.02 * steps.T @ steps / max(np.sum(steps**2), 1e-300)
    up = np.linalg.eigh(level_moments - 0.002 * np.outer(picture_top, picture_top))[1][:, 0]
    return up if up @ (picture_top + 0.5 * backwards) >= 0.0 else -up


def at_times(times_s: Array, positions: Array, wanted_s: Array) -> Array:
    """(m, 3) positions, interpolated between those of the frames, whose times may run backwards."""
    order = np.argsort(times_s)
    return np.column_stack([np.interp(wanted_s, times_s[order], axis[order]) for axis in positions.T])


def _best_trial(positions: Array, targets: Array, up: Array, scale: float | None) -> _Fit:
    """The best of some similarities through two fixes, as in least median of squares (Rousseeuw 1984)."""
    random_pairs = np.random.default_rng(0).integers(0, len(targets), (_TRIALS, 2)).tolist()
    trials = [_through(a, b, positions, targets, up, scale) for a, b in [(0, len(targets) - 1), *random_pairs]]

    def error(trial: _Fit) -> float:
        return float(np.percentile(np.linalg.norm(trial.residuals(positions, targets), axis=1), _TRIAL_PERCENTILE))

    return min(trials, key=error)


def _through(a: int, b: int, positions: Array, targets: Array, up: Array, scale: float | None) -> _Fit:
    """It turns the step from position a to b onto that between their fixes, and keeps `up` as upright as it can."""
    step = positions[b] - positions[a]
    target_step = targets[b] - targets[a]
    length, target_length = np.linalg.norm([step, target_step], axis=1) + 1e-12
    correlation = np.outer(target_step, step) / (length * target_length) + _UP_WEIGHT * np.outer((0.0, 0.0, 1.0), up)
    unshifted = _Fit(scale or float(target_length / length), nearest_rotation(correlation), np.zeros(3))
    return unshifted._replace(shift=-np.median(unshifted.residuals(positions, targets), axis=0))


def _refined(start: _Fit, positions: Array, targets: Array, has_height: Mask, up: Array, fixed_scale: bool) -> _Fit:
    """By robust least squares, twice, with the sigmas estimated anew in between."""
    from scipy.optimize import least_squares  # Here, because it is slow to import.

    def fit_at(step: Array) -> _Fit:
        scale = start.scale if fixed_scale else start.scale * float(np.exp(step[6]))
        return _Fit(scale, so3_exp(step[:3]) @ start.rotation, start.shift + step[3:6])

    def whitened_residuals(step: Array, sigmas_m: Array) -> Array:
        fit = fit_at(step)
        tilt = (fit.rotation @ up)[:2]
        return np.r_[(fit.residuals(positions, targets) / sigmas_m).ravel(), tilt / _TILT_SIGMA]

    step = np.zeros(7)
    for _ in range(2):
        sigmas_m = _sigmas(fit_at(step).residuals(positions, targets), has_height)
        step = least_squares(whitened_residuals, step, loss="cauchy", f_scale=_LOSS_SIGMAS, args=(sigmas_m,)).x
    return fit_at(step)


def _sigmas(residuals: Array, has_height: Mask) -> Array:
    """(n, 3), from the medians of the residuals."""
    horizontal = max(float(np.median(np.linalg.norm(residuals[:, :2], axis=1))) / _MEDIAN_IN_PLANE, _LEAST_SIGMA_M)
    vertical = max(float(np.median(np.abs(residuals[:, 2]))) / _MEDIAN_ON_AXIS, _VERTICAL_FACTOR * horizontal)
    sigmas_m = np.full((len(residuals), 3), horizontal)
    sigmas_m[:, 2] = np.where(has_height, vertical, _NO_HEIGHT_FACTOR * vertical)
    return sigmas_m
