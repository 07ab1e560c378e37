"""Notices poses whose quaternions were read in the wrong order."""

import numpy as np

from vo_app.arrays import Array
from vo_app.formats.reading.rotations import from_quaternion, to_quaternion
from vo_app.geometry.poses import inverse, rigid, rotation_angle_deg

_FAR_BETTER = 0.4
"""The other order is suggested only if its error is at most this share of the error as read."""
_CLEARLY_OFF_DEG = 0.5
"""A smaller mean rotation error than this raises no warning."""
_MOST_POSES = 400
"""Longer trajectories are subsampled to at most this many poses."""
_PARTS = 10
"""Relative rotations are compared over spans of one such part of the trajectory."""


def order_warnings(suspect: Array, reference: Array, name: object) -> list[str]:
    """A warning if the `suspect` poses fit the `reference` far better with w at the other end of their quaternions.

    Both are paired (n, 4, 4) stacks of one motion. `name` is the suspect's file.
    """
    known = np.flatnonzero(np.isfinite(suspect + reference).all(axis=(1, 2)))
    rows = known[:: 1 + len(known) // _MOST_POSES]
    if len(rows) < 2:
        return []
    suspect = suspect[rows]
    span = 1 + len(rows) // _PARTS
    reference_motions = _motions(reference[rows], span)
    quaternions = np.array([to_quaternion(pose) for pose in suspect])

    def error_deg(shift: int) -> float:
        poses = rigid(from_quaternion(np.roll(quaternions, shift, axis=1)), suspect[:, :3, 3])
        return float(rotation_angle_deg(inverse(_motions(poses, span)) @ reference_motions).mean())

    read_deg = error_deg(0)
    swapped_deg = min(error_deg(1), error_deg(-1))
    if read_deg < _CLEARLY_OFF_DEG or swapped_deg > _FAR_BETTER * read_deg:
        return []
    return [
        f"The quaternions of {name} fit far better with w at the other end (turns differ by {swapped_deg:.2f} "
        f"degrees, not {read_deg:.2f}), so these scores are probably wrong. Add a header that names qx, qy, qz and qw."
    ]


def _motions(poses: Array, span: int) -> Array:
    """The relative poses between the rows of an (n, 4, 4) stack that are `span` apart."""
    return inverse(poses[:-span]) @ poses[span:]
