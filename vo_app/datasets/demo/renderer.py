"""Draws a scene through a pinhole camera: one homography per quad, front to back.

Each quad takes its share of what is still uncovered in a pixel, so edges are smooth and neighbours
leave no seam. Textures are shrunk along each axis to the size of a pixel's footprint before they are
sampled, since aliasing would move SIFT's keypoints from frame to frame.
"""

from collections.abc import Iterator
from math import ceil, floor, hypot, log2
from typing import NamedTuple

import cv2
import numpy as np

from vo_app.arrays import Array, Image
from vo_app.datasets.demo.scene import Quad, Scene
from vo_app.geometry.camera import Camera
from vo_app.geometry.poses import inverse

NEAR_M = 0.05
"""Anything nearer than this is cut away."""
EDGE_PX = 2
"""How far the soft edge of a quad may reach beyond its outline."""
DEPTH_RATIO = 1.7
"""A part of a quad whose depth varies by more than this is too varied for one mip level."""
SMALLEST_PART_PX = 24
MIP_BIAS = 0.65
"""Added to log2 of the footprint before rounding down: a texel spans 0.8 to 1.6 pixels."""
LENS_BLUR_PX = 0.5

Polygon = list[list[float]]
"""Corners as homogeneous pixels: x z, y z and the depth z."""
Matrix = list[list[float]]
"""3x3. Plain floats are several times quicker than NumPy at this size."""


class Box(NamedTuple):
    """Pixels from left to right and top to bottom, the latter ones excluded."""

    left: int
    top: int
    right: int
    bottom: int

    def of(self, image: Image) -> Image:
        return image[self.top : self.bottom, self.left : self.right]


def render(scene: Scene, camera: Camera, world_from_camera: Array) -> Image:
    """The view from a pose, free of noise. The camera must have a size; its lens is ignored."""
    if camera.size is None:
        raise ValueError("camera.size is needed to render")
    screen = Box(0, 0, *camera.size)
    picture = np.zeros(camera.size[::-1], np.uint8)
    uncovered = np.full_like(picture, 255)
    projection = camera.K @ inverse(world_from_camera)[:3]
    for index, outline, bounds in _in_view(scene, projection, world_from_camera[:3, 3], screen):
        if not cv2.countNonZero(bounds.of(uncovered)):
            continue
        pixel_from_quad = projection[:, :3] @ scene.axes[index].T
        pixel_from_quad[:, 2] += projection[:, 3]
        invertible, quad_from_pixel = cv2.invert(pixel_from_quad)
        if invertible:  # Otherwise it is seen exactly edge on.
            matrix = quad_from_pixel.tolist()
            for part, box in _parts(outline, bounds, matrix[2], uncovered):
                _paint(scene.quads[index], matrix, part, box, picture, uncovered)
    filled = cv2.addWeighted(picture, 1.0, uncovered, scene.background / 255, 0.0)
    return np.asarray(cv2.GaussianBlur(filled, (3, 3), LENS_BLUR_PX), np.uint8)


def _in_view(scene: Scene, projection: Array, eye: Array, screen: Box) -> list[tuple[int, Polygon, Box]]:
    """The quads that reach the screen, front to back: index, outline and bounds."""
    corners = scene.corners @ projection[:, :3].T + projection[:, 3]
    planes = np.array(_sides(screen))
    inside = corners @ planes[:, :3].T + planes[:, 3] >= 0
    whole = inside.all(axis=(1, 2))
    seen = []
    for index in np.flatnonzero(inside.any(axis=1).all(axis=1)).tolist():
        outline = corners[index].tolist()
        if outline := outline if whole[index] else _clip(outline, screen):
            seen.append((index, outline, _bounds(outline, screen)))
    left, top, right, bottom = np.array([bounds for *_, bounds in seen]).reshape(-1, 4).T
    reaches = (left[:, None] < right) & (top[:, None] < bottom)
    chosen = np.array([index for index, *_ in seen], int)
    return [seen[i] for i in scene.front_to_back(chosen, reaches & reaches.T, eye)]


def _sides(box: Box) -> list[tuple[float, float, float, float]]:
    """The planes a x + b y + c z + d >= 0 that enclose what is seen in a box and its soft edge."""
    return [
        (0, 0, 1, -NEAR_M),
        (1, 0, EDGE_PX - box.left, 0),
        (-1, 0, EDGE_PX + box.right, 0),
        (0, 1, EDGE_PX - box.top, 0),
        (0, -1, EDGE_PX + box.bottom, 0),
    ]


