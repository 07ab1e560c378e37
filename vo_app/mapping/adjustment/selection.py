"""Takes a bundle out of the map, and puts the result back."""

import numpy as np

from vo_app.arrays import Array
from vo_app.mapping.adjustment.bundle import Bundle, DepthPriors, Observed
from vo_app.mapping.adjustment.lengths import Lengths
from vo_app.mapping.adjustment.reprojection import State
from vo_app.mapping.map import UNKNOWN_DEPTH, Map
from vo_app.mapping.tracking.frame import weighted_pixels

_LEAST_OBSERVATIONS = 6
"""A keyframe with fewer is not moved."""
_ONLINE_DEVIATION = 0.005
"""Of a length. A window's fixed keyframes hold its unit so firmly that a vaguer one would not correct it in time,
and a firmer one, if wrong, would bend the path."""
_LEAST_DEVIATION = 2e-4
"""In scene depths."""


class Selection:
    """Some keyframes, which are free, the landmarks that they see, and those landmarks' other observers."""

    def __init__(self, world: Map, keyframes: Array, landmarks: Array, links: Array, online: bool = False) -> None:
        """`landmarks` rise. Of the `links`, those with a length count.

        Priors that guide the tracking, but would bias the result, hold only `online`.
        """
        self._world, self._landmarks, self._rows = world, landmarks, world.made_of(landmarks)
        seen, table, links = world.observations, world.landmarks, links[np.isfinite(world.links.length[links])]
        observers, hosts, ends = seen.keyframe[self._rows], table.host[landmarks], world.links.ends[links]
        counts = np.bincount(observers, minlength=len(world.keyframes))
        used = counts > 0
        used[hosts], used[ends] = True, True
        self._keyframes, index = np.flatnonzero(used), (np.cumsum(used) - 1).astype(np.int32)
        free = np.isin(self._keyframes, keyframes) & (counts[self._keyframes] >= _LEAST_OBSERVATIONS)
        _hold_each_segment(free, world.keyframes.segment[self._keyframes], counts[self._keyframes])
        self._points = np.searchsorted(landmarks, seen.landmark[self._rows]).astype(np.int32)
        pixels = weighted_pixels(seen.keypoint[self._rows])
        pixels[:, 2] /= world.keyframes.noise[observers]
        flatness, depths = online * world.keyframes.flatness[hosts], world.keyframes.depth[hosts]
        spreads, expected = 1.0 / np.maximum(flatness, 1.0 / UNKNOWN_DEPTH), np.where(flatness > 0.0, 1.0, np.nan)
        lengths, floors = world.links.length[links], _LEAST_DEVIATION * world.keyframes.depth[ends[:, 1]]
        deviations = (_ONLINE_DEVIATION if online else world.links.deviation[links]) * lengths + floors
        self.bundle = Bundle(
            State(world.keyframes.pose[self._keyframes], table.point[landmarks], world.lens),
            free,
            index[hosts],
            DepthPriors(spreads / depths, expected / depths),
            Observed(index[observers], self._points, pixels),
            Lengths(index[ends].astype(np.int64), lengths, deviations),
        )

    def put_back(self, limit_px: float) -> None:
        """Observations beyond the limit are deleted, and so are landmarks that are left with one."""
        world, (poses, points, lens) = self._world, self.bundle.state
        world.keyframes.pose[self._keyframes], world.landmarks.point[self._landmarks], world.lens = poses, points, lens
        kept = self.bundle.squared_errors() < limit_px**2
        survives = np.bincount(self._points[kept], minlength=len(points)) >= 2
        world.observations.alive[self._rows] = kept & survives[self._points]
        unknown = UNKNOWN_DEPTH / world.keyframes.depth[world.landmarks.host[self._landmarks]]
        deviations = np.minimum(self.bundle.deviations, unknown)
        world.landmarks.deviation[self._landmarks] = np.where(survives, deviations, np.inf)


def _hold_each_segment(free: Array, segments: Array, counts: Array) -> None:
    """Nothing else fixes where a segment lies, so one that has no fixed keyframe gets its first."""
    observing = counts >= _LEAST_OBSERVATIONS
    for segment in np.setdiff1d(segments[free], segments[~free & observing]):
        free[np.argmax(free & (segments == segment))] = False
