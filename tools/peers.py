"""Other estimators of E, at their best settings, behind one signature.

Each gets the same matches, threshold, confidence and iteration cap. Only its own call is timed: our code
turns its E into a pose afterwards, for free.
"""

from collections.abc import Callable
from functools import partial
from time import perf_counter
from typing import Any, NamedTuple

import cv2
import numpy as np
import poselib
import pygcransac

from vo_app.arrays import Array
from vo_app.evaluation.two_view import KnownPair
from vo_app.geometry.camera import Camera
from vo_app.robust.options import RansacOptions

RULES = RansacOptions()
_LEAST_ITERATIONS = 10


class Answer(NamedTuple):
    E: Array | None
    inliers: Array
    ms: float


Peer = Callable[[KnownPair, int], Answer]
"""Takes a pair and a seed."""


def peers(ranked: bool) -> dict[str, Peer]:
    """Best-first sampling is for ranked rows only."""
    methods = {"USAC_FAST": cv2.USAC_FAST, "MAGSAC": cv2.USAC_MAGSAC} | ({"PROSAC": cv2.USAC_PROSAC} if ranked else {})
    found: dict[str, Peer] = {f"OpenCV {name}": partial(_opencv, method) for name, method in methods.items()}
    found |= {"PoseLib": partial(_poselib, False), "pygcransac": partial(_gcransac, ranked)}
    return found | ({"PoseLib, best first": partial(_poselib, True)} if ranked else {})


def _timed(call: Callable[..., Any], *arguments: Any, **keywords: Any) -> tuple[Any, float]:
    started = perf_counter()
    return call(*arguments, **keywords), 1e3 * (perf_counter() - started)


def _opencv(method: int, pair: KnownPair, seed: int) -> Answer:
    """It takes one K, so both images' points go to a camera with their mean focal length. It takes no seed."""
    focal = (pair.first.fx + pair.first.fy + pair.second.fx + pair.second.fy) / 4.0
    first, second = (
        focal * pair.first.rays(pair.rows[:, :2])[:, :2],
        focal * pair.second.rays(pair.rows[:, 2:4])[:, :2],
    )
    rules = method, RULES.confidence, RULES.threshold, RULES.max_iterations
    (E, inliers), ms = _timed(cv2.findEssentialMat, first, second, np.diag([focal, focal, 1.0]), *rules)
    return Answer(None if E is None else E[:3], inliers, ms)


def _poselib(best_first: bool, pair: KnownPair, seed: int) -> Answer:
    def described(c: Camera) -> dict[str, Any]:
        return {"model": "PINHOLE", "width": 0, "height": 0, "params": [c.fx, c.fy, c.cx, c.cy]}

    options = {
        "max_epipolar_error": RULES.threshold,
        "success_prob": RULES.confidence,
        "max_iterations": RULES.max_iterations,
        "min_iterations": _LEAST_ITERATIONS,
        "progressive_sampling": best_first,
        "seed": seed,
    }
    points, cameras = ((pair.rows[:, :2].copy(), pair.rows[:, 2:4].copy()), map(described, (pair.first, pair.second)))
    (pose, info), ms = _timed(poselib.estimate_relative_pose, *points, *cameras, options, {})
    return Answer(np.cross(pose.t, pose.R.T).T, np.array(info["inliers"]), ms)


def _gcransac(ranked: bool, pair: KnownPair, seed: int) -> Answer:
    assert pair.first.size and pair.second.size
    (E, inliers), ms = _timed(
        pygcransac.findEssentialMatrix,
        pair.rows[:, :4].copy(),
        pair.first.K,
        pair.second.K,
        *pair.first.size[::-1],
        *pair.second.size[::-1],
        probabilities=[],
        threshold=RULES.threshold,
        conf=RULES.confidence,
        max_iters=RULES.max_iterations,
        min_iters=_LEAST_ITERATIONS,
        sampler=int(ranked),
    )
    return Answer(E, inliers, ms)
