"""Random two-view scenes with exact SIFT matches, for testing solvers and estimators."""

from typing import NamedTuple

import numpy as np

from vo_app.arrays import Array
from vo_app.geometry.camera import Camera
from vo_app.geometry.lie import so3_exp
from vo_app.geometry.poses import rigid, transform

CAMERA = Camera(800.0, 800.0, 640.0, 480.0)
"""The camera of both views, unless others are given."""
_HALF_VIEW = 0.55
"""The tangent of the largest angle from the first camera's axis, in x and in y, at which points are placed."""
_SECOND_VIEW_COLUMNS = np.array([2, 3, 5, 7])
"""The columns of a match that describe its feature in the second image."""


class Pair(NamedTuple):
    """The matches between two views, and their true geometry."""

    rows: Array
    """(n, 8) matches: x1, y1, x2, y2 and the two sizes in pixels, then the two angles in radians."""
    second_from_first: Array
    """The (4, 4) relative pose."""
    E: Array
    """The (3, 3) essential matrix."""
    F: Array
    """The (3, 3) fundamental matrix."""


def random_motion(rng: np.random.Generator) -> Array:
    """Draw a (4, 4) relative pose: a unit step in any direction, a tilt of about 15 degrees, and any roll."""
    tilt_x, tilt_y = rng.normal(0.0, 0.2, 2)
    roll_rad = rng.uniform(-np.pi, np.pi)
    step = rng.normal(size=3)
    tilt = so3_exp(np.array([tilt_x, tilt_y, 0.0]))
    roll = so3_exp(np.array([0.0, 0.0, roll_rad]))
    return rigid(roll @ tilt, step / np.linalg.norm(step))


def random_points(rng: np.random.Generator, count: int, nearest: float = 4.0, farthest: float = 12.0) -> Array:
    """Draw (count, 3) points in the first camera's frame, within its view and between two depths."""
    rays = np.column_stack([rng.uniform(-_HALF_VIEW, _HALF_VIEW, (count, 2)), np.ones(count)])
    depths = rng.uniform(nearest, farthest, (count, 1))
    return rays * depths


def view_pair(
    rng: np.random.Generator, points: Array, second_from_first: Array, first: Camera = CAMERA, second: Camera = CAMERA
) -> Pair:
    """Make the matches of (n, 3) points, given in the first camera's frame.

    Each feature is a short stroke on a tilted surface. Its size and angle are those of the stroke's image,
    so the ratio of sizes is the stretch along the feature's direction, and the SIFT constraint is exact.
    """
    R = second_from_first[:3, :3]
    t = second_from_first[:3, 3]
    strokes = _random_strokes(rng, points, first.fx)
    pixels1, sizes1, angles1 = _project_strokes(first, points, strokes)
    pixels2, sizes2, angles2 = _project_strokes(second, transform(second_from_first, points), strokes @ R.T)
    rows = np.column_stack([pixels1, pixels2, sizes1, sizes2, angles1, angles2])
    E = np.cross(t, R.T).T
    F = np.linalg.inv(second.K).T @ E @ np.linalg.inv(first.K)
    return Pair(rows, second_from_first, E, F)


def random_pair(rng: np.random.Generator, count: int, first: Camera = CAMERA, second: Camera = CAMERA) -> Pair:
    """Draw `count` exact matches of random points under a random motion."""
    points = random_points(rng, count)
    second_from_first = random_motion(rng)
    return view_pair(rng, points, second_from_first, first, second)


def with_noise(rng: np.random.Generator, rows: Array, sigma_px: float) -> Array:
    """Add Gaussian noise to (n, 8) matches. For each pixel of it on positions, sizes get 10% and angles 0.1 rad."""
    noise = rng.normal(0.0, sigma_px, rows.shape)
    positions = rows[:, :4] + noise[:, :4]
    sizes = rows[:, 4:6] * np.exp(0.1 * noise[:, 4:6])
    angles = rows[:, 6:] + 0.1 * noise[:, 6:]
    return np.column_stack([positions, sizes, angles])


def with_outliers(rng: np.random.Generator, rows: Array, share: float) -> Array:
    """Make the last `share` of (n, 8) matches outliers, by shuffling their features in the second image."""
    inlier_count = round(len(rows) * (1.0 - share))
    outliers = np.arange(inlier_count, len(rows))
    shuffled = rng.permutation(outliers)
    result = rows.copy()
    result[np.ix_(outliers, _SECOND_VIEW_COLUMNS)] = rows[np.ix_(shuffled, _SECOND_VIEW_COLUMNS)]
    return result


def _random_strokes(rng: np.random.Generator, points: Array, focal_px: float) -> Array:
    """Draw an (n, 3) stroke at each point, which is 3 to 8 pixels long in the first image."""
    count = len(points)
    depths = points[:, 2:]
    angles = rng.uniform(0.0, 2.0 * np.pi, count)
    slopes = rng.uniform(-0.7, 0.7, (count, 1))
    sizes_px = rng.uniform(3.0, 8.0, (count, 1))
    across_view = np.column_stack([np.cos(angles), np.sin(angles), np.zeros(count)])
    along_ray = points / depths * slopes
    return (across_view + along_ray) * (depths * sizes_px / focal_px)


def _project_strokes(camera: Camera, points: Array, strokes: Array) -> tuple[Array, Array, Array]:
    """Return the (n, 2) pixels, (n,) sizes and (n,) angles of (n, 3) strokes at points in the camera's frame."""
    focal_px = np.array([camera.fx, camera.fy])
    depths = points[:, 2:]
    normalised = points[:, :2] / depths
    pixels = focal_px * normalised + [camera.cx, camera.cy]
    directions = focal_px * (strokes[:, :2] - normalised * strokes[:, 2:]) / depths
    dx, dy = directions.T
    return pixels, np.hypot(dx, dy), np.arctan2(dy, dx)
