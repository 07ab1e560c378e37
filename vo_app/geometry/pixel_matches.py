"""The public form of matches: (n, 8) rows of x1 y1 x2 y2 size1 size2 angle1 angle2."""

from collections.abc import Sequence
from math import inf, isfinite, tau

import numpy as np
from numpy.typing import ArrayLike

from vo_app.arrays import Array
from vo_app.geometry.camera import Camera
from vo_app.geometry.lens import undistort_keypoints
from vo_app.geometry.matches import DX1, DY1, DY2, X1, X2, Y1, Y2, set_direction
from vo_app.jit import inner, kernel, leaf

Intrinsics = tuple[float, float, float, float]
"""A pinhole camera as kernels take it: fx, fy, cx and cy in pixels."""

_SHORTEST_FOCAL = 1e-9
"""The least focal length accepted, in pixels. Its inverse square still fits single precision."""


def intrinsics(camera: Camera) -> Intrinsics:
    """The camera's fx, fy, cx and cy."""
    return float(camera.fx), float(camera.fy), float(camera.cx), float(camera.cy)


def _numbers(name: str, value: ArrayLike) -> Array:
    """A writable, contiguous float64 array: the one type that kernels are compiled for."""
    try:
        array = np.asarray(value, np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be an array of numbers") from error
    return array if array.flags.behaved else array.copy()


def finite_values(name: str, value: ArrayLike, shape: tuple[int, ...]) -> list[float]:
    """The entries of the small array argument `name`. Raises ValueError unless it has this shape and is finite."""
    array = _numbers(name, value)
    if array.shape != shape:
        raise ValueError(f"{name} must have shape {shape}; got {array.shape}")
    values = array.ravel().tolist()
    if not isfinite(sum(values)):
        raise ValueError(f"{name} must not hold NaN or infinity")
    return values


def checked_matches(value: ArrayLike, needs_sift: bool) -> Array:
    """The user's matches as valid (n, 8) rows, or a ValueError. Unless `needs_sift`, (n, 4) positions are taken too."""
    matches = _numbers("rows", value)
    if matches.shape == (0,):
        return np.empty((0, 8))
    if matches.ndim == 2 and matches.shape[1] == 4 and not needs_sift:
        sizes = np.ones((len(matches), 2))
        angles = np.zeros((len(matches), 2))
        matches = np.column_stack([matches, sizes, angles])
    if matches.ndim != 2 or matches.shape[1] != 8:
        raise ValueError(f"rows must have shape (n, 8), x1 y1 x2 y2 size1 size2 angle1 angle2; got {matches.shape}")
    finite, positive = _inspect(matches)
    if not finite:
        raise ValueError("rows must not hold NaN or infinity")
    if not positive:
        raise ValueError("rows must have positive sizes in columns 4 and 5")
    return matches


@kernel
def _inspect(matches: Array) -> tuple[bool, bool]:
    """Whether all entries are finite, and all sizes positive."""
    entries = matches.reshape(-1)
    finite = True
    positive = True
    for k in range(len(entries)):
        finite &= abs(entries[k]) < inf
        positive &= (entries[k] > 0.0) | (k & 6 != 4)  # k & 6 is 4 in columns 4 and 5, which hold the sizes.
    return finite, positive


def checked_camera(name: str, value: ArrayLike | Camera) -> Camera:
    """The argument `name`, a (3, 3) K or a `Camera`, as a `Camera`. Raises ValueError if its K is not valid."""
    if isinstance(value, Camera):
        checked_camera(name, value.K)
        return value
    fx, skew, cx, below_fx, fy, cy, *last_row = finite_values(name, value, (3, 3))
    has_pinhole_form = skew == 0.0 and below_fx == 0.0 and last_row == [0.0, 0.0, 1.0]
    if min(fx, fy) < _SHORTEST_FOCAL or not has_pinhole_form:
        raise ValueError(f"{name} must be [[fx, 0, cx], [0, fy, cy], [0, 0, 1]] with positive fx and fy")
    return Camera(fx, fy, cx, cy)


def without_lenses(matches: Array, first: Camera, second: Camera) -> Array:
    """The (n, 8) rows, undistorted. A keypoint outside its lens model keeps its pixels, and is then an outlier."""
    if first.lens == second.lens == "pinhole":
        return matches
    matches = matches.copy()
    for camera, columns in ((first, [0, 1, 4, 6]), (second, [2, 3, 5, 7])):
        keypoints, valid = undistort_keypoints(camera, matches[:, columns])
        matches[:, columns] = np.where(valid[:, None], keypoints, matches[:, columns])
    return matches


def conditioning_camera(matches: Array, centre: Sequence[float] | None = None) -> Camera:
    """A made-up camera that brings both images' points to a radius of about one half, as a real one would.

    Its principal point is `centre`, or else the centroid of the points.
    """
    points = matches[:, :4].reshape(-1, 2)
    if not len(points):
        return Camera(1.0, 1.0, 0.0, 0.0)
    x, y = points.T
    cx, cy = (x.mean(), y.mean()) if centre is None else centre
    spread = np.abs(x - cx).mean() + np.abs(y - cy).mean()
    focal = max(float(2.0 * spread), _SHORTEST_FOCAL)
    return Camera(focal, focal, float(cx), float(cy))


def in_pixels(matrix: Array, camera: Camera) -> Array:
    """The F for pixels, of unit norm, from a (..., 3, 3) epipolar matrix for the rays of `camera`."""
    inverse = np.linalg.inv(camera.K)
    F = inverse.T @ matrix @ inverse
    return F / np.linalg.norm(F, axis=(-2, -1), keepdims=True)


@inner
def _cos_sin(angle: float) -> tuple[float, float]:
    """Cosine and sine, by Taylor's series at a quarter of the angle, doubled twice. Unlike libm's, it vectorises."""
    x = 0.25 * (angle - tau * np.floor(angle / tau + 0.5))
    cosine = 1.0
    sinc = 1.0  # sin(x) / x
    for n in range(14, 0, -2):
        cosine = 1.0 - cosine * x * x * (1.0 / (n * n - n))
        sinc = 1.0 - sinc * x * x * (1.0 / (n * n + n))
    half_cosine = 2.0 * cosine * cosine - 1.0
    half_sine = 2.0 * cosine * sinc * x
    return 2.0 * half_cosine * half_cosine - 1.0, 2.0 * half_cosine * half_sine


@leaf
def calibrate(matches: Array, first: Intrinsics, second: Intrinsics, data: Array) -> None:
    """Fill the positions and directions of `data`, (QUANTITIES, n), from (n, 8) rows in pixels.

    Directions go through K^-1 as the points do.
    """
    fx1, fy1, cx1, cy1 = first
    fx2, fy2, cx2, cy2 = second
    for i in range(len(matches)):
        data[X1, i], data[Y1, i] = (matches[i, 0] - cx1) / fx1, (matches[i, 1] - cy1) / fy1
        data[X2, i], data[Y2, i] = (matches[i, 2] - cx2) / fx2, (matches[i, 3] - cy2) / fy2
        # The rows of the directions hold these three for now, so that the next loop reads contiguous memory.
        size_ratio = matches[i, 4] / matches[i, 5]
        angle1, angle2 = matches[i, 6], matches[i, 7]
        data[DX1, i] = size_ratio
        data[DY1, i] = angle1
        data[DY2, i] = angle2
    for i in range(len(matches)):
        cos1, sin1 = _cos_sin(data[DY1, i])
        cos2, sin2 = _cos_sin(data[DY2, i])
        ratio = data[DX1, i]
        set_direction(data, i, ratio * cos1 / fx1, ratio * sin1 / fy1, cos2 / fx2, sin2 / fy2)
