"""map.ply: a run's points, with its loops as edges."""

from pathlib import Path

import numpy as np

from vo_app.arrays import Array
from vo_app.display.palette import LOOP, rgb

_VERTEX = np.dtype([("position", "<f4", 3), ("colour", "u1", 3)])
"""The layout of one vertex in the file."""
_HEADER = """\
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
"""The header's lines up to the end of the vertices' declaration."""
_EDGES_HEADER = """\
element edge {count}
property int vertex1
property int vertex2
"""
"""The header's declaration of the edges, for a map with loops."""


def write_ply(path: Path, points: Array, colours: Array, loop_ends: Array) -> None:
    """Write (n, 3) points with their RGB colours. Each of the (k, 2, 3) loops is an edge between two more vertices."""
    vertices = np.zeros(len(points) + 2 * len(loop_ends), _VERTEX)
    vertices["position"] = np.vstack([points, loop_ends.reshape(-1, 3)])
    vertices["colour"][: len(points)] = colours
    vertices["colour"][len(points) :] = rgb(LOOP)
    edges = np.arange(len(points), len(vertices), dtype="<i4")
    header = _HEADER.format(count=len(vertices))
    if len(loop_ends):
        header += _EDGES_HEADER.format(count=len(loop_ends))
    path.write_bytes(f"{header}end_header\n".encode() + vertices.tobytes() + edges.tobytes())
