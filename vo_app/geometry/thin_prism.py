"""COLMAP's two fisheye lenses with tangential and thin-prism terms, which OpenCV lacks."""

import numpy as np
from numpy.polynomial.polynomial import polyval

from vo_app.arrays import Array
from vo_app.geometry.camera import Camera

LENSES = ("thin_prism_fisheye", "rad_tan_thin_prism_fisheye")
"""The lens models that this module implements."""
_NEWTON_STEPS = 12
"""The iterations with which `undistort` inverts the distortion."""
_DELTA_RAD = 1e-6
"""The finite difference that measures the distortion's Jacobian."""


def distort(camera: Camera, rays: Array) -> Array:
    """The (n, 2) pixels at which the lens shows (n, 3) rays in the camera's frame."""
    radii = np.linalg.norm(rays[:, :2], axis=1, keepdims=True)
    equidistant = rays[:, :2] * np.arctan2(radii, rays[:, 2:]) / np.maximum(radii, 1e-12)
    return _distorted(camera, equidistant) * (camera.fx, camera.fy) + (camera.cx, camera.cy)


def undistort(camera: Camera, pixels: Array) -> Array:
    """(n, 2) pixels as the pinhole with the same K would show them."""
    target = camera.rays(pixels)[:, :2]
    equidistant = target
    with np.errstate(all="ignore"):
        for _ in range(_NEWTON_STEPS):
            equidistant = equidistant + _newton_step(camera, equidistant, target)
    equidistant = np.nan_to_num(equidistant)
    angles = np.maximum(np.linalg.norm(equidistant, axis=1, keepdims=True), 1e-12)
    return equidistant * np.tan(angles) / angles * (camera.fx, camera.fy) + (camera.cx, camera.cy)


def _newton_step(camera: Camera, equidistant: Array, target: Array) -> Array:
    """The (n, 2) change of the points that, to first order, takes their distorted images to `target`."""
    distorted = _distorted(camera, equidistant)
    x_axis, y_axis = np.eye(2)
    # The Jacobian is [[a, b], [c, d]].
    a, c = (_distorted(camera, equidistant + _DELTA_RAD * x_axis) - distorted).T / _DELTA_RAD
    b, d = (_distorted(camera, equidistant + _DELTA_RAD * y_axis) - distorted).T / _DELTA_RAD
    x, y = (target - distorted).T
    determinant = a * d - b * c
    return np.column_stack([d * x - b * y, a * y - c * x]) / determinant[:, None]


def _distorted(camera: Camera, equidistant: Array) -> Array:
    """The lens's normalised image points, from (n, 2) points of the equidistant projection in radians."""
    k = camera.distortion
    squared_radii = np.sum(equidistant**2, axis=1, keepdims=True)
    if camera.lens == "thin_prism_fisheye":
        radial = equidistant * polyval(squared_radii, (1.0, k[0], k[1], k[4], k[5]))
        points = equidistant
        tangential = np.array((k[3], k[2]))
        prism = squared_radii * k[6:8]
    else:  # Here the tangential and prism terms act on the radially distorted points.
        radial = equidistant * polyval(squared_radii, (1.0, *k[:6]))
        points = radial
        squared_radii = np.sum(points**2, axis=1, keepdims=True)
        tangential = np.array(k[6:8])
        prism = squared_radii * k[8::2] + squared_radii**2 * k[9::2]
    return radial + 2.0 * points * (points @ tangential)[:, None] + squared_radii * tangential + prism