def _clip(polygon: Polygon, box: Box) -> Polygon:
    """Sutherland and Hodgman's clipping."""
    for a, b, c, d in _sides(box):
        heights = [a * x + b * y + c * z + d for x, y, z in polygon]
        if min(heights, default=0.0) >= 0:
            continue
        kept = []
        for i, (corner, height) in enumerate(zip(polygon, heights, strict=True)):
            if (height >= 0) != (heights[i - 1] >= 0):
                share = height / (height - heights[i - 1])
                kept.append([p + share * (q - p) for p, q in zip(corner, polygon[i - 1], strict=True)])
            if height >= 0:
                kept.append(corner)
        polygon = kept
    return polygon


def _bounds(polygon: Polygon, limit: Box) -> Box:
    xs, ys = [x / z for x, _, z in polygon], [y / z for _, y, z in polygon]
    return Box(
        min(max(floor(min(xs)) - EDGE_PX, limit.left), limit.right - 1),
        min(max(floor(min(ys)) - EDGE_PX, limit.top), limit.bottom - 1),
        max(min(ceil(max(xs)) + EDGE_PX + 1, limit.right), limit.left + 1),
        max(min(ceil(max(ys)) + EDGE_PX + 1, limit.bottom), limit.top + 1),
    )


def _parts(polygon: Polygon, box: Box, nearness: list[float], uncovered: Image) -> Iterator[tuple[Polygon, Box]]:
    """Halve a quad's box until each part has about one depth. `nearness` gives 1/z from a pixel."""
    x, y, width, height = cv2.boundingRect(box.of(uncovered))
    if width == 0:
        return
    box = Box(box.left + x, box.top + y, box.left + x + width, box.top + y + height)
    if not (polygon := _clip(polygon, box)):
        return
    left, top, right, bottom = box = _bounds(polygon, box)
    a, b, c = nearness
    twice_middle = a * (left + right) + b * (top + bottom) + 2 * c
    change_x, change_y = abs(a) * (right - left), abs(b) * (bottom - top)
    change = change_x + change_y
    length = right - left if change_x > change_y else bottom - top
    if twice_middle + change < DEPTH_RATIO * (twice_middle - change) or length < SMALLEST_PART_PX:
        yield polygon, box
        return
    if change_x > change_y:
        halves = box._replace(right=left + length // 2), box._replace(left=left + length // 2)
    else:
        halves = box._replace(bottom=top + length // 2), box._replace(top=top + length // 2)
    for half in halves:
        yield from _parts(polygon, half, nearness, uncovered)


def _mip_levels(quad: Quad, quad_from_pixel: Matrix, polygon: Polygon) -> list[int]:
    """How often to halve the texture along each axis, judged at the middle of the polygon."""
    x = sum(corner[0] / corner[2] for corner in polygon) / len(polygon)
    y = sum(corner[1] / corner[2] for corner in polygon) / len(polygon)
    *rows, (wx, wy, w0) = quad_from_pixel
    w = wx * x + wy * y + w0
    levels = []
    for (a, b, c), texels in zip(rows, quad.texture.shape[::-1], strict=True):
        position = (a * x + b * y + c) / w
        footprint = texels * hypot(a - position * wx, b - position * wy) / w
        levels.append(floor(log2(max(footprint, 1.0)) + MIP_BIAS))
    return levels


def _paint(quad: Quad, quad_from_pixel: Matrix, part: Polygon, box: Box, picture: Image, uncovered: Image) -> None:
    texture, opacity = quad.mip(*_mip_levels(quad, quad_from_pixel, part))
    height, width = texture.shape
    quad_from_box = np.array([(a, b, a * box.left + b * box.top + c) for a, b, c in quad_from_pixel])
    texel_from_box = np.array([(width - 2, 0, 0.5), (0, height - 2, 0.5), (0, 0, 1)]) @ quad_from_box
    size = box.right - box.left, box.bottom - box.top
    # The mip's frame stands in for a constant border, with which OpenCV 5 drops pixels of steep planes.
    flags, border = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP, cv2.BORDER_REPLICATE
    grey = cv2.warpPerspective(texture, texel_from_box, size, flags=flags, borderMode=border)
    cover = cv2.warpPerspective(opacity, texel_from_box, size, flags=flags, borderMode=border)
    share = cv2.min(cover, box.of(uncovered))
    a, b, c = quad_from_box[2].tolist()
    if c + min(a * size[0], 0) + min(b * size[1], 0) <= 0:
        # Beyond the plane's horizon the homography shows what is behind the camera.
        share[a * np.arange(size[0]) + b * np.arange(size[1])[:, None] + c <= 0] = 0
    cv2.subtract(box.of(uncovered), share, dst=box.of(uncovered))
    cv2.add(box.of(picture), cv2.multiply(grey, share, scale=1 / 255), dst=box.of(picture))
