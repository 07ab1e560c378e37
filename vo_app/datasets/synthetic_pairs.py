"""Random two-view scenes with exact SIFT matches, for testing solvers and estimators."""

from typing import NamedTuple

import numpy as np

from vo_app.arrays import Array
from vo_app.geometry.camera import Camera
from vo_app.geometry.poses import rigid, transform

CAMERA = Camera(800.0, 800.0, 640.0, 480.0)
_HALF_VIEW = 0.55
"""Points are seen up to this tangent from the first camera's axis."""


class Pair(NamedTuple):
    rows: Array
    second_from_first: Array
    E: Array
    F: Array


def random_motion(rng: np.random.Generator) -> Array:
    """A unit step in any direction, a tilt of about 15 degrees, and any roll."""
    from scipy.spatial.transform import Rotation

    tilt, roll = Rotation.from_rotvec([*rng.normal(0.0, 0.2, 2), 0.0]), rng.uniform(-np.pi, np.pi)
    step = rng.normal(size=3)
    return rigid((Rotation.from_rotvec([0.0, 0.0, roll]) * tilt).as_matrix(), step / np.linalg.norm(step))


def random_points(rng: np.random.Generator, count: int, nearest: float = 4.0, farthest: float = 12.0) -> Array:
    rays = np.column_stack([rng.uniform(-_HALF_VIEW, _HALF_VIEW, (count, 2)), np.ones(count)])
    return rays * rng.uniform(nearest, farthest, (count, 1))


def view_pair(
    rng: np.random.Generator, points: Array, second_from_first: Array, first: Camera = CAMERA, second: Camera = CAMERA
) -> Pair:
    """Matches of (n, 3) points, given in the first camera's frame.

    Each feature is a short stroke on a tilted surface. Its size and angle are those of the stroke's image,
    so the ratio of sizes is the stretch along the feature's direction, and the SIFT constraint is exact.
    """
    R, t = second_from_first[:3, :3], second_from_first[:3, 3]
    turn = rng.uniform(0.0, 2.0 * np.pi, len(points))
    strokes = np.column_stack([np.cos(turn), np.sin(turn), np.zeros(len(points))])
    strokes += points / points[:, 2:] * rng.uniform(-0.7, 0.7, (len(points), 1))
    strokes *= points[:, 2:] * rng.uniform(3.0, 8.0, (len(points), 1)) / first.fx
    one, two = (_seen(first, points, strokes), _seen(second, transform(second_from_first, points), strokes @ R.T))
    rows = np.column_stack([one[:, :2], two[:, :2], one[:, 2], two[:, 2], one[:, 3], two[:, 3]])
    E = np.cross(t, R.T).T
    return Pair(rows, second_from_first, E, np.linalg.inv(second.K).T @ E @ np.linalg.inv(first.K))


def random_pair(rng: np.random.Generator, count: int, first: Camera = CAMERA, second: Camera = CAMERA) -> Pair:
    return view_pair(rng, random_points(rng, count), random_motion(rng), first, second)


def with_noise(rng: np.random.Generator, rows: Array, sigma_px: float) -> Array:
    """Gaussian noise on the positions; on sizes 10%, and on angles 0.1 rad, for each pixel of it."""
    noise = rng.normal(0.0, sigma_px, rows.shape)
    sizes = rows[:, 4:6] * np.exp(0.1 * noise[:, 4:6])
    return np.column_stack([rows[:, :4] + noise[:, :4], sizes, rows[:, 6:] + 0.1 * noise[:, 6:]])


def with_outliers(rng: np.random.Generator, rows: Array, share: float) -> Array:
    """The first rows stay; the last `share` of them are matched to each other's features."""
    wrong = np.arange(round(len(rows) * (1.0 - share)), len(rows))
    spoilt, second = rows.copy(), np.array([2, 3, 5, 7])
    spoilt[np.ix_(wrong, second)] = rows[np.ix_(rng.permutation(wrong), second)]
    return spoilt


def _seen(camera: Camera, points: Array, strokes: Array) -> Array:
    """x, y, size and angle of each stroke's image."""
    focal, rays = np.array([camera.fx, camera.fy]), points[:, :2] / points[:, 2:]
    direction = focal * (strokes[:, :2] - rays * strokes[:, 2:]) / points[:, 2:]
    angle = np.arctan2(direction[:, 1], direction[:, 0])
    return np.column_stack([focal * rays + [camera.cx, camera.cy], np.hypot(*direction.T), angle])
