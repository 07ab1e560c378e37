"""Takes a bundle out of the map, and puts the result back."""

import numpy as np

from vo_app.arrays import Array, rows_of
from vo_app.mapping.adjustment.anchors import NO_ANCHORS, Anchors
from vo_app.mapping.adjustment.bundle import Bundle, DepthPriors, Observed
from vo_app.mapping.adjustment.lengths import Lengths
from vo_app.mapping.adjustment.reprojection import State
from vo_app.mapping.map import UNKNOWN_DEPTH, Map
from vo_app.mapping.table import among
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

    def __init__(
        self,
        world: Map,
        keyframes: Array,
        landmarks: Array,
        links: Array,
        online: bool = False,
        alone: bool = False,
        anchors: Anchors = NO_ANCHORS,
    ) -> None:
        """`landmarks` rise. Of the `links`, those with a length count.

        Priors that guide the tracking, but would bias the result, hold only `online`. With `alone`, the
        other observers are left out.
        """
        self._world, self._landmarks, self.rows = world, landmarks, world.made_of(landmarks)
        seen, table, links = world.observations, world.landmarks, links[np.isfinite(world.links.length[links])]
        self.rows = self.rows[among(seen.keyframe[self.rows], keyframes)] if alone else self.rows
        observers, hosts, ends = seen.keyframe[self.rows], table.host[landmarks], world.links.ends[links]
        counts = np.bincount(observers, minlength=len(world.keyframes))
        used = counts > 0
        used[hosts], used[ends], used[anchors.cameras] = True, True, True
        self._keyframes, index = np.flatnonzero(used), (np.cumsum(used) - 1).astype(np.int32)
        free = among(self._keyframes, keyframes) & (counts[self._keyframes] >= _LEAST_OBSERVATIONS)
        segments = world.keyframes.segment
        _hold_each_segment(free, segments[self._keyframes], counts[self._keyframes], segments[anchors.cameras])
        self._points = np.searchsorted(landmarks, seen.landmark[self.rows]).astype(np.int32)
        pixels = weighted_pixels(rows_of(seen.keypoint, self.rows))
        pixels[:, 2] /= world.keyframes.noise[observers]
        flatness, depths = online * world.keyframes.flatness[hosts], world.keyframes.depth[hosts]
        spreads, expected = 1.0 / np.maximum(flatness, 1.0 / UNKNOWN_DEPTH), np.where(flatness > 0.0, 1.0, np.nan)
        lengths, floors = world.links.length[links], _LEAST_DEVIATION * world.keyframes.depth[ends[:, 1]]
        deviations = (_ONLINE_DEVIATION if online else world.links.deviation[links]) * lengths + floors
        self.bundle = Bundle(
            State(world.keyframes.pose[self._keyframes], rows_of(table.point, landmarks), world.lens),
            free,
            index[hosts],
            DepthPriors(spreads / depths, expected / depths),
            Observed(index[observers], self._points, pixels),
            Lengths(index[ends].astype(np.int64), lengths, deviations),
        )
        self.bundle.anchors = anchors._replace(cameras=index[anchors.cameras])

    def put_back(self, limit_px: float) -> None:
        """Observations beyond the limit are deleted, and so are landmarks that are left with one."""
        world, (poses, points, lens) = self._world, self.bundle.state
        world.keyframes.pose[self._keyframes], world.landmarks.point[self._landmarks], world.lens = poses, points, lens
        kept = self.bundle.squared_errors() < limit_px**2
        survives = np.bincount(self._points[kept], minlength=len(points)) >= 2
        world.observations.alive[self.rows] = kept & survives[self._points]
        unknown = UNKNOWN_DEPTH / world.keyframes.depth[world.landmarks.host[self._landmarks]]
        deviations = np.minimum(self.bundle.deviations, unknown)
        world.landmarks.deviation[self._landmarks] = np.where(survives, deviations, np.inf)


def _hold_each_segment(free: Array, segments: Array, counts: Array, anchored: Array) -> None:
    """A segment that has neither anchors nor a fixed keyframe could lie anywhere, so its first is fixed."""
    held = segments[~free & (counts >= _LEAST_OBSERVATIONS)].tolist() + anchored.tolist()
    for segment in set(segments[free].tolist()).difference(held):
        free[np.argmax(free & (segments == segment))] = False
