"""Draws a scene through a pinhole camera: one homography per quad, front to back.

Each quad takes its share of what is still uncovered in a pixel, so edges are smooth and neighbours
leave no seam. Textures are shrunk along each axis to the size of a pixel's footprint before they are
sampled, since aliasing would move SIFT's keypoints from frame to frame.
"""

from collections.abc import Iterator
from math import floor, hypot, log2
from typing import NamedTuple

import cv2
import numpy as np

from vo_app.arrays import Array, Image
from vo_app.datasets.demo.clipping import Box, Polygon, bounding_box, clip, frustum_planes
from vo_app.datasets.demo.scene import Quad, Scene
from vo_app.geometry.camera import Camera
from vo_app.geometry.poses import inverse

MAX_DEPTH_RATIO = 1.7
"""A part of a quad whose depth varies by more than this factor is too varied for one mip level."""
SMALLEST_PART_PX = 24
"""A part of a quad that is shorter than this is not split further."""
MIP_BIAS = 0.65
"""Added to log2 of a pixel's footprint before it is rounded down to a mip level: a texel spans 0.8 to 1.6 pixels."""
LENS_BLUR_PX = 0.5
"""The sigma of the Gaussian blur on the finished picture."""

Matrix = list[list[float]]
"""A 3x3 matrix. Plain floats are several times quicker than NumPy at this size."""


class _VisibleQuad(NamedTuple):
    """A quad that reaches the screen."""

    scene_index: int
    outline: Polygon
    """Its corners, clipped to the screen."""
    bounds: Box


def render(scene: Scene, camera: Camera, world_from_camera: Array) -> Image:
    """Draw the view from a (4, 4) pose, free of noise. The camera must have a size; its lens is ignored."""
    if camera.size is None:
        raise ValueError("camera.size is needed to render")
    width, height = camera.size
    screen = Box(0, 0, width, height)
    picture = np.zeros((height, width), np.uint8)
    uncovered = np.full_like(picture, 255)
    projection = camera.K @ inverse(world_from_camera)[:3]
    eye = world_from_camera[:3, 3]
    for index, outline, bounds in _visible_quads(scene, projection, eye, screen):
        if not cv2.countNonZero(bounds.crop(uncovered)):
            continue
        quad_from_pixel = _quad_from_pixel(scene.axes[index], projection)
        if quad_from_pixel is None:
            continue
        for part, box in _split_by_depth(outline, bounds, quad_from_pixel[2], uncovered):
            _paint(scene.quads[index], quad_from_pixel, part, box, picture, uncovered)
    filled = cv2.addWeighted(picture, 1.0, uncovered, scene.background / 255, 0.0)
    return np.asarray(cv2.GaussianBlur(filled, (3, 3), LENS_BLUR_PX), np.uint8)


def _visible_quads(scene: Scene, projection: Array, eye: Array, screen: Box) -> list[_VisibleQuad]:
    """Return the quads that reach the screen, front to back."""
    corners = scene.corners @ projection[:, :3].T + projection[:, 3]
    planes = np.array(frustum_planes(screen))
    is_inside = corners @ planes[:, :3].T + planes[:, 3] >= 0  # By quad, corner and plane.
    is_wholly_inside = is_inside.all(axis=(1, 2))
    may_be_visible = is_inside.any(axis=1).all(axis=1)
    visible = []
    for index in np.flatnonzero(may_be_visible).tolist():
        outline = corners[index].tolist()
        if not is_wholly_inside[index]:
            outline = clip(outline, screen)
        if outline:
            visible.append(_VisibleQuad(index, outline, bounding_box(outline, screen)))

    left, top, right, bottom = np.array([quad.bounds for quad in visible]).reshape(-1, 4).T
    starts_before_end = (left[:, None] < right) & (top[:, None] < bottom)
    overlap = starts_before_end & starts_before_end.T
    indices = np.array([quad.scene_index for quad in visible], int)
    return [visible[position] for position in scene.front_to_back(indices, overlap, eye)]


def _quad_from_pixel(axes: Array, projection: Array) -> Matrix | None:
    """Return the homography from pixels to a quad's unit square, or None if the quad is seen exactly edge on."""
    pixel_from_quad = projection[:, :3] @ axes.T
    pixel_from_quad[:, 2] += projection[:, 3]
    is_invertible, quad_from_pixel = cv2.invert(pixel_from_quad)
    return quad_from_pixel.tolist() if is_invertible else None


