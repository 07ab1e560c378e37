"""The minimal solvers as Python calls them: checked rows in, 3x3 matrices out."""

import numpy as np
from numpy.typing import ArrayLike

from vo_app.arrays import Array
from vo_app.geometry.camera import Camera
from vo_app.geometry.matches import QUANTITIES
from vo_app.geometry.pixel_matches import (
    Intrinsics,
    calibrate,
    checked_matches,
    conditioning_camera,
    in_pixels,
    intrinsics,
)
from vo_app.interrupts import uninterrupted
from vo_app.jit import kernel
from vo_app.solvers.problems import Essential, Focal, Fundamental, Problem, solve


def essential_3sift(rows: ArrayLike) -> Array:
    """One E from three SIFT matches in calibrated coordinates. With noise it is only nearly essential."""
    return _candidates(Essential(), rows, sift=True)


def essential_5pt(rows: ArrayLike) -> Array:
    """Up to ten E from five points in calibrated coordinates."""
    return _candidates(Essential(), rows, sift=False)


def fundamental_4sift(rows: ArrayLike) -> Array:
    """One or three F from four SIFT matches. Of the fourth, only the position counts."""
    return _candidates(Fundamental(), rows, sift=True)


def fundamental_7pt(rows: ArrayLike) -> Array:
    """One or three F from seven points."""
    return _candidates(Fundamental(), rows, sift=False)


def focal_3sift(rows: ArrayLike) -> Array:
    """Up to 15 F with a shared focal length, from three SIFT matches centred on the principal point."""
    return _candidates(Focal(), rows, sift=True)


def focal_6pt(rows: ArrayLike) -> Array:
    """Up to 15 F with a shared focal length, from six points centred on the principal point."""
    return _candidates(Focal(), rows, sift=False)


@uninterrupted()
def _candidates(problem: Problem, given: ArrayLike, sift: bool) -> Array:
    """Check the user's sample, and solve it. Returns the finite candidates, (k, 3, 3), in the sample's coordinates."""
    rows = checked_matches(given, needs_sift=sift)
    needed = problem.sift_sample if sift else problem.freedom
    if len(rows) != needed:
        raise ValueError(f"rows must hold exactly {needed} matches; got {len(rows)}")
    camera = _normalising_camera(problem, rows)
    with np.errstate(all="ignore"):
        normalised = _solve_matches(problem, rows, intrinsics(camera)).reshape(-1, 3, 3)
        candidates = in_pixels(normalised, camera)
    return candidates[np.isfinite(candidates).all(axis=(1, 2))]


def _normalising_camera(problem: Problem, rows: Array) -> Camera:
    """The camera that conditions a sample, as far as the problem allows its coordinates to change."""
    if isinstance(problem, Essential):
        return Camera(1.0, 1.0, 0.0, 0.0)
    if isinstance(problem, Focal):
        return conditioning_camera(rows, (0.0, 0.0))
    return conditioning_camera(rows)


@kernel
def _solve_matches(problem: Problem, rows: Array, camera: Intrinsics) -> Array:
    """The (k, 9) candidates of a sample of (n, 8) rows, for the rays of `camera`, in double precision."""
    data = np.empty((QUANTITIES, len(rows)))
    calibrate(rows, camera, camera, data)
    return solve(problem, data, np.arange(len(rows)))
