"""COLMAP's two fisheye lenses with tangential and thin-prism terms, which OpenCV lacks."""

import numpy as np
from numpy.polynomial.polynomial import polyval

from vo_app.arrays import Array
from vo_app.geometry.camera import Camera

LENSES = ("thin_prism_fisheye", "rad_tan_thin_prism_fisheye")
_NEWTON_STEPS, _DELTA = 12, 1e-6


def distort(camera: Camera, rays: Array) -> Array:
    """(n, 2) pixels of (n, 3) rays."""
    radii = np.linalg.norm(rays[:, :2], axis=1, keepdims=True)
    angles = rays[:, :2] * np.arctan2(radii, rays[:, 2:]) / np.maximum(radii, 1e-12)
    return _bent(camera, angles) * (camera.fx, camera.fy) + (camera.cx, camera.cy)


def undistort(camera: Camera, pixels: Array) -> Array:
    """As the pinhole with the same K would show them."""
    angles = wanted = camera.rays(pixels)[:, :2]
    with np.errstate(all="ignore"):
        for _ in range(_NEWTON_STEPS):
            bent = _bent(camera, angles)
            (a, c), (b, d) = ((_bent(camera, angles + _DELTA * axis) - bent).T / _DELTA for axis in np.eye(2))
            x, y = (wanted - bent).T
            angles = angles + np.column_stack([d * x - b * y, a * y - c * x]) / (a * d - b * c)[:, None]
    sizes = np.maximum(np.linalg.norm(angles := np.nan_to_num(angles), axis=1, keepdims=True), 1e-12)
    return angles * np.tan(sizes) / sizes * (camera.fx, camera.fy) + (camera.cx, camera.cy)


def _bent(camera: Camera, angles: Array) -> Array:
    """From the equidistant projection to the lens's own."""
    k, squared = camera.distortion, np.sum(angles**2, axis=1, keepdims=True)
    if camera.lens == "thin_prism_fisheye":
        radial, points = angles * polyval(squared, (1.0, k[0], k[1], k[4], k[5])), angles
        tangential, prism = np.array((k[3], k[2])), squared * k[6:8]
    else:
        radial = points = angles * polyval(squared, (1.0, *k[:6]))
        squared = np.sum(points**2, axis=1, keepdims=True)
        tangential, prism = np.array(k[6:8]), squared * k[8::2] + squared**2 * k[9::2]
    return radial + 2.0 * points * (points @ tangential)[:, None] + squared * tangential + prism
