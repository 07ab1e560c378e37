"""The sparse map: an even sample of all the points triangulated so far, of bounded size."""

from pathlib import Path

import numpy as np

from vo_app.arrays import Array
from vo_app.display.palette import LOOP, rgb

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
"""
PLY_EDGES = """\
element edge {count}
property int vertex1
property int vertex2
"""
MOST_POINTS = 200_000


class PointMap:
    """Keeps every n-th point, and doubles n whenever that would be more than `limit` points."""

    def __init__(self, limit: int = MOST_POINTS) -> None:
        if limit < 1:
            raise ValueError(f"limit must be at least 1, not {limit}")
        self._vertices = np.zeros(limit, VERTEX)
        self._seen = 0
        self._stride = 1
        self.loops: Array = np.empty((0, 3))
        """The two ends of each, in turn."""

    def __len__(self) -> int:
        return self._kept_of(self._seen)

    @property
    def points(self) -> Array:
        return self._vertices["position"][: len(self)]

    @property
    def colours(self) -> Array:
        return self._vertices["colour"][: len(self)]

    def add(self, points_world: Array, colours: Array) -> None:
        """Offer (n, 3) points and their 8-bit colours, (n, 3) RGB or (n,) grey. Those not finite are ignored."""
        finite = np.flatnonzero(np.isfinite(points_world).all(axis=1))
        while self._kept_of(self._seen + len(finite)) > len(self._vertices):
            self._halve()
        chosen = finite[-self._seen % self._stride :: self._stride]
        added = self._vertices[len(self) : len(self) + len(chosen)]
        added["position"], added["colour"] = (
            points_world[chosen],
            colours[chosen] if colours.ndim == 2 else colours[chosen, None],
        )
        self._seen += len(finite)

    def write_ply(self, path: Path) -> None:
        """Each loop is an edge between two more vertices."""
        ends, total = np.zeros(len(self.loops), VERTEX), len(self) + len(self.loops)
        ends["position"], ends["colour"] = self.loops, rgb(LOOP)
        header = PLY_HEADER.format(count=total) + (PLY_EDGES.format(count=len(ends) // 2) if len(ends) else "")
        parts = self._vertices[: len(self)], ends, np.arange(len(self), total, dtype="<i4")
        path.write_bytes(f"{header}end_header\n".encode() + b"".join(part.tobytes() for part in parts))

    def _kept_of(self, offered: int) -> int:
        return -(-offered // self._stride)

    def _halve(self) -> None:
        survivors = self._vertices[: len(self) : 2].copy()
        self._vertices[: len(survivors)] = survivors
        self._stride *= 2
