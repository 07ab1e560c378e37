"""Notices poses whose quaternions were read in the wrong order."""

import numpy as np

from vo_app.arrays import Array
from vo_app.formats.rotations import from_quaternion, to_quaternion
from vo_app.geometry.poses import inverse, rigid, rotation_angle_deg

_FAR_BETTER, _CLEARLY_OFF_DEG = 0.4, 0.5
_MOST_POSES, _STEPS = 400, 10


def order_warnings(doubted: Array, other: Array, name: object) -> list[str]:
    """For two trajectories of one motion, pose by pose. The turns over tenths of it are compared."""
    known = np.flatnonzero(np.isfinite(doubted + other).all(axis=(1, 2)))
    doubted, other = (poses[known[:: 1 + len(known) // _MOST_POSES]] for poses in (doubted, other))
    if len(doubted) < 2:
        return []
    span, quaternions = 1 + len(doubted) // _STEPS, np.array([to_quaternion(pose) for pose in doubted])

    def error_deg(shift: int) -> float:
        poses = rigid(from_quaternion(np.roll(quaternions, shift, axis=1)), doubted[:, :3, 3])
        mine, theirs = (inverse(one[:-span]) @ one[span:] for one in (poses, other))
        return float(rotation_angle_deg(inverse(mine) @ theirs).mean())

    read_deg, swapped_deg = error_deg(0), min(error_deg(1), error_deg(-1))
    if read_deg < _CLEARLY_OFF_DEG or swapped_deg > _FAR_BETTER * read_deg:
        return []
    return [
        f"The quaternions of {name} fit far better with w at the other end (turns differ by {swapped_deg:.2f} "
        f"degrees, not {read_deg:.2f}), so these scores are probably wrong. Add a header that names qx, qy, qz and qw."
    ]
