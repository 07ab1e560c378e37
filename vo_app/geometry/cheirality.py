"""Which of an essential matrix's four poses puts the scene in front of both cameras."""

from vo_app.arrays import F32, Array, Mask
from vo_app.geometry import matrix3 as m3
from vo_app.geometry.epipolar import decompose
from vo_app.geometry.matches import ONE, VOTE, X1, X2, Y1, Y2, ZERO, narrow
from vo_app.geometry.matrix3 import Matrix, Vector
from vo_app.jit import inner, kernel

_CLEAR_PARALLAX = 1e-3
"""In radians. A point with less has a smaller say, as noise may have put it on the wrong side."""


@inner
def _shift(p2: Vector, turned: Vector, normal: Vector) -> float:
    shift = m3.dot(m3.cross(p2, turned), normal)
    share = shift / (abs(shift) + F32(_CLEAR_PARALLAX))
    return share if abs(share) <= ONE else ZERO  # A wild outlier may overflow.


@kernel
def pose_of(E: Matrix, data: Array, inliers: Mask) -> tuple[Matrix, Vector]:
    """R and unit t with x2 = R x1 + t. No point is too far away to count."""
    R, twisted, t = decompose(m3.normalised(E))
    one, other, way = narrow(R), narrow(twisted), (F32(t[0]), F32(t[1]), F32(t[2]))
    same_side = forward = twisted_forward = ZERO
    for i in range(len(inliers)):
        p1, p2, vote = (data[X1, i], data[Y1, i], ONE), (data[X2, i], data[Y2, i], ONE), data[VOTE, i] * F32(inliers[i])
        normal, turned = m3.cross(way, p2), m3.apply(one, p1)
        # Under the right rotation both rays lie on one side of the baseline, even for a point at infinity.
        same_side += vote if m3.dot(m3.cross(way, turned), normal) > ZERO else -vote
        # And a point in front moves towards t.
        forward += vote * _shift(p2, turned, normal)
        twisted_forward += vote * _shift(p2, m3.apply(other, p1), normal)
    if same_side < 0.0:
        R, forward = twisted, twisted_forward
    return R, t if forward >= 0.0 else (-t[0], -t[1], -t[2])
