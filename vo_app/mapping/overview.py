"""What there is to show of a map."""

from typing import NamedTuple

import numpy as np

from vo_app.arrays import Array
from vo_app.mapping.mapper import Mapper

_CLEAR_DEPTH = 0.05
"""A landmark whose inverse depth has a larger deviation, as a share of it, would smear the picture."""


class Overview(NamedTuple):
    poses: Array
    """(n, 4, 4) of every frame."""
    segments: Array
    loops: Array
    """(k, 2) frame numbers."""
    keyframes: int
    points: Array
    colours: Array
    recognition_s: float
    error_px: float | None = None


def overview(mapper: Mapper, most_points: int, located_anew: bool) -> Overview:
    world, table = mapper.map, mapper.map.landmarks
    clear = np.flatnonzero(table.deviation < _CLEAR_DEPTH * table.point[:, 3]) if most_points else np.empty(0, int)
    shown = clear[:: 1 + len(clear) // (most_points + 1)]
    poses, segments = mapper.trajectory.poses(located_anew), mapper.trajectory.segments()
    loops = world.keyframes.number[np.array(world.loops, int).reshape(-1, 2)]
    points, colours = world.positions(shown), table.colour[shown]
    return Overview(poses, segments, loops, len(world.keyframes), points, colours, mapper.recognition.seconds)
