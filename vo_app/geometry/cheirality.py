"""The cheirality test: which of an essential matrix's four poses puts the scene in front of both cameras."""

from vo_app.arrays import F32, Array, Mask
from vo_app.geometry import matrix3 as m3
from vo_app.geometry.epipolar import decompose
from vo_app.geometry.matches import ONE, VOTE, X1, X2, Y1, Y2, ZERO, to_float32
from vo_app.geometry.matrix3 import Matrix, Vector
from vo_app.jit import inner, kernel

_CLEAR_PARALLAX_RAD = 1e-3
"""A point with less parallax than this has a smaller vote, as noise may have put it on the wrong side."""


@inner
def _soft_depth_sign(p2: Vector, rotated_p1: Vector, epipolar_normal: Vector) -> float:
    """Near 1 for a point in front of the cameras, near -1 for one behind them, and near 0 without parallax."""
    parallax = m3.dot(m3.cross(p2, rotated_p1), epipolar_normal)
    sign = parallax / (abs(parallax) + F32(_CLEAR_PARALLAX_RAD))
    return sign if abs(sign) <= ONE else ZERO  # A wild outlier may overflow.


@kernel
def pose_of(E: Matrix, data: Array, inliers: Mask) -> tuple[Matrix, Vector]:
    """The R and unit t of E, with x2 = R x1 + t, by a vote of the inliers. No point is too far away to count.

    `data` is that of `Matches`, and `inliers` is (n,).
    """
    R, twisted, t = decompose(m3.normalised(E))
    R32 = to_float32(R)
    twisted32 = to_float32(twisted)
    baseline = (F32(t[0]), F32(t[1]), F32(t[2]))
    same_side = ZERO
    forward = ZERO
    twisted_forward = ZERO
    for i in range(len(inliers)):
        p1 = (data[X1, i], data[Y1, i], ONE)
        p2 = (data[X2, i], data[Y2, i], ONE)
        vote = data[VOTE, i] * F32(inliers[i])
        normal = m3.cross(baseline, p2)
        rotated = m3.apply(R32, p1)
        # Under the right rotation both rays lie on one side of the baseline, even for a point at infinity.
        same_side += vote if m3.dot(m3.cross(baseline, rotated), normal) > ZERO else -vote
        # A point in front of the cameras moves towards t.
        forward += vote * _soft_depth_sign(p2, rotated, normal)
        twisted_forward += vote * _soft_depth_sign(p2, m3.apply(twisted32, p1), normal)
    if same_side < 0.0:
        R = twisted
        forward = twisted_forward
    if forward >= 0.0:
        return R, t
    return R, (-t[0], -t[1], -t[2])
