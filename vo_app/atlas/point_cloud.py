"""A coloured point cloud of bounded size."""

import numpy as np

from vo_app.arrays import Array
from vo_app.geometry.lie import Similarity

MOST_POINTS = 200_000
"""The default size of a cloud, and of the sample of a map's landmarks that is shown."""


class PointCloud:
    """An even sample of the points offered. It keeps every n-th, and doubles n whenever it would exceed `limit`."""

    def __init__(self, limit: int = MOST_POINTS) -> None:
        if limit < 1:
            raise ValueError(f"limit must be at least 1, not {limit}")
        self._points = np.zeros((limit, 3), np.float32)
        self._colours = np.zeros((limit, 3), np.uint8)
        self._stride = 1
        self.offered = 0
        """The number of finite points offered so far."""

    def __len__(self) -> int:
        return self._kept_of(self.offered)

    @property
    def points(self) -> Array:
        """(n, 3) float32."""
        return self._points[: len(self)]

    @property
    def colours(self) -> Array:
        """(n, 3) 8-bit RGB."""
        return self._colours[: len(self)]

    def add(self, points_world: Array, colours: Array) -> None:
        """Offer (n, 3) points and their 8-bit colours, (n, 3) RGB or (n,) grey. Those not finite are ignored."""
        finite = np.flatnonzero(np.isfinite(points_world).all(axis=1))
        while self._kept_of(self.offered + len(finite)) > len(self._points):
            self._halve()
        chosen = finite[-self.offered % self._stride :: self._stride]
        rows = slice(len(self), len(self) + len(chosen))
        self._points[rows] = points_world[chosen]
        self._colours[rows] = colours[chosen] if colours.ndim == 2 else colours[chosen, None]
        self.offered += len(finite)

    def transform(self, similarity: Similarity, start: int, stop: int) -> None:
        """Move the points that were offered from the count `start` up to the count `stop`."""
        rows = slice(self._kept_of(start), self._kept_of(stop))
        self._points[rows] = similarity.transform_points(self._points[rows])

    def _kept_of(self, offered: int) -> int:
        return -(-offered // self._stride)

    def _halve(self) -> None:
        for column in (self._points, self._colours):
            survivors = column[: len(self) : 2].copy()
            column[: len(survivors)] = survivors
        self._stride *= 2
