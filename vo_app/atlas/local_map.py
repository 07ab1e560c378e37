"""The part of the map that the next frames may see. It is a read-only copy, so the atlas is free to change."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from vo_app.arrays import Array
from vo_app.geometry.lie import Similarity
from vo_app.optimisation.anchored_points import INVERSE_DEPTH, ORIGIN, RAY, ROUGH_DEPTH, has_depth
from vo_app.optimisation.projection import LensParameters

_LEAST_WITH_DEPTH = 8
"""With fewer landmarks of roughly known depth, a local map is still starting."""


@dataclass(frozen=True)
class LocalMap:
    """Landmarks, followed by candidates: features of recent frames that may yet become landmarks.

    A candidate is a point like any other, at the depth of the landmarks around it and with a sigma as large. So one
    search and one refinement serve both, and a map without landmarks can be tracked in.
    """

    lens: LensParameters
    depth: float
    """The median distance of the scene."""
    points: Array
    """(n, 9) anchored points."""
    descriptors: Array
    """(n, 128), compact."""
    landmarks: Array
    """(n,): each point's landmark, sorted; and then NONE for each candidate."""
    sources: Array
    """(n, 2): a candidate's frame, as an index of the frames that the map was built from, and its feature there."""
    reference_points: Array
    """For each feature of the last of those frames, the row of its point, or NONE."""

    def __post_init__(self) -> None:
        for array in (self.points, self.descriptors, self.landmarks, self.sources, self.reference_points):
            array.flags.writeable = False

    @cached_property
    def inverse_depths(self) -> Array:
        """The inverse depths that are at least roughly known."""
        return self.points[has_depth(self.points, ROUGH_DEPTH), INVERSE_DEPTH]

    @property
    def is_starting(self) -> bool:
        """Whether hardly a landmark has any depth yet. Then there is no scene, and no speed, to go by."""
        return len(self.inverse_depths) < _LEAST_WITH_DEPTH

    @cached_property
    def has_known_depths(self) -> bool:
        """Whether the depth of any landmark is known."""
        return bool(has_depth(self.points).any())

    def transformed(self, similarity: Similarity) -> Self:
        """The same map after a similarity that does not rotate."""
        points = self.points.copy()
        points[:, ORIGIN:RAY] = similarity.transform_points(points[:, ORIGIN:RAY])
        points[:, INVERSE_DEPTH:] /= similarity.scale
        return replace(self, points=points, depth=float(similarity.scale * self.depth))


def world_rays(pixels: Array, lens: LensParameters, world_from_camera: Array) -> Array:
    """(n, 3): the unit rays through undistorted pixels, in the world. Until the end, the lens has no k1 or k2."""
    fx, fy, cx, cy = lens[:4]
    rays = np.ones((3, len(pixels)))
    rays[0] = pixels[:, 0]
    rays[1] = pixels[:, 1]
    rays[:2] = (rays[:2] - [[cx], [cy]]) / [[fx], [fy]]
    return (world_from_camera[:3, :3] @ rays / np.sqrt(rays[0] ** 2 + rays[1] ** 2 + 1.0)).T
