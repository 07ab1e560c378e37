"""The demo's road and the drive along it. The world has x right, y down and z forward.

The road runs straight and level for 45 m, turns right, climbs, and turns left. A place on it is given
by `along`, metres from the first camera, and `aside`, metres to the right of the camera's lane.
"""

from functools import cache

import cv2
import numpy as np
from numpy.typing import ArrayLike

from vo_app.arrays import Array
from vo_app.geometry.poses import rigid

CAMERA_HEIGHT_M = 1.65
RATE_HZ = 10.0
FRAMES = 200
DRIVE_M = 155.0
START_M, END_M = -10.0, 205.0
"""The street reaches beyond the drive, to give the last frames something to look at."""

TURNS = ((47.0, 75.0, 90.0), (112.0, 140.0, -90.0))
"""From and to in metres along, and degrees to the right."""
STEERING_M = 4.0
"""The distance over which the wheel is turned."""
CLIMB_X_M, CLIMB_M = (22.2, 32.2, 42.2, 52.2, 62.2), (0.0, 0.25, 0.75, 1.2, 1.4)
"""The ground's height by x. It stays below the camera's, so that no crest hides anything."""
STOP_S, BRAKING_S = (11.4, 12.4), 2.5
STOP_LINE_M = 104.0
"""A little ahead of where the car comes to rest."""
WHEELBASE_M = 2.7
SWAY = ((0.25, 11.0), (0.1, 17.0), (0.35, 14.3))
"""Degrees, and wavelength in metres, of the body's rocking in pitch, yaw and roll."""
SAMPLE_M = 0.05


@cache
def _centre_line() -> tuple[Array, Array, Array, Array]:
    """Samples of distance along, heading in radians, x and z."""
    along = np.arange(START_M - STEERING_M, END_M + STEERING_M, SAMPLE_M)
    sharp = np.sum([np.interp(along, span, (0, np.radians(degrees))) for *span, degrees in TURNS], axis=0)
    window = round(STEERING_M / SAMPLE_M) + 1
    heading = np.convolve(sharp, np.full(window, 1 / window), "same")
    x, z = np.cumsum([np.sin(heading), np.cos(heading)], axis=1) * SAMPLE_M
    return along, heading, x, z - np.interp(0.0, along, z)


def _heading_rad(along: ArrayLike) -> Array:
    """The road's direction, clockwise from z."""
    samples, heading, _, _ = _centre_line()
    return np.interp(np.asarray(along, float), samples, heading)


def ground_y(x: ArrayLike) -> Array:
    return CAMERA_HEIGHT_M - np.interp(np.asarray(x, float), CLIMB_X_M, CLIMB_M)


def place(along: ArrayLike, aside: ArrayLike = 0.0) -> Array:
    """(..., 3) points on the ground."""
    samples, _, xs, zs = _centre_line()
    along, aside, heading = np.asarray(along, float), np.asarray(aside, float), _heading_rad(along)
    x = np.interp(along, samples, xs) + np.cos(heading) * aside
    z = np.interp(along, samples, zs) - np.sin(heading) * aside
    return np.stack([x, ground_y(x), z], axis=-1)


def drive() -> Array:
    """(FRAMES, 4, 4) `world_from_camera`, the first the identity."""
    times = np.arange(FRAMES - 1) / RATE_HZ
    from_stop = np.maximum(STOP_S[0] - times, times - STOP_S[1])
    speeds = np.sin(np.pi / 2 * np.clip(from_stop / BRAKING_S, 0, 1)) ** 2
    distances = np.concatenate([[0.0], np.cumsum(speeds)]) * DRIVE_M / speeds.sum()
    return np.array([_camera_at(along) for along in distances])


def _camera_at(along: float) -> Array:
    rear, front = place([along - WHEELBASE_M / 2, along + WHEELBASE_M / 2])
    pitch = np.arcsin((rear[1] - front[1]) / WHEELBASE_M)
    sway = [np.radians(degrees) * np.sin(2 * np.pi * along / wavelength) for degrees, wavelength in SWAY]
    turns = [0.0, _heading_rad(along), 0.0], [pitch, 0.0, 0.0], sway
    yawed, pitched, rocked = (cv2.Rodrigues(np.array(turn, float))[0] for turn in turns)
    level = yawed @ pitched
    return rigid(level @ rocked, place(along) - CAMERA_HEIGHT_M * level[:, 1])
