"""A rolling shutter: each row of a frame is taken a little later than the one before.

Knowing how the camera moved, a keypoint can be put back to where it was when the middle row was taken. The readout
time is the one with which the adjustment then fits best.
"""

from itertools import islice
from typing import NamedTuple

import numpy as np

from vo_app.arrays import Array
from vo_app.geometry.camera import Camera
from vo_app.geometry.lens import distort
from vo_app.mapping.adjustment.bundle import Options
from vo_app.mapping.adjustment.selection import Selection
from vo_app.mapping.map import Map
from vo_app.mapping.table import NONE
from vo_app.mapping.trajectory import Trajectory

_LONGEST_INTERVAL_S = 0.15
"""Frames further apart do not tell how the camera moved during one."""
_WINDOW, _STEPS, _PROBE = 40, 3, 0.5
"""The test takes so many keyframes, and tries this share of the time between frames."""
_LEAST_KEYFRAMES = 6
"""With fewer, a made-up readout can fit their noise."""
_CLEAR_GAIN, _UNUSUAL = 0.03, 2.5
"""Of the cost: footage from global shutters gains less. A readout that does not run downwards must gain more."""
_AT_ONCE = 100_000


class Readout(NamedTuple):
    seconds: float
    """From the first row to the last; negative if the picture was turned over."""
    axis: int = 1
    """Of the pixel coordinate along which time passes: 0 if the picture was turned upright."""


class Shutter:
    """It keeps the keypoints as they were found, so that it can correct them anew."""

    def __init__(self, world: Map, trajectory: Trajectory, camera: Camera) -> None:
        self._world, self._trajectory, self._camera = world, trajectory, camera
        self._found: tuple[Array, Array] | None = None

    def estimate(self, chosen: Array, options: Options, given_s: float | None, settled: bool) -> Readout | None:
        """From the `chosen` landmarks, where the camera's motion varies most. Of a given time, only the direction."""
        world, interval_s = self._world, float(np.median(np.abs(np.diff(self._trajectory.times_s))))
        if (
            given_s == 0.0
            or len(world.keyframes) < (2 if given_s else _LEAST_KEYFRAMES)
            or not 0.0 < interval_s <= _LONGEST_INTERVAL_S
        ):
            return None
        velocities = self._trajectory.velocities(_LONGEST_INTERVAL_S, settled)[self._trajectory.rows_of_keyframes()]
        changes = np.minimum(np.linalg.norm(np.diff(velocities[:, :3], axis=0, prepend=0.0), axis=1), 1.0)
        window = np.arange(len(changes))[np.convolve(changes, np.ones(min(_WINDOW, len(changes))), "valid").argmax() :][
            :_WINDOW
        ]
        landmarks = np.intersect1d(world.seen_from(window), np.flatnonzero(chosen))
        selection = Selection(world, window, landmarks, window[:0], alone=True)
        seen, rows, bundle = world.observations, selection.rows, selection.bundle
        if not len(rows):
            return None
        pixels, keyframes = (seen.keypoint if self._found is None else self._found[0])[rows, :2], seen.keyframe[rows]
        lags, flows = self._motion(pixels, seen.landmark[rows], world.keyframes.pose[keyframes], velocities[keyframes])

        def cost(readout: Readout) -> float:
            bundle.state = start
            bundle.see_at(pixels - readout.seconds * lags[:, readout.axis, None] * flows)
            list(islice(bundle.steps(options), _STEPS))
            return bundle.cost(bundle.state, options)

        start = bundle.state
        cost(Readout(0.0))
        start, probe_s = bundle.state, given_s or _PROBE * interval_s
        plain = cost(Readout(0.0))
        costs = {one: cost(one) for one in (Readout(sign * probe_s, axis) for axis in (1, 0) for sign in (1.0, -1.0))}
        if given_s:
            return min(costs, key=lambda one: costs[one] * (1.0 if one == Readout(given_s) else 1.0 + _CLEAR_GAIN))
        best = min(costs, key=costs.__getitem__)
        shares = np.array([0.0, 0.4, 1.0, 1.5, 2.0])
        curve = [
            plain,
            *(costs[best] if k == 1.0 else cost(best._replace(seconds=k * best.seconds)) for k in shares[1:]),
        ]
        if min(curve) > (1.0 - _CLEAR_GAIN * (1 if best == Readout(probe_s) else _UNUSUAL)) * plain:
            return None
        near = slice(first := int(np.clip(np.argmin(curve) - 1, 0, 2)), first + 3)
        fine = np.linspace(shares[near][0], shares[near][-1], 101)
        return best._replace(
            seconds=float(fine[np.polyval(np.polyfit(shares[near], curve[near], 2), fine).argmin()] * best.seconds)
        )

    def correct(self, readout: Readout, settled: bool) -> None:
        world, trajectory = self._world, self._trajectory
        seen, sighted = world.observations, trajectory.sightings
        self._found = self._found or (seen.keypoint[:, :2].copy(), sighted.pixel[:, :2].copy())
        poses, velocities = trajectory.poses(settled), trajectory.velocities(_LONGEST_INTERVAL_S, settled)
        tables = (
            (seen.keypoint, seen.landmark, trajectory.rows_of_keyframes()[seen.keyframe]),
            (sighted.pixel, sighted.landmark, sighted.frame),
        )
        for found, (pixels, landmarks, frames) in zip(self._found, tables, strict=True):
            known = np.flatnonzero(landmarks != NONE)
            for rows in np.split(known, range(_AT_ONCE, len(known), _AT_ONCE)):
                lags, flows = self._motion(found[rows], landmarks[rows], poses[frames[rows]], velocities[frames[rows]])
                pixels[rows, :2] = found[rows] - readout.seconds * lags[:, readout.axis, None] * flows

    def _motion(self, pixels: Array, landmarks: Array, poses: Array, velocities: Array) -> tuple[Array, Array]:
        """(n, 2) each: how far from the picture's middle they were found, as a share of it; and pixels per second."""
        camera, world, rays = self._camera, self._world, self._camera.rays(pixels)
        points, hosts = world.landmarks.point[landmarks], world.landmarks.host[landmarks]
        towards = points[:, :3] + points[:, 3:] * (world.keyframes.pose[hosts, :3, 3] - poses[:, :3, 3])
        nearness = (
            points[:, 3:] * np.linalg.norm(rays, axis=1, keepdims=True) / np.linalg.norm(towards, axis=1, keepdims=True)
        )
        change = np.cross(rays, velocities[:, :3]) - nearness * velocities[:, 3:]
        size = camera.size or (2.0 * camera.cx + 1.0, 2.0 * camera.cy + 1.0)
        flows = (change[:, :2] - rays[:, :2] * change[:, 2:]) * (camera.fx, camera.fy)
        return (distort(camera, rays) + 0.5) / size - 0.5, np.nan_to_num(flows)
