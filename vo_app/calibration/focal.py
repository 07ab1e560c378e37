"""The focal length of footage without a calibration, from the pairs of frames between which the camera turns.

Each pair is solved by the three-SIFT solver for a shared focal length (Barath and Kukelova 2022).
"""

from bisect import insort
from collections.abc import Iterable, Iterator
from dataclasses import replace
from math import exp, log
from statistics import median
from typing import NamedTuple

import numpy as np

from vo_app.arrays import Array
from vo_app.features.detection import FeatureOptions
from vo_app.geometry import matrix3 as m3
from vo_app.geometry.camera import Camera, likely_size
from vo_app.geometry.epipolar import nearest_essential
from vo_app.geometry.pixel_matches import in_pixels
from vo_app.geometry.poses import rotation_angle_deg
from vo_app.robust.degeneracy import focal_uncertainty
from vo_app.robust.fitting import fit, narrowed
from vo_app.robust.manifolds import Model
from vo_app.robust.options import RansacOptions
from vo_app.robust.preparation import prepare
from vo_app.robust.refinement import normal_equations
from vo_app.sensors.view import View
from vo_app.solvers.problems import Essential, Focal
from vo_app.tracking.two_view.descriptor_matcher import DescriptorMatcher
from vo_app.tracking.two_view.matcher import ViewMatcher

_LEAST_SHARP_PAIRS = 3
"""With fewer sharp pairs there is no estimate."""
_ENOUGH_PAIRS = 30
"""The search ends with so many sharp pairs, and no more than so many are refined together."""
_SHARP = 0.015
"""A pair is sharp if the relative uncertainty of its focal length is at most this."""
_USEFUL = 0.1
"""A vaguer pair is dropped. Vague pairs help to place the principal point, but alone they come out short."""
_LEAST_TURN_DEG = 2.0
"""A pair that turns less does not reveal the focal length."""
_AMPLE_TURN_DEG = 6.0
"""A pair ends when it has turned this far."""
_AMPLE_PARALLAX_PX = 25.0
"""A pair also ends when it has this much parallax."""
_FEWEST_MATCHES = 100
"""A pair also ends when it has fewer matches left."""
_CENTRE_SIGMA = 0.01
"""The sigma of the principal point around the picture's middle, as a share of the longer side."""


class FocalEstimate(NamedTuple):
    """The result of `estimate_camera`."""

    camera: Camera | None
    """None if too few pairs revealed the focal length."""
    pairs: int
    """The number of pairs that it rests on."""


class _Pair(NamedTuple):
    uncertainty: float
    pixel_matches: Array
    F: Array
    focal_px: float


def estimate_camera(
    views: Iterable[View], guess: Camera, ratio: float, options: RansacOptions, seed: int
) -> FocalEstimate:
    """A pinhole with square pixels. `guess` gives the size and the centre; its focal length only picks the pairs."""
    matcher = ViewMatcher(guess, DescriptorMatcher(FeatureOptions(ratio=ratio)), seed)
    best_pairs: list[_Pair] = []
    sharp_pairs = 0
    for pixel_matches in _turning_pairs(views, matcher):
        pair = _solve_pair(pixel_matches, guess, options, seed)
        if pair is None:
            continue
        insort(best_pairs, pair, key=lambda one: one.uncertainty)
        del best_pairs[_ENOUGH_PAIRS:]
        sharp_pairs += pair.uncertainty <= _SHARP
        if sharp_pairs == _ENOUGH_PAIRS:
            break
    if sharp_pairs < _LEAST_SHARP_PAIRS:
        return FocalEstimate(None, sharp_pairs)
    return FocalEstimate(_refine_jointly(best_pairs, guess, options.threshold), len(best_pairs))


def _turning_pairs(views: Iterable[View], matcher: ViewMatcher) -> Iterator[Array]:
    """The (n, 8) matches of successive pairs of views, each as far apart as is useful, that turn enough."""
    reference = None
    at_rest = True
    for view in views:
        if reference is None:
            reference = view
            continue
        matches = matcher.match(reference, view, at_rest)
        at_rest = matches.at_rest
        turn_deg = rotation_angle_deg(matches.rotation)
        is_ample = turn_deg >= _AMPLE_TURN_DEG or matches.parallax_px >= _AMPLE_PARALLAX_PX
        if is_ample or len(matches.pairs) < _FEWEST_MATCHES:
            reference = view
            if turn_deg >= _LEAST_TURN_DEG:
                yield matches.pixel_matches


def _solve_pair(pixel_matches: Array, guess: Camera, options: RansacOptions, seed: int) -> _Pair | None:
    found = fit(Focal(), pixel_matches, guess, guess, "sift", options, seed)
    if found.failure:
        return None
    uncertainty = focal_uncertainty(found)
    if not uncertainty <= _USEFUL:
        return None
    F = in_pixels(m3.to_array(found.model.matrix), guess)
    return _Pair(uncertainty, pixel_matches, F, found.model.focal * guess.fx)


def _refine_jointly(pairs: list[_Pair], guess: Camera, threshold_px: float) -> Camera:
    """The focal length and principal point with the least cost over all pairs, each with its own best pose."""
    from scipy.optimize import minimize  # Here, because most runs never need it and it is slow to import.

    centre_sigma_px = _CENTRE_SIGMA * max(likely_size(guess))

    def camera_at(parameters: Array) -> Camera:
        """The parameters are the logarithm of the focal length, and the principal point's offset in sigmas."""
        log_focal, offset_x, offset_y = parameters.tolist()
        cx = guess.cx + centre_sigma_px * offset_x
        cy = guess.cy + centre_sigma_px * offset_y
        return replace(guess, fx=exp(log_focal), fy=exp(log_focal), cx=cx, cy=cy)

    def total_cost(parameters: Array) -> float:
        camera = camera_at(parameters)
        prior_cost = 0.5 * (parameters[1] ** 2 + parameters[2] ** 2)
        return sum(_pair_cost(pair, camera, threshold_px) for pair in pairs) + prior_cost

    start = np.array([log(median(pair.focal_px for pair in pairs)), 0.0, 0.0])
    simplex = np.vstack([start, start + np.diag([0.1, 1.0, 1.0])])
    options = {"initial_simplex": simplex, "xatol": 0.01, "fatol": 0.02, "maxfev": 200}
    return camera_at(minimize(total_cost, start, method="Nelder-Mead", options=options).x)


def _pair_cost(pair: _Pair, camera: Camera, threshold_px: float) -> float:
    """The cost of the pair's best essential matrix for this camera, in units of the cost of one outlier."""
    matches = prepare(pair.pixel_matches, camera, camera)
    model = Model(nearest_essential(m3.from_array(camera.K.T @ pair.F @ camera.K)), 1.0)
    model = narrowed(Essential(), matches, model, threshold_px, 25, 1e-3)
    return normal_equations(Essential(), matches, model, threshold_px)[0] / threshold_px**2
