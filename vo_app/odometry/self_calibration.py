"""The focal length of footage without a calibration, from the pairs of frames between which the camera turns."""

from bisect import insort
from collections.abc import Iterable, Iterator
from dataclasses import replace
from math import exp, log
from statistics import median
from typing import NamedTuple

import numpy as np

from vo_app.arrays import Array
from vo_app.geometry import matrix3 as m3
from vo_app.geometry.camera import Camera
from vo_app.geometry.epipolar import nearest_essential
from vo_app.geometry.pixel_matches import in_pixels
from vo_app.geometry.poses import rotation_angle_deg
from vo_app.odometry.parallax import Matcher, Pairing
from vo_app.odometry.view import View
from vo_app.robust.degeneracy import focal_uncertainty
from vo_app.robust.fitting import fit, narrowed
from vo_app.robust.manifolds import Model
from vo_app.robust.options import RansacOptions
from vo_app.robust.preparation import prepare
from vo_app.robust.refinement import normal_equations
from vo_app.solvers.problems import Essential, Focal

LEAST_PAIRS = 3
_ENOUGH_PAIRS = 30
_LEAST_TURN_DEG, _AMPLE_TURN_DEG = 2.0, 6.0
_AMPLE_PARALLAX_PX = 25.0
_FEWEST_MATCHES = 100
_SHARP, _USEFUL = 0.015, 0.1
"""A pair's relative uncertainty. Vague pairs help to place the principal point, but alone they come out short."""
_CENTRE_SPREAD = 0.01
"""How far the principal point tends to lie from the centre, as a share of the image's longer side."""


class FocalEstimate(NamedTuple):
    camera: Camera | None
    """None with fewer than LEAST_PAIRS sharp ones."""
    pairs: int


class _Pair(NamedTuple):
    uncertainty: float
    pixel_matches: Array
    F: Array
    focal: float


def estimate_camera(
    views: Iterable[View], guess: Camera, ratio: float, options: RansacOptions, seed: int
) -> FocalEstimate:
    """A pinhole with square pixels. `guess` has the size and the centre; its focal length only picks the pairs."""
    pairs, sharp = list[_Pair](), 0
    for pixel_matches in _turning_pairs(views, Matcher(guess, Pairing(ratio), seed)):
        found = fit(Focal(), pixel_matches, guess, guess, "sift", options, seed)
        if not found.failure and (uncertainty := focal_uncertainty(found)) <= _USEFUL:
            F = in_pixels(m3.to_array(found.model.matrix), guess)
            insort(
                pairs,
                _Pair(uncertainty, pixel_matches, F, found.model.focal * guess.fx),
                key=lambda pair: pair.uncertainty,
            )
            del pairs[_ENOUGH_PAIRS:]
            sharp += uncertainty <= _SHARP
        if sharp == _ENOUGH_PAIRS:
            break
    if sharp < LEAST_PAIRS:
        return FocalEstimate(None, sharp)
    return FocalEstimate(_refined_jointly(pairs, guess, options.threshold), len(pairs))


def _turning_pairs(views: Iterable[View], match: Matcher) -> Iterator[Array]:
    keyframe = None
    for view in views:
        if keyframe is None:
            keyframe = view
            continue
        matched = match(keyframe, view)
        turn_deg, few = rotation_angle_deg(matched.rotation), len(matched.pixel_matches) < _FEWEST_MATCHES
        if few or turn_deg >= _AMPLE_TURN_DEG or matched.parallax_px >= _AMPLE_PARALLAX_PX:
            keyframe = view
            if turn_deg >= _LEAST_TURN_DEG:
                yield matched.pixel_matches


def _refined_jointly(pairs: list[_Pair], guess: Camera, threshold_px: float) -> Camera:
    """The focal length and principal point with the least cost over all pairs, each with its own best pose."""
    from scipy.optimize import minimize  # Here, because most runs never need it and it is slow to import.

    assert guess.size is not None
    spread_px = _CENTRE_SPREAD * max(guess.size)

    def camera_at(x: Array) -> Camera:
        cx, cy = guess.cx + spread_px * float(x[1]), guess.cy + spread_px * float(x[2])
        return replace(guess, fx=exp(x[0]), fy=exp(x[0]), cx=cx, cy=cy)

    def total_cost(x: Array) -> float:
        camera = camera_at(x)
        return sum(_cost(pair, camera, threshold_px) for pair in pairs) + 0.5 * (x[1] ** 2 + x[2] ** 2)

    start = np.array([log(median(pair.focal for pair in pairs)), 0.0, 0.0])
    simplex = np.vstack([start, start + np.diag([0.1, 1.0, 1.0])])
    options = {"initial_simplex": simplex, "xatol": 0.01, "fatol": 0.02, "maxfev": 200}
    return camera_at(minimize(total_cost, start, method="Nelder-Mead", options=options).x)


def _cost(pair: _Pair, camera: Camera, threshold_px: float) -> float:
    """In units of the cost of one outlier."""
    matches = prepare(pair.pixel_matches, camera, camera)
    model = Model(nearest_essential(m3.from_array(camera.K.T @ pair.F @ camera.K)), 1.0)
    model = narrowed(Essential(), matches, model, threshold_px, 25, 1e-3)
    return normal_equations(Essential(), matches, model, threshold_px)[0] / threshold_px**2
