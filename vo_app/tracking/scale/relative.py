"""Relative scale without a map: each step's length follows from the depths of the points that it shares with the last.

Every tracked feature has an inverse depth with a variance, which a filter updates with each motion.
"""

from typing import Any, NamedTuple, Self

import numpy as np

from vo_app.arrays import Array
from vo_app.geometry.camera import Camera
from vo_app.geometry.triangulation import triangulate
from vo_app.sensors.view import RelativeMotion, View
from vo_app.tracking.scale.source import LastSpeed, Length

_LEAST_SHARED = 8
"""Fewer points with an earlier depth give no length."""
_LEAST_IN_FRONT = 0.75
"""A motion with a smaller share of its points in front has a wrong direction, or too little parallax for depths."""
_FIT_STEPS = 4
_LOSS_SCALE = 6.0
"""The scale of the robust loss, in median residuals."""
_SHARED_NOISE = 0.5
"""The share of a motion's variance that the keypoint at either end contributes.

Two successive motions use the same keypoint of the view between them, and its error lengthens the parallax of one as it
shortens that of the other.
"""
_LEAST_DEPTH_RATIO = 0.1
"""A step leaves at least this share of a depth, so that a point which would have passed the camera stays in front."""


class _InverseDepths(NamedTuple):
    """Of n points. Where one is unknown, its variance is infinite."""

    values: Array
    variances: Array
    sensitivities: Array
    """How far the error of the newest keypoint has moved each."""

    @classmethod
    def unknown(cls, count: int) -> Self:
        return cls(np.zeros(count), np.full(count, np.inf), np.zeros(count))

    @classmethod
    def triangulated(cls, values: Array, sigmas: Array) -> Self:
        return cls(values, sigmas**2, sigmas)

    def at(self, rows: Array) -> Self:
        return type(self)(self.values[rows], self.variances[rows], self.sensitivities[rows])


class RelativeScale:
    """The first motion has the length 1."""

    def __init__(self, camera: Camera) -> None:
        self._camera = camera
        self._last_speed = LastSpeed()
        self._at_rest = False
        self._depths_by_view: dict[int, _InverseDepths] = {}
        """For the two views of the last motion, by their numbers: the inverse depths of all their features."""

    def measure(self, motion: RelativeMotion) -> Length:
        start_rays, end_rays = motion.rays(self._camera)
        values, sigmas = triangulate(start_rays, end_rays, motion.end_from_start)
        prior = self._prior(motion)
        fitted = _fit_length(_InverseDepths.triangulated(values, sigmas), prior)
        guessed = self._last_speed.guess(motion.start, motion.end)
        self._at_rest = False
        if fitted is not None:
            length = Length(fitted, "measured")
        elif guessed and np.mean(values > 0.0) < _LEAST_IN_FRONT:
            # Keep the earlier depths. Measured against this motion's, the next length would be far too long.
            self._propagate(motion, start_rays, prior, guessed)
            is_linked = np.isfinite(prior.variances).sum() >= _LEAST_SHARED
            return Length(guessed, "carried" if is_linked else "restarted")
        else:
            self._depths_by_view = {}
            prior = _InverseDepths.unknown(len(values))
            length = Length(guessed or 1.0, "measured" if self._last_speed.speed is None else "restarted")
        self._last_speed.note(motion.start, motion.end, length.value)
        measured = _InverseDepths.triangulated(values / length.value, sigmas / length.value)
        self._propagate(motion, start_rays, _fuse(measured, prior), length.value)
        return length

    def note_rotation(self, motion: RelativeMotion) -> None:
        self._at_rest = True
        start_rays, _ = motion.rays(self._camera)
        self._propagate(motion, start_rays, self._prior(motion), 0.0)

    def guess(self, start: View, end: View) -> float:
        return 0.0 if self._at_rest else self._last_speed.guess(start, end)

    def _depths_of(self, view: View) -> _InverseDepths:
        if view.number not in self._depths_by_view:
            self._depths_by_view[view.number] = _InverseDepths.unknown(len(view.pixels))
        return self._depths_by_view[view.number]

    def _prior(self, motion: RelativeMotion) -> _InverseDepths:
        """What is known of the inliers at the motion's start."""
        return self._depths_of(motion.start).at(motion.pairs[:, 0])

    def _propagate(self, motion: RelativeMotion, rays: Array, depths: _InverseDepths, length: float) -> None:
        """Move the inliers' depths to the motion's end. The start keeps its own, as it may stay the reference."""
        start_features, end_features = motion.pairs.T
        start = self._depths_of(motion.start)
        new = np.isinf(start.variances[start_features])
        start.values[start_features[new]] = depths.values[new]
        start.variances[start_features[new]] = depths.variances[new]

        *optical_axis, forward = motion.end_from_start[2]
        depth_ratios = np.maximum(rays @ optical_axis + depths.values * length * forward, _LEAST_DEPTH_RATIO)
        end = _InverseDepths.unknown(len(motion.end.pixels))
        end.values[end_features] = depths.values / depth_ratios
        end.variances[end_features] = depths.variances / depth_ratios**4
        end.sensitivities[end_features] = depths.sensitivities / depth_ratios**2
        self._depths_by_view = {motion.start.number: start, motion.end.number: end}


def _covariances(measured: _InverseDepths, prior: _InverseDepths) -> Array:
    return -_SHARED_NOISE * measured.sensitivities * prior.sensitivities


def _fuse(measured: _InverseDepths, prior: _InverseDepths) -> _InverseDepths:
    """The best linear unbiased combination of two estimates whose errors are correlated."""
    covariances = _covariances(measured, prior)
    gains = (measured.variances - covariances) / (measured.variances + prior.variances - 2.0 * covariances)
    return _InverseDepths(
        measured.values + gains * (prior.values - measured.values),
        measured.variances - gains * (measured.variances - covariances),
        (1.0 - gains) * measured.sensitivities,
    )


def _fit_length(measured: _InverseDepths, prior: _InverseDepths) -> float | None:
    """The length for which measured = length * prior, by robust total least squares.

    Both sides are noisy, so a plain regression would shrink the scale a little with every step.
    """
    shared = np.isfinite(prior.variances)
    if np.count_nonzero(shared) < _LEAST_SHARED:
        return None
    measured = measured.at(shared)
    prior = prior.at(shared)
    covariances = _covariances(measured, prior)
    signal_to_noise = np.minimum(measured.values / np.sqrt(measured.variances), prior.values / np.sqrt(prior.variances))
    clearest = np.argsort(-signal_to_noise)[: max(len(signal_to_noise) // 2, _LEAST_SHARED)]
    with np.errstate(all="ignore"):
        length: Any = np.median(measured.values[clearest] / prior.values[clearest])
        for _ in range(_FIT_STEPS):
            residuals = measured.values - length * prior.values
            variances = measured.variances + length * (length * prior.variances - 2.0 * covariances)
            corrected_prior = prior.values + (length * prior.variances - covariances) * residuals / variances
            squared = residuals**2 / variances
            damping = 1.0 + squared / (_LOSS_SCALE**2 * np.median(squared) + 1e-30)
            weighted = corrected_prior / (variances * damping**2)
            length += weighted @ residuals / (weighted @ corrected_prior)
    return float(length) if 0.0 < length < np.inf else None
