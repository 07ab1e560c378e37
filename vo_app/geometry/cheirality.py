"""Which of an essential matrix's four poses puts the scene in front of both cameras."""

from vo_app.arrays import Array, Mask
from vo_app.geometry import matrix3 as m3
from vo_app.geometry.epipolar import decompose
from vo_app.geometry.matches import VOTE, rays
from vo_app.geometry.matrix3 import Matrix, Vector
from vo_app.jit import kernel

_CLEAR_PARALLAX = 1e-3
"""In radians. A point with less has a smaller say, as noise may have put it on the wrong side."""


@kernel
def pose_of(E: Matrix, data: Array, inliers: Mask) -> tuple[Matrix, Vector]:
    """R and unit t with x2 = R x1 + t. No point is too far away to count."""
    R, twisted, t = decompose(m3.normalised(E))
    same_side, forward, twisted_forward = 0.0, 0.0, 0.0
    for i in range(len(inliers)):
        if inliers[i]:
            p1, p2 = rays(data, i)
            normal, turned = m3.cross(t, p2), m3.apply(R, p1)
            # Under the right rotation both rays lie on one side of the baseline, even for a point at infinity.
            same_side += data[VOTE, i] * (1.0 if m3.dot(m3.cross(t, turned), normal) > 0.0 else -1.0)
            # And a point in front moves towards t.
            shift = m3.dot(m3.cross(p2, turned), normal)
            forward += data[VOTE, i] * shift / (abs(shift) + _CLEAR_PARALLAX)
            shift = m3.dot(m3.cross(p2, m3.apply(twisted, p1)), normal)
            twisted_forward += data[VOTE, i] * shift / (abs(shift) + _CLEAR_PARALLAX)
    if same_side < 0.0:
        R, forward = twisted, twisted_forward
    return R, t if forward >= 0.0 else (-t[0], -t[1], -t[2])
