"""The lens in the final adjustment: what is believed of it beforehand, and the camera that results.

Keypoints reach the map undistorted by the given calibration. The adjustment refines a pinhole with two radial
coefficients on top of that, which serves any kind of lens.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from vo_app.arrays import Array
from vo_app.geometry.camera import Camera
from vo_app.geometry.lens import distort, undistort_keypoints
from vo_app.mapping.adjustment.bundle import LensPrior
from vo_app.mapping.projection import Lens


class Doubt(NamedTuple):
    """How far a camera may be off: as shares of the focal length, and of the radius in the corners."""

    focal: float
    centre: float
    radial: float


CALIBRATED, BY_ANGLE = Doubt(0.02, 0.01, 0.02), Doubt(0.02, 0.015, 0.05)
STATED, GUESSED = Doubt(0.05, 0.015, 0.05), Doubt(0.25, 0.015, 0.1)
"""By metadata, or by nothing firm."""
_ASPECT = 0.001
_LEAST_WEIGHT, _INDEPENDENT = 10.0, 20_000
"""Keypoints' errors are not independent, so the prior must weigh more than it would against noise alone; and
beyond so many observations, more reveal nothing new. Else a straight drive would pull the lens anywhere."""
_GRID, _WIDE_K1 = 24, -0.12


def lens_prior(camera: Camera, observations: int, doubt: Doubt) -> LensPrior:
    """It has heavy tails, so that clear evidence overrules a calibration that is plainly wrong."""
    fx, fy, corner = camera.fx, camera.fy, float(np.sum(_rays(camera)[:, :2] ** 2, axis=1).max())
    focal, centre, radial = doubt
    spreads = focal * fx, _ASPECT * fy, centre * fx, centre * fy, radial / corner, radial / corner**2
    whitening = np.diag(1.0 / np.array(spreads))
    whitening[1, 0] = -1.0 / (_ASPECT * fx)
    weight = max(_LEAST_WEIGHT, observations / _INDEPENDENT)
    return LensPrior(np.array([fx, fy, camera.cx, camera.cy, 0.0, 0.0]), whitening, weight)


def refined_camera(given: Camera, lens: Lens) -> Camera:
    """One camera, of the given kind, for the two in a row."""
    fx, fy, cx, cy, k1, k2 = map(float, lens)
    on_top = replace(given, fx=fx, fy=fy, cx=cx, cy=cy, lens="radtan", distortion=(k1, k2, 0.0, 0.0))
    if lens == (given.fx, given.fy, given.cx, given.cy, 0.0, 0.0):
        return given
    if given.lens == "pinhole":
        return on_top
    from scipy.optimize import least_squares  # Here, because it is slow to import.

    def camera_at(x: Array) -> Camera:
        fx, fy, cx, cy, *distortion = x.tolist()
        return replace(given, fx=fx, fy=fy, cx=cx, cy=cy, distortion=tuple(distortion))

    rays = _rays(given)
    pixels = distort(given, given.rays(distort(on_top, rays)))
    start = np.array([fx, fy, cx, cy, *given.distortion])
    return camera_at(least_squares(lambda x: (distort(camera_at(x), rays) - pixels).ravel(), start, x_scale="jac").x)


def as_fisheye(camera: Camera) -> Camera:
    """The same lens, where it is so wide that a radial polynomial would fold back before the corners."""
    if camera.lens != "radtan" or camera.distortion[0] > _WIDE_K1:
        return camera
    tangents = np.linspace(0.02, 2.5, 125)
    radii = (distort(camera, np.column_stack([tangents, 0.0 * tangents, np.ones(125)]))[:, 0] - camera.cx) / camera.fx
    sound = (
        np.cumprod((np.gradient(radii, tangents) > 0.3) & (radii < 0.9 * np.hypot(camera.cx, camera.cy) / camera.fx))
        > 0
    )
    angles = np.arctan(tangents[sound])
    k1 = float(np.clip((radii[sound] - angles) @ angles**3 / np.sum(angles**6), -0.1, 0.3))
    return replace(camera, lens="fisheye", distortion=(k1, 0.0, 0.0, 0.0))


def displacement(given: Camera, refined: Camera) -> tuple[float, float]:
    """How far apart the two show the same rays: the most in pixels, and the mean as a share of the radius."""
    rays = _rays(given)
    pixels = distort(given, rays)
    shifts_px = np.linalg.norm(distort(refined, rays) - pixels, axis=1)
    return float(shifts_px.max()), float(shifts_px.sum() / np.linalg.norm(pixels - pixels.mean(axis=0), axis=1).sum())


def _rays(camera: Camera) -> Array:
    """Through a grid over the part of the picture that the lens model can place."""
    width, height = camera.size or (2.0 * camera.cx + 1.0, 2.0 * camera.cy + 1.0)
    x, y = np.meshgrid(np.linspace(0.0, width - 1.0, _GRID), np.linspace(0.0, height - 1.0, _GRID))
    keypoints, valid = undistort_keypoints(camera, np.column_stack([x.ravel(), y.ravel(), np.ones((x.size, 2))]))
    return camera.rays(keypoints[valid])
