"""One unknown unit of length, handed from step to step by the depths of the points that they share."""

from typing import Any, NamedTuple

import numpy as np

from vo_app.arrays import Array
from vo_app.geometry.camera import Camera
from vo_app.geometry.triangulation import triangulate
from vo_app.odometry.scale.source import LastSpeed, Length
from vo_app.odometry.view import RelativeMotion, View

_LEAST_SHARED = 8
_IN_FRONT = 0.75
"""A motion with a smaller share of its points in front has a wrong direction, or too little parallax for depths."""
_STEPS = 4
_OUTLIER_SPREADS = 6.0
"""The scale of the robust loss, in median residuals."""
_SHARED_NOISE = 0.5
"""Two successive motions use the same keypoint of the view between them, and its error lengthens the one's
parallax as it shortens the other's. This is the share of a motion's variance that either end contributes."""
_LEAST_GROWTH = 0.1
"""Keeps a point that would have passed the camera in front of it."""


class _Depths(NamedTuple):
    """Inverse depths. Where one is unknown, its variance is infinite."""

    values: Array
    variances: Array
    links: Array
    """How far the error of the newest keypoint moved each."""


class RelativeScale:
    """The unit is the length of the first motion."""

    def __init__(self, camera: Camera) -> None:
        self._camera, self._last_speed, self._halted = camera, LastSpeed(), False
        self._tables: dict[int, Array] = {}
        """By view number: the three rows of `_Depths`, for all of the view's features."""

    def measure(self, motion: RelativeMotion) -> Length:
        rays1, rays2 = motion.rays(self._camera)
        values, deviations = triangulate(rays1, rays2, motion.end_from_start)
        known = self._known(motion)
        if (ratio := _length_between(_Depths(values, deviations**2, deviations), known)) is not None:
            length = Length(ratio, "measured")
        elif np.mean(values > 0.0) < _IN_FRONT and self._last_speed.guess(motion.start, motion.end):
            return self._passed_over(motion, rays1, known)
        else:
            self._tables, known = {}, _Depths(*_unknown(len(values)))
            first = self._last_speed.speed is None
            length = Length(
                self._last_speed.guess(motion.start, motion.end) or 1.0, "measured" if first else "restarted"
            )
        self._last_speed.note(motion.start, motion.end, length.value)
        self._halted = False
        deviations = deviations / length.value
        self._hand_on(
            motion, rays1, _fused(_Depths(values / length.value, deviations**2, deviations), known), length.value
        )
        return length

    def follow(self, motion: RelativeMotion) -> None:
        self._halted = True
        self._hand_on(motion, motion.rays(self._camera)[0], self._known(motion), 0.0)

    def guess(self, start: View, end: View) -> float:
        return 0.0 if self._halted else self._last_speed.guess(start, end)

    def _passed_over(self, motion: RelativeMotion, rays: Array, known: _Depths) -> Length:
        """Keep the depths that there were: the next length, measured against this motion's, would be far too long."""
        length, self._halted = self._last_speed.guess(motion.start, motion.end), False
        self._hand_on(motion, rays, known, length)
        return Length(length, "carried" if np.isfinite(known.variances).sum() >= _LEAST_SHARED else "restarted")

    def _known(self, motion: RelativeMotion) -> _Depths:
        table = self._tables.setdefault(motion.start.number, _unknown(len(motion.start.pixels)))
        return _Depths(*table[:, motion.pairs[:, 0]])

    def _hand_on(self, motion: RelativeMotion, rays: Array, depths: _Depths, length: float) -> None:
        """Move the inliers' depths to the motion's end. The start keeps its own, as it may stay the keyframe."""
        start = self._tables.get(motion.start.number, _unknown(len(motion.start.pixels)))
        new = np.isinf(start[1, motion.pairs[:, 0]])
        start[:2, motion.pairs[new, 0]] = depths.values[new], depths.variances[new]
        *along_z, forward = motion.end_from_start[2]
        growth = np.maximum(rays @ along_z + depths.values * length * forward, _LEAST_GROWTH)
        end = _unknown(len(motion.end.pixels))
        end[:, motion.pairs[:, 1]] = (depths.values / growth, depths.variances / growth**4, depths.links / growth**2)
        self._tables = {motion.start.number: start, motion.end.number: end}


def _unknown(count: int) -> Array:
    table = np.zeros((3, count))
    table[1] = np.inf
    return table


def _fused(seen: _Depths, known: _Depths) -> _Depths:
    """The best linear mix of the two, whose errors are correlated."""
    covariance = -_SHARED_NOISE * seen.links * known.links
    gain = (seen.variances - covariance) / (seen.variances + known.variances - 2.0 * covariance)
    values = seen.values + gain * (known.values - seen.values)
    return _Depths(values, seen.variances - gain * (seen.variances - covariance), (1.0 - gain) * seen.links)


def _length_between(seen: _Depths, known: _Depths) -> float | None:
    """The length for which seen = length * known, by robust total least squares.

    Both sides are noisy; a plain regression would shrink the unit a little with every step.
    """
    shared = np.isfinite(known.variances)
    if np.count_nonzero(shared) < _LEAST_SHARED:
        return None
    a, b = (_Depths(*(row[shared] for row in depths)) for depths in (seen, known))
    covariance = -_SHARED_NOISE * a.links * b.links
    clarity = np.minimum(a.values / np.sqrt(a.variances), b.values / np.sqrt(b.variances))
    clearest = np.argsort(-clarity)[: max(len(clarity) // 2, _LEAST_SHARED)]
    with np.errstate(all="ignore"):
        length: Any = np.median(a.values[clearest] / b.values[clearest])
        for _ in range(_STEPS):
            residual = a.values - length * b.values
            variance = a.variances + length * (length * b.variances - 2.0 * covariance)
            corrected = b.values + (length * b.variances - covariance) * residual / variance
            squared = residual**2 / variance
            damping = 1.0 + squared / (_OUTLIER_SPREADS**2 * np.median(squared) + 1e-30)
            weighted = corrected / (variance * damping**2)
            length += weighted @ residual / (weighted @ corrected)
    return float(length) if 0.0 < length < np.inf else None
