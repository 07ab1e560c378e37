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
"""fx, fy, cx, cy."""

_SHORTEST_FOCAL = 1e-9
"""Its inverse square still fits single precision."""


def intrinsics(camera: Camera) -> Intrinsics:
    return float(camera.fx), float(camera.fy), float(camera.cx), float(camera.cy)


def _numbers(name: str, value: ArrayLike) -> Array:
    """A writable, contiguous float64 array: the one type that kernels are compiled for."""
    try:
        array = np.asarray(value, np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be an array of numbers") from error
    return array if array.flags.behaved else array.copy()


def finite_values(name: str, value: ArrayLike, shape: tuple[int, ...]) -> list[float]:
    """The entries of a small array."""
    array = _numbers(name, value)
    if array.shape != shape:
        raise ValueError(f"{name} must have shape {shape}; got {array.shape}")
    if not isfinite(sum(values := array.ravel().tolist())):
        raise ValueError(f"{name} must not hold NaN or infinity")
    return values


def checked_matches(value: ArrayLike, needs_sift: bool) -> Array:
    """(n, 8) rows. Where positions are enough, (n, 4) is taken too."""
    matches = _numbers("rows", value)
    if matches.shape == (0,):
        return np.empty((0, 8))
    if matches.ndim == 2 and matches.shape[1] == 4 and not needs_sift:
        matches = np.column_stack([matches, np.ones((len(matches), 2)), np.zeros((len(matches), 2))])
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
    entries, finite, positive = matches.reshape(-1), True, True
    for k in range(len(entries)):
        finite &= abs(entries[k]) < inf
        positive &= (entries[k] > 0.0) | (k & 6 != 4)
    return finite, positive


def checked_camera(name: str, value: ArrayLike | Camera) -> Camera:
    if isinstance(value, Camera):
        checked_camera(name, value.K)
        return value
    fx, skew, cx, below, fy, cy, *last_row = finite_values(name, value, (3, 3))
    if min(fx, fy) < _SHORTEST_FOCAL or skew != 0.0 or below != 0.0 or last_row != [0.0, 0.0, 1.0]:
        raise ValueError(f"{name} must be [[fx, 0, cx], [0, fy, cy], [0, 0, 1]] with positive fx and fy")
    return Camera(fx, fy, cx, cy)


def without_lenses(matches: Array, first: Camera, second: Camera) -> Array:
    """Rows as pinholes would give them. One that a lens cannot place keeps its pixels, and is then an outlier."""
    if first.lens == second.lens == "pinhole":
        return matches
    matches = matches.copy()
    for camera, columns in ((first, [0, 1, 4, 6]), (second, [2, 3, 5, 7])):
        keypoints, valid = undistort_keypoints(camera, matches[:, columns])
        matches[:, columns] = np.where(valid[:, None], keypoints, matches[:, columns])
    return matches


def conditioning_camera(matches: Array, centre: Sequence[float] | None = None) -> Camera:
    """A made-up camera that brings both images' points to a radius of about one half, as a real one would."""
    points = matches[:, :4].reshape(-1, 2)
    if not len(points):
        return Camera(1.0, 1.0, 0.0, 0.0)
    cx, cy = (points[:, 0].mean(), points[:, 1].mean()) if centre is None else centre
    focal = float(2.0 * (np.abs(points[:, 0] - cx).mean() + np.abs(points[:, 1] - cy).mean()))
    focal = max(focal, _SHORTEST_FOCAL)
    return Camera(focal, focal, float(cx), float(cy))


def in_pixels(matrix: Array, camera: Camera) -> Array:
    """The unit F for pixels, from one (or a stack) for the rays of `camera`."""
    inverse = np.linalg.inv(camera.K)
    F = inverse.T @ matrix @ inverse
    return F / np.linalg.norm(F, axis=(-2, -1), keepdims=True)


@inner
def _on_circle(angle: float) -> tuple[float, float]:
    """Cosine and sine, by Taylor's series at a quarter of the angle, doubled twice. Unlike libm's, it vectorises."""
    x = 0.25 * (angle - tau * np.floor(angle / tau + 0.5))
    cosine = sine = 1.0
    for n in range(14, 0, -2):
        cosine, sine = 1.0 - cosine * x * x * (1.0 / (n * n - n)), 1.0 - sine * x * x * (1.0 / (n * n + n))
    cosine, sine = 2.0 * cosine * cosine - 1.0, 2.0 * cosine * sine * x
    return 2.0 * cosine * cosine - 1.0, 2.0 * cosine * sine


@leaf
def calibrate(matches: Array, first: Intrinsics, second: Intrinsics, data: Array) -> None:
    """Fill the positions and directions of `data`. Directions go through K^-1 as the points do."""
    (fx1, fy1, cx1, cy1), (fx2, fy2, cx2, cy2) = first, second
    for i in range(len(matches)):
        data[X1, i], data[Y1, i] = (matches[i, 0] - cx1) / fx1, (matches[i, 1] - cy1) / fy1
        data[X2, i], data[Y2, i] = (matches[i, 2] - cx2) / fx2, (matches[i, 3] - cy2) / fy2
        data[DX1, i], data[DY1, i], data[DY2, i] = matches[i, 4] / matches[i, 5], matches[i, 6], matches[i, 7]
    for i in range(len(matches)):  # On contiguous rows, which hold the ratio of the sizes and the angles so far.
        (c1, s1), (c2, s2), ratio = _on_circle(data[DY1, i]), _on_circle(data[DY2, i]), data[DX1, i]
        set_direction(data, i, ratio * c1 / fx1, ratio * s1 / fy1, c2 / fx2, s2 / fy2)
