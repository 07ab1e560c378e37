"""The demo's road and the drive along it. The world has x right, y down and z forward.

The road runs straight and level for 45 m, turns right, climbs, and turns left. A place on it is given
by `along`, metres from the first camera, and `aside`, metres to the right of the camera's lane.
"""

from functools import cache
from typing import NamedTuple

import cv2
import numpy as np
from numpy.typing import ArrayLike

from vo_app.arrays import Array
from vo_app.geometry.poses import rigid

CAMERA_HEIGHT_M = 1.65
"""The camera's height above the road."""
RATE_HZ = 10.0
"""The frame rate."""
FRAMES = 200
"""The number of frames in the drive."""
DRIVE_M = 155.0
"""The path length of the drive."""
START_M = -10.0
"""Where the street starts, in metres along."""
END_M = 205.0
"""Where the street ends, in metres along: beyond the drive, to give the last frames something to look at."""

TURNS = ((47.0, 75.0, 90.0), (112.0, 140.0, -90.0))
"""Each turn's start and end in metres along, and its angle in degrees to the right."""
STEERING_M = 4.0
"""The distance over which the wheel is turned."""
CLIMB_X_M = (22.2, 32.2, 42.2, 52.2, 62.2)
"""The values of x at which the ground changes its slope."""
CLIMB_M = (0.0, 0.25, 0.75, 1.2, 1.4)
"""The ground's height at each of `CLIMB_X_M`. It stays below the camera's, so that no crest hides anything."""
STOP_S = (11.4, 12.4)
"""The times between which the car stands still."""
BRAKING_S = 2.5
"""How long the car takes to stop, and to regain its speed."""
STOP_LINE_M = 104.0
"""Where the stop line is, in metres along: a little ahead of where the car comes to rest."""
WHEELBASE_M = 2.7
"""The distance between the car's axles, over which the ground sets its pitch."""
SWAY = ((0.25, 11.0), (0.1, 17.0), (0.35, 14.3))
"""The amplitude in degrees, and the wavelength in metres, of the body's rocking in pitch, yaw and roll."""
SAMPLE_M = 0.05
"""The spacing of the samples of the centre line."""


class _CentreLine(NamedTuple):
    """The middle of the camera's lane, as (n,) samples."""

    along_m: Array
    heading_rad: Array
    x_m: Array
    z_m: Array


@cache
def _centre_line() -> _CentreLine:
    along = np.arange(START_M - STEERING_M, END_M + STEERING_M, SAMPLE_M)
    turns_rad = [np.interp(along, (start, end), (0, np.radians(degrees))) for start, end, degrees in TURNS]
    abrupt_heading = np.sum(turns_rad, axis=0)
    window = round(STEERING_M / SAMPLE_M) + 1
    heading = np.convolve(abrupt_heading, np.full(window, 1 / window), "same")
    x = np.cumsum(np.sin(heading)) * SAMPLE_M
    z = np.cumsum(np.cos(heading)) * SAMPLE_M
    return _CentreLine(along, heading, x, z - np.interp(0.0, along, z))


def _heading_rad(along: ArrayLike) -> Array:
    """Return the road's direction, clockwise from z."""
    line = _centre_line()
    return np.interp(np.asarray(along, float), line.along_m, line.heading_rad)


def ground_y(x: ArrayLike) -> Array:
    """Return the world's y of the ground, which depends on x alone."""
    return CAMERA_HEIGHT_M - np.interp(np.asarray(x, float), CLIMB_X_M, CLIMB_M)


def place(along: ArrayLike, aside: ArrayLike = 0.0) -> Array:
    """Return the (..., 3) points on the ground at places on the road. `along` and `aside` are broadcast."""
    line = _centre_line()
    along = np.asarray(along, float)
    aside = np.asarray(aside, float)
    heading = _heading_rad(along)
    x = np.interp(along, line.along_m, line.x_m) + np.cos(heading) * aside
    z = np.interp(along, line.along_m, line.z_m) - np.sin(heading) * aside
    return np.stack([x, ground_y(x), z], axis=-1)


def drive() -> Array:
    """Return the (FRAMES, 4, 4) `world_from_camera` of the drive. The first is the identity."""
    times_s = np.arange(FRAMES - 1) / RATE_HZ
    stop_start_s, stop_end_s = STOP_S
    from_stop_s = np.maximum(stop_start_s - times_s, times_s - stop_end_s)
    relative_speeds = np.sin(np.pi / 2 * np.clip(from_stop_s / BRAKING_S, 0, 1)) ** 2
    distances_m = np.concatenate([[0.0], np.cumsum(relative_speeds)]) * DRIVE_M / relative_speeds.sum()
    return np.array([_camera_at(along) for along in distances_m])


def _camera_at(along: float) -> Array:
    """Return the (4, 4) `world_from_camera` of the car at a place: it follows the road, and its body rocks."""
    rear, front = place([along - WHEELBASE_M / 2, along + WHEELBASE_M / 2])
    pitch_rad = np.arcsin((rear[1] - front[1]) / WHEELBASE_M)
    sway_rad = [np.radians(degrees) * np.sin(2 * np.pi * along / wavelength_m) for degrees, wavelength_m in SWAY]
    yaw = _rotation([0.0, float(_heading_rad(along)), 0.0])
    pitch = _rotation([pitch_rad, 0.0, 0.0])
    world_from_chassis = yaw @ pitch
    chassis_from_camera = _rotation(sway_rad)
    down = world_from_chassis[:, 1]
    return rigid(world_from_chassis @ chassis_from_camera, place(along) - CAMERA_HEIGHT_M * down)


def _rotation(rotation_vector: list[float]) -> Array:
    """Return the (3, 3) rotation of a rotation vector.

    `so3_exp` differs from this only by rounding, but that is enough to change the demo's frames.
    """
    matrix, _ = cv2.Rodrigues(np.array(rotation_vector, float))
    return matrix
