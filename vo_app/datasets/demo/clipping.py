"""Clipping projected polygons to boxes of pixels, for the renderer."""

from math import ceil, floor
from typing import NamedTuple

from vo_app.arrays import Image

NEAR_M = 0.05
"""Anything nearer to the camera than this is cut away."""
EDGE_PX = 2
"""How far the soft edge of a quad may reach beyond its outline."""

Polygon = list[list[float]]
"""A polygon's corners as homogeneous pixels: x z, y z and the depth z."""


class Box(NamedTuple):
    """A rectangle of pixels. It includes `left` and `top`, and excludes `right` and `bottom`."""

    left: int
    top: int
    right: int
    bottom: int

    def crop(self, image: Image) -> Image:
        """Return a view of the image's pixels in this box."""
        return image[self.top : self.bottom, self.left : self.right]


def frustum_planes(box: Box) -> list[tuple[float, float, float, float]]:
    """Return the half-spaces a x + b y + c z + d >= 0 that enclose what is seen in a box and its soft edge."""
    return [
        (0, 0, 1, -NEAR_M),
        (1, 0, EDGE_PX - box.left, 0),
        (-1, 0, EDGE_PX + box.right, 0),
        (0, 1, EDGE_PX - box.top, 0),
        (0, -1, EDGE_PX + box.bottom, 0),
    ]


def clip(polygon: Polygon, box: Box) -> Polygon:
    """Clip a polygon to a box's frustum by Sutherland and Hodgman's method. The result may be empty."""
    for a, b, c, d in frustum_planes(box):
        distances = [a * x + b * y + c * z + d for x, y, z in polygon]
        if min(distances, default=0.0) < 0:
            polygon = _clip_to_plane(polygon, distances)
    return polygon


def _clip_to_plane(polygon: Polygon, distances: list[float]) -> Polygon:
    """Keep the part of a polygon in front of a plane, given the signed distance of each corner from it."""
    kept = []
    for index, corner in enumerate(polygon):
        distance = distances[index]
        previous_distance = distances[index - 1]
        if (distance >= 0) != (previous_distance >= 0):
            fraction = distance / (distance - previous_distance)
            crossing = [p + fraction * (q - p) for p, q in zip(corner, polygon[index - 1], strict=True)]
            kept.append(crossing)
        if distance >= 0:
            kept.append(corner)
    return kept


def bounding_box(polygon: Polygon, limit: Box) -> Box:
    """Return the box around a polygon and its soft edge. It lies within `limit`, and has at least one pixel."""
    xs = [x / z for x, _, z in polygon]
    ys = [y / z for _, y, z in polygon]
    left = floor(min(xs)) - EDGE_PX
    top = floor(min(ys)) - EDGE_PX
    right = ceil(max(xs)) + EDGE_PX + 1
    bottom = ceil(max(ys)) + EDGE_PX + 1
    return Box(
        min(max(left, limit.left), limit.right - 1),
        min(max(top, limit.top), limit.bottom - 1),
        max(min(right, limit.right), limit.left + 1),
        max(min(bottom, limit.bottom), limit.top + 1),
    )
