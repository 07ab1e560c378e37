"""The lens in the global adjustment: its prior, and the camera that results.

Keypoints reach the atlas undistorted by the given calibration. The adjustment refines a pinhole with two radial
coefficients on top of that, which serves any kind of lens.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from vo_app.arrays import Array
from vo_app.geometry.camera import Camera, likely_size
from vo_app.geometry.lens import distort, undistort_keypoints
from vo_app.optimisation.factors.losses import Cauchy
from vo_app.optimisation.factors.prior import VectorPriors
from vo_app.optimisation.projection import LensParameters
from vo_app.optimisation.variables import LENS

_ASPECT_SIGMA = 0.001
"""The relative sigma of fy over fx."""
_LEAST_PRIOR_WEIGHT = 10.0
"""Keypoints' errors are correlated, so the prior must weigh more than it would against independent noise."""
_INDEPENDENT_OBSERVATIONS = 20_000
"""Observations beyond so many reveal nothing new. Without this, a straight drive would pull the lens anywhere."""
_GRID_POINTS = 24
"""Two lenses are compared on a grid of so many points a side."""
_WIDE_K1 = -0.12
"""A lens with a more negative first radial coefficient is modelled as a fisheye."""
_LEAST_SLOPE = 0.3
"""A radial polynomial is trusted as long as the radius in the picture grows at least this fast with the tangent."""
_TRUSTED_RADIUS = 0.9
"""Nor is it trusted beyond this share of the distance to the picture's corners."""


class IntrinsicsPrior(NamedTuple):
    """The sigmas of a camera's intrinsics."""

    focal: float
    """As a share of the focal length."""
    centre: float
    """Of the principal point, as a share of the focal length."""
    radial: float
    """Of the effect of each radial coefficient in the picture's corners, as a share of the radius."""

    def factors(self, camera: Camera, weight: float) -> VectorPriors:
        """The prior around this camera. It has heavy tails, so that clear evidence overrules a wrong calibration."""
        squared_radius = float(np.sum(_grid_rays(camera)[:, :2] ** 2, axis=1).max())
        sigmas = [
            self.focal * camera.fx,
            _ASPECT_SIGMA * camera.fy,
            self.centre * camera.fx,
            self.centre * camera.fy,
            self.radial / squared_radius,
            self.radial / squared_radius**2,
        ]
        whitening = np.diag(1.0 / np.array(sigmas))
        whitening[1, 0] = -1.0 / (_ASPECT_SIGMA * camera.fx)  # The second residual is that of fy relative to fx.
        mean = np.array([camera.fx, camera.fy, camera.cx, camera.cy, 0.0, 0.0])
        return VectorPriors.on(np.full(6, LENS), mean, np.sqrt(weight) * whitening, Cauchy(np.sqrt(weight)))


CALIBRATED = IntrinsicsPrior(focal=0.02, centre=0.01, radial=0.02)
"""For a camera from a calibration."""
FROM_ANGLE = IntrinsicsPrior(focal=0.02, centre=0.015, radial=0.05)
"""For a camera from an angle of view that the user gave."""
FROM_METADATA = IntrinsicsPrior(focal=0.05, centre=0.015, radial=0.05)
"""For a camera from a photo's or a video's metadata."""
GUESSED = IntrinsicsPrior(focal=0.25, centre=0.015, radial=0.1)
"""For a camera from nothing firm."""


def prior_weight(observations: int) -> float:
    """The factor on the cost of the lens's prior, in a problem with so many observations."""
    return max(_LEAST_PRIOR_WEIGHT, observations / _INDEPENDENT_OBSERVATIONS)


def refined_camera(given: Camera, lens: LensParameters) -> Camera:
    """One camera, of the given kind of lens, that does what the refined lens and the given one do in a row."""
    if lens == (given.fx, given.fy, given.cx, given.cy, 0.0, 0.0):
        return given
    fx, fy, cx, cy, k1, k2 = map(float, lens)
    on_top = replace(given, fx=fx, fy=fy, cx=cx, cy=cy, lens="radtan", distortion=(k1, k2, 0.0, 0.0))
    if given.lens == "pinhole":
        return on_top
    from scipy.optimize import least_squares  # Here, because it is slow to import.

    rays = _grid_rays(given)
    pixels = distort(given, given.rays(distort(on_top, rays)))

    def camera_at(parameters: Array) -> Camera:
        fx, fy, cx, cy, *distortion = parameters.tolist()
        return replace(given, fx=fx, fy=fy, cx=cx, cy=cy, distortion=tuple(distortion))

    def residuals(parameters: Array) -> Array:
        return (distort(camera_at(parameters), rays) - pixels).ravel()

    start = np.array([fx, fy, cx, cy, *given.distortion])
    return camera_at(least_squares(residuals, start, x_scale="jac").x)


def as_fisheye(camera: Camera) -> Camera:
    """The same lens as an equidistant fisheye, if it is so wide that its polynomial folds back before the corners."""
    if camera.lens != "radtan" or camera.distortion[0] > _WIDE_K1:
        return camera
    tangents = np.linspace(0.02, 2.5, 125)
    rays = np.column_stack([tangents, np.zeros_like(tangents), np.ones_like(tangents)])
    radii = (distort(camera, rays)[:, 0] - camera.cx) / camera.fx
    is_growing = np.gradient(radii, tangents) > _LEAST_SLOPE
    is_inside = radii < _TRUSTED_RADIUS * np.hypot(camera.cx, camera.cy) / camera.fx
    trusted = np.logical_and.accumulate(is_growing & is_inside)
    angles = np.arctan(tangents[trusted])
    k1 = (radii[trusted] - angles) @ angles**3 / np.sum(angles**6)
    return replace(camera, lens="fisheye", distortion=(float(np.clip(k1, -0.1, 0.3)), 0.0, 0.0, 0.0))


class Displacement(NamedTuple):
    """How far apart two cameras show the same rays."""

    most_px: float
    mean_share: float
    """The mean distance, as a share of the mean distance from the middle of the picture."""


def displacement(given: Camera, refined: Camera) -> Displacement:
    """Over the picture of the given camera."""
    rays = _grid_rays(given)
    pixels = distort(given, rays)
    distances_px = np.linalg.norm(distort(refined, rays) - pixels, axis=1)
    radii_px = np.linalg.norm(pixels - pixels.mean(axis=0), axis=1)
    return Displacement(float(distances_px.max()), float(distances_px.sum() / radii_px.sum()))


def _grid_rays(camera: Camera) -> Array:
    """(n, 3): the rays through a grid over the part of the picture that the lens model can place."""
    width, height = likely_size(camera)
    x, y = np.meshgrid(np.linspace(0.0, width - 1.0, _GRID_POINTS), np.linspace(0.0, height - 1.0, _GRID_POINTS))
    keypoints, valid = undistort_keypoints(camera, np.column_stack([x.ravel(), y.ravel(), np.ones((x.size, 2))]))
    return camera.rays(keypoints[valid])
