"""The sparse map: an even sample of all the points triangulated so far, of bounded size."""

from pathlib import Path

import numpy as np

from vo_app.arrays import Array

VERTEX = np.dtype([("position", "<f4", 3), ("colour", "u1", 3)])
PLY_HEADER = """\
ply
format binary_little_endian 1.0
comment in the first camera's frame: x right, y down, z forward
element vertex {count}
property float x
property float y
property float z
property uchar red
property uchar green
property uchar blue
end_header
"""


class PointMap:
    """Keeps every n-th point, and doubles n whenever that would be more than `limit` points."""

    def __init__(self, limit: int = 200_000) -> None:
        if limit < 1:
            raise ValueError(f"limit must be at least 1, not {limit}")
        self._vertices = np.zeros(limit, VERTEX)
        self._seen = 0
        self._stride = 1

    def __len__(self) -> int:
        return self._kept_of(self._seen)

    @property
    def points(self) -> Array:
        return self._vertices["position"][: len(self)]

    @property
    def grey(self) -> Array:
        return self._vertices["colour"][: len(self), 0]

    def add(self, points_world: Array, grey: Array) -> None:
        """Offer (n, 3) points and their (n,) 8-bit shades. Points that are not finite are ignored."""
        finite = np.flatnonzero(np.isfinite(points_world).all(axis=1))
        while self._kept_of(self._seen + len(finite)) > len(self._vertices):
            self._halve()
        chosen = finite[-self._seen % self._stride :: self._stride]
        added = self._vertices[len(self) : len(self) + len(chosen)]
        added["position"], added["colour"] = points_world[chosen], grey[chosen, None]
        self._seen += len(finite)

    def write_ply(self, path: Path) -> None:
        path.write_bytes(PLY_HEADER.format(count=len(self)).encode() + self._vertices[: len(self)].tobytes())

    def _kept_of(self, offered: int) -> int:
        return -(-offered // self._stride)

    def _halve(self) -> None:
        survivors = self._vertices[: len(self) : 2].copy()
        self._vertices[: len(survivors)] = survivors
        self._stride *= 2
