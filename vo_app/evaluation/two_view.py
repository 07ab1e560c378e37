"""Runs a two-view estimator on matches with known geometry, and measures its errors."""

from math import nan
from time import perf_counter
from typing import Literal, NamedTuple, get_args

import numpy as np

from vo_app.arrays import Array
from vo_app.geometry import matrix3 as m3
from vo_app.geometry.camera import Camera
from vo_app.geometry.cheirality import pose_of
from vo_app.geometry.poses import angle_between_deg, rotation_angle_deg
from vo_app.robust.estimators import Estimate, estimate_essential, estimate_focal, estimate_fundamental
from vo_app.robust.options import Mode, RansacOptions
from vo_app.robust.preparation import prepare

ProblemName = Literal["essential", "fundamental", "focal"]
PROBLEMS: tuple[ProblemName, ...] = get_args(ProblemName)
"""The names of the two-view problems."""

FAILED_DEG = 180.0
"""The error of a pair for which there is no model."""
_AUC_LIMIT_DEG = 5.0
"""The pose error up to which the area under the curve is taken."""
_SAME_FOCAL = 0.05
"""Two focal lengths count as one if they differ by at most this share."""


class KnownPair(NamedTuple):
    """The matches of two images, with their true cameras and relative pose."""

    rows: Array
    """(n, 8) matches in pixels."""
    first: Camera
    second: Camera
    second_from_first: Array
    """(4, 4)."""

    @property
    def shares_focal(self) -> bool:
        """Whether the focal lengths are close enough for the problem that assumes only one."""
        return abs(self.second.fx / self.first.fx - 1.0) <= _SAME_FOCAL


class Trial(NamedTuple):
    """The errors and the cost of one run of an estimator."""

    rotation_deg: float
    translation_deg: float
    """The error of the translation's direction."""
    focal_error: float
    """The relative error of the focal length; NaN unless one was asked for and found."""
    ms: float
    iterations: int
    inliers: int


def try_pair(pair: KnownPair, problem: ProblemName, mode: Mode, options: RansacOptions, seed: int) -> Trial:
    """Run and time an estimator on a pair. An F is judged by the pose that it gives with the true intrinsics."""
    rows, first, second, _ = pair
    arguments = options.as_keywords(mode, seed)
    K1 = first.K
    K2 = second.K
    if problem == "focal":  # It takes one principal point.
        rows = rows + np.array([0, 0, first.cx - second.cx, first.cy - second.cy, 0, 0, 0, 0])
        K2[:2, 2] = K1[:2, 2]
    started = perf_counter()
    if problem == "essential":
        found = estimate_essential(rows, K1, K2, **arguments)
    elif problem == "fundamental":
        found = estimate_fundamental(rows, **arguments)
    else:
        found = estimate_focal(rows, K1[:2, 2], **arguments)
    ms = 1e3 * (perf_counter() - started)
    E = found.E if found.F is None else K2.T @ found.F @ K1
    errors = pose_errors_deg(pair, E, found.inliers)
    return Trial(*errors, _focal_error(pair, found), ms, found.iterations, int(found.inliers.sum()))


def pose_errors_deg(pair: KnownPair, E: Array | None, inliers: Array) -> tuple[float, float]:
    """The errors of the rotation and of the translation's direction, for the essential matrix nearest to E."""
    if E is None:
        return FAILED_DEG, FAILED_DEG
    u, _, vt = np.linalg.svd(E)
    nearest_essential = u[:, :2] @ vt[:2]
    data = prepare(pair.rows, pair.first, pair.second).data
    R, t = pose_of(m3.from_array(nearest_essential), data, np.ravel(inliers).astype(bool))
    rotation_deg = rotation_angle_deg(m3.to_array(R) @ pair.second_from_first[:3, :3].T)
    translation_deg = angle_between_deg(np.array(t), pair.second_from_first[:3, 3])
    return float(rotation_deg), float(translation_deg)


def area_under_curve(pose_errors_deg: Array) -> float:
    """The area under the share of pairs against the pose error, up to 5 degrees, from 0 to 1."""
    return float(np.mean(np.maximum(0.0, 1.0 - np.asarray(pose_errors_deg) / _AUC_LIMIT_DEG)))


def _focal_error(pair: KnownPair, found: Estimate) -> float:
    """The relative error against the mean of both cameras' focal lengths, or NaN if none was found."""
    true = (pair.first.fx + pair.first.fy + pair.second.fx + pair.second.fy) / 4.0
    return nan if found.focal is None else abs(found.focal / true - 1.0)


class PairRecord(NamedTuple):
    """One trial of the benchmark, with the names of its two images and the solver that it ran."""

    group: str
    """The label by which pairs are summed up, such as `distance 2`."""
    first: str
    second: str
    problem: ProblemName
    mode: Mode
    matches: int
    trial: Trial


def columns_of(records: list[PairRecord]) -> dict[str, Array]:
    """Each field of the records' trials as an (n,) array, by its name."""
    values = np.array([record.trial for record in records], float).reshape(-1, len(Trial._fields))
    return dict(zip(Trial._fields, values.T, strict=True))
