"""Lens distortion: the map between a camera's pixels and those of the pinhole camera with the same K."""

from typing import Any

import cv2
import numpy as np

from vo_app.arrays import Array, Mask
from vo_app.geometry import thin_prism
from vo_app.geometry.camera import Camera, Size

_CRITERIA = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 60, 1e-6)
"""When undistortion stops. OpenCV's default of five steps leaves pixels of error in the corners of a wide lens."""
_STEP_PX = 0.1
"""The finite difference that measures the undistortion's Jacobian along a keypoint's direction."""
_ROUND_TRIP_PX = 0.05
"""An undistorted keypoint is valid only if distorting it again lands this near the original."""
_WIDEST_TANGENT = 2.75
"""The widest valid ray, 70 degrees off the axis. Further out, the pinhole image stretches noise more than eightfold."""


def distort(camera: Camera, rays: Array) -> Array:
    """The (n, 2) pixels at which the lens shows (n, 3) rays in the camera's frame."""
    if camera.lens == "pinhole" or not len(rays):
        return rays[:, :2] / rays[:, 2:] * (camera.fx, camera.fy) + (camera.cx, camera.cy)
    if camera.lens in thin_prism.LENSES:
        return thin_prism.distort(camera, rays)
    project = cv2.fisheye.projectPoints if camera.lens == "fisheye" else cv2.projectPoints
    pixels = project(rays.reshape(-1, 1, 3), np.zeros(3), np.zeros(3), camera.K, np.array(camera.distortion))[0]
    return pixels.reshape(-1, 2)


def undistort_keypoints(camera: Camera, keypoints: Array) -> tuple[Array, Mask]:
    """Keypoints, (n, 4) x, y, size and angle, as a pinhole would see them, and the (n,) mask of the valid ones.

    Size and angle go through the undistortion's local Jacobian, or the SIFT constraint would not hold.
    """
    if camera.lens == "pinhole" or not len(keypoints):
        return keypoints, np.ones(len(keypoints), bool)
    pixels = keypoints[:, :2]
    sizes = keypoints[:, 2]
    angles = keypoints[:, 3]
    ahead = pixels + _STEP_PX * np.column_stack([np.cos(angles), np.sin(angles)])
    undistorted, undistorted_ahead = np.split(_undistort(camera, np.concatenate([pixels, ahead])), 2)
    dx, dy = (undistorted_ahead - undistorted).T / _STEP_PX
    stretch = np.hypot(dx, dy)
    undistorted_angles = np.arctan2(dy, dx) % (2.0 * np.pi)

    rays = camera.rays(undistorted)
    valid = np.linalg.norm(distort(camera, rays) - pixels, axis=1) < _ROUND_TRIP_PX
    valid &= np.linalg.norm(rays[:, :2], axis=1) < _WIDEST_TANGENT
    valid &= stretch > 0.0
    return np.column_stack([undistorted, sizes * stretch, undistorted_angles]), valid


def _undistort(camera: Camera, pixels: Array) -> Array:
    """(n, 2) pixels as the pinhole with the same K would show them."""
    undistort: Any
    if camera.lens in thin_prism.LENSES:
        return thin_prism.undistort(camera, pixels)
    if camera.lens == "fisheye":
        undistort = cv2.fisheye.undistortPoints
    else:  # OpenCV 5 merged the two functions.
        undistort = getattr(cv2, "undistortPointsIter", cv2.undistortPoints)
    points = pixels.reshape(-1, 1, 2)
    coefficients = np.array(camera.distortion)
    return undistort(points, camera.K, coefficients, R=np.eye(3), P=camera.K, criteria=_CRITERIA).reshape(-1, 2)


def pinhole_maps(camera: Camera, size: Size) -> tuple[Array, Array]:
    """The maps with which `cv2.remap` undistorts an image of `size`, (width, height)."""
    if camera.lens in thin_prism.LENSES:
        width, height = size
        pinhole_pixels = np.indices((height, width))[::-1].reshape(2, -1).T
        pixels = thin_prism.distort(camera, camera.rays(pinhole_pixels))
        x, y = np.ascontiguousarray(pixels.T, np.float32).reshape(2, height, width)
        return x, y
    make = cv2.fisheye.initUndistortRectifyMap if camera.lens == "fisheye" else cv2.initUndistortRectifyMap
    return make(camera.K, np.array(camera.distortion), np.eye(3), camera.K, size, cv2.CV_16SC2)