def _split_by_depth(
    polygon: Polygon, box: Box, inverse_depth: list[float], uncovered: Image
) -> Iterator[tuple[Polygon, Box]]:
    """Halve a quad's box until each part has about one depth, and yield the parts that are not yet covered.

    `inverse_depth` is the (a, b, c) for which 1/z = a x + b y + c at the pixel (x, y).
    """
    x, y, width, height = cv2.boundingRect(box.crop(uncovered))
    if width == 0:
        return
    box = Box(box.left + x, box.top + y, box.left + x + width, box.top + y + height)
    polygon = clip(polygon, box)
    if not polygon:
        return
    box = bounding_box(polygon, box)

    left, top, right, bottom = box
    a, b, c = inverse_depth
    twice_middle = a * (left + right) + b * (top + bottom) + 2 * c
    change_x = abs(a) * (right - left)
    change_y = abs(b) * (bottom - top)
    change = change_x + change_y
    has_one_depth = twice_middle + change < MAX_DEPTH_RATIO * (twice_middle - change)
    length = right - left if change_x > change_y else bottom - top
    if has_one_depth or length < SMALLEST_PART_PX:
        yield polygon, box
        return

    if change_x > change_y:
        middle = left + length // 2
        halves = (box._replace(right=middle), box._replace(left=middle))
    else:
        middle = top + length // 2
        halves = (box._replace(bottom=middle), box._replace(top=middle))
    for half in halves:
        yield from _split_by_depth(polygon, half, inverse_depth, uncovered)


def _mip_levels(quad: Quad, quad_from_pixel: Matrix, polygon: Polygon) -> list[int]:
    """Return how often to halve the texture across and down, judged at the middle of the polygon."""
    x = sum(corner[0] / corner[2] for corner in polygon) / len(polygon)
    y = sum(corner[1] / corner[2] for corner in polygon) / len(polygon)
    *axis_rows, (wx, wy, w0) = quad_from_pixel
    w = wx * x + wy * y + w0
    levels = []
    for (a, b, c), texels in zip(axis_rows, quad.texture.shape[::-1], strict=True):
        position = (a * x + b * y + c) / w
        footprint = texels * hypot(a - position * wx, b - position * wy) / w  # In texels per pixel.
        levels.append(floor(log2(max(footprint, 1.0)) + MIP_BIAS))
    return levels


def _paint(quad: Quad, quad_from_pixel: Matrix, part: Polygon, box: Box, picture: Image, uncovered: Image) -> None:
    """Add a part of a quad to `picture` within `box`, and take the share that it covers from `uncovered`."""
    texture, opacity = quad.mip(*_mip_levels(quad, quad_from_pixel, part))
    height, width = texture.shape
    quad_from_box = np.array([(a, b, a * box.left + b * box.top + c) for a, b, c in quad_from_pixel])
    texel_from_quad = np.array([(width - 2, 0, 0.5), (0, height - 2, 0.5), (0, 0, 1)])
    texel_from_box = texel_from_quad @ quad_from_box
    grey = _warp(texture, texel_from_box, box)
    coverage = _warp(opacity, texel_from_box, box)

    picture_in_box = box.crop(picture)
    uncovered_in_box = box.crop(uncovered)
    share = cv2.min(coverage, uncovered_in_box)
    _clear_beyond_horizon(share, quad_from_box[2].tolist())
    cv2.subtract(uncovered_in_box, share, dst=uncovered_in_box)
    cv2.add(picture_in_box, cv2.multiply(grey, share, scale=1 / 255), dst=picture_in_box)


def _warp(mip: Image, texel_from_box: Array, box: Box) -> Array:
    """Sample a mip at every pixel of a box."""
    size = (box.right - box.left, box.bottom - box.top)
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    # The mip's frame stands in for a constant border, with which OpenCV 5 drops pixels of steep planes.
    return cv2.warpPerspective(mip, texel_from_box, size, flags=flags, borderMode=cv2.BORDER_REPLICATE)


def _clear_beyond_horizon(share: Array, inverse_depth: list[float]) -> None:
    """Zero the pixels beyond the plane's horizon, where the homography shows what is behind the camera."""
    height, width = share.shape
    a, b, c = inverse_depth
    least_inverse_depth = c + min(a * width, 0) + min(b * height, 0)
    if least_inverse_depth <= 0:
        inverse_depths = a * np.arange(width) + b * np.arange(height)[:, None] + c
        share[inverse_depths <= 0] = 0
