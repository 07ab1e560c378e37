"""The points of a motion that are fit to be shown."""

import numpy as np

from vo_app.arrays import Array
from vo_app.geometry.camera import Camera
from vo_app.geometry.poses import inverse, transform
from vo_app.geometry.triangulation import triangulate
from vo_app.odometry.tracker import Tracked

_LEAST_PARALLAX_PX = 5.0
"""With less, a point's depth is off by more than some percent, and it smears the map."""


def triangulated(tracked: Tracked, camera: Camera) -> tuple[Array, Array]:
    """(n, 3) points in the world, and their (n,) grey levels."""
    if (motion := tracked.motion) is None:
        return np.empty((0, 3)), np.empty(0, np.uint8)
    rays1, rays2 = motion.rays(camera)
    inverse_depths, deviations = triangulate(rays2, rays1, inverse(motion.end_from_start))
    clear = inverse_depths * camera.fx > _LEAST_PARALLAX_PX * deviations
    points = rays2[clear] * (tracked.length / inverse_depths[clear, None])
    x, y = motion.end.pixels[motion.pairs[clear, 1]].astype(int).T
    return transform(tracked.step.world_from_camera, points), motion.end.image[y, x]
