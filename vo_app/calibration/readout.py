"""A rolling shutter: each row of a frame is taken a little later than the one before.

With the camera's velocity known, a keypoint can be moved to where it was when the middle row was taken. The readout
time is found by a search over the cost that this leaves.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from vo_app.arrays import Array
from vo_app.geometry.camera import Camera, likely_size
from vo_app.geometry.lens import distort

_PROBE_SHARE = 0.5
"""The first readout time that is tried, as a share of the time between frames."""
_PROBE_MULTIPLES = np.array([0.0, 0.4, 1.0, 1.5, 2.0])
"""The multiples of that which are tried in the best direction."""
_CLEAR_GAIN = 0.03
"""A readout must lower the cost by this share. Footage from global shutters gains less."""
_UNUSUAL_GAIN = 2.5 * _CLEAR_GAIN
"""The same for a readout that does not run from the top down."""


class Readout(NamedTuple):
    """How a rolling shutter sweeps the picture."""

    seconds: float
    """From the first row to the last; negative if the picture was turned over."""
    axis: int = 1
    """The pixel coordinate along which time passes: 1 for y, or 0 for x if the picture was turned upright."""


class RowMotion(NamedTuple):
    """When n keypoints were taken within their frames, and how they were moving."""

    pixels: Array
    """(n, 2), undistorted."""
    offsets: Array
    """(n, 2): how far from the middle of the picture they were detected, as a share of its width and height."""
    flows: Array
    """(n, 2) pixels per second."""

    def corrected(self, readout: Readout) -> Array:
        """(n, 2): where they were when the middle of the picture was taken."""
        return self.pixels - readout.seconds * self.offsets[:, readout.axis, None] * self.flows


def row_motion(camera: Camera, pixels: Array, inverse_distances: Array, velocities: Array) -> RowMotion:
    """For (n, 2) undistorted pixels, seen with (n, 6) angular and linear velocities in the camera's axes."""
    rays = camera.rays(pixels)
    inverse_depths = inverse_distances * np.linalg.norm(rays, axis=1)
    ray_rates = np.cross(rays, velocities[:, :3]) - inverse_depths[:, None] * velocities[:, 3:]
    flows = (ray_rates[:, :2] - rays[:, :2] * ray_rates[:, 2:]) * (camera.fx, camera.fy)
    offsets = (distort(camera, rays) + 0.5) / likely_size(camera) - 0.5
    return RowMotion(pixels, offsets, np.nan_to_num(flows))


def best_direction(cost: Callable[[Readout], float], seconds: float) -> Readout:
    """The readout of a known duration. It runs from the top down unless another direction is clearly better."""

    def handicapped(readout: Readout) -> float:
        return cost(readout) * (1.0 if readout == Readout(seconds) else 1.0 + _CLEAR_GAIN)

    return min(_directions(seconds), key=handicapped)


def search_readout(cost: Callable[[Readout], float], frame_interval_s: float) -> Readout | None:
    """The readout with the least cost; None if that is not clearly less than a global shutter's."""
    probe_s = _PROBE_SHARE * frame_interval_s
    costs = {readout: cost(readout) for readout in _directions(probe_s)}
    probe = min(costs, key=costs.__getitem__)
    trials = [Readout(multiple * probe.seconds, probe.axis) for multiple in _PROBE_MULTIPLES.tolist()]
    curve = [costs[trial] if trial in costs else cost(trial) for trial in trials]
    least_gain = _CLEAR_GAIN if probe == Readout(probe_s) else _UNUSUAL_GAIN
    if min(curve) > (1.0 - least_gain) * curve[0]:
        return None
    return Readout(_parabola_minimum(_PROBE_MULTIPLES, curve) * probe.seconds, probe.axis)


def _directions(seconds: float) -> list[Readout]:
    """Downwards, upwards, rightwards and leftwards."""
    return [Readout(sign * seconds, axis) for axis in (1, 0) for sign in (1.0, -1.0)]


def _parabola_minimum(positions: Array, values: list[float]) -> float:
    """Where the parabola through the three samples around the least one is lowest, within their span."""
    first = int(np.clip(np.argmin(values) - 1, 0, len(values) - 3))
    around = slice(first, first + 3)
    parabola = np.polyfit(positions[around], values[around], 2)
    fine = np.linspace(positions[first], positions[first + 2], 101)
    return float(fine[np.polyval(parabola, fine).argmin()])
