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

OPTIONS = RansacOptions()
"""The threshold, confidence and iteration cap that every estimator gets: our defaults."""
_LEAST_ITERATIONS = 10
"""The fewest samples that PoseLib and pygcransac draw."""


class Answer(NamedTuple):
    """What a peer found on one pair, and how long that took."""

    E: Array | None
    """The (3, 3) essential matrix, or None if it found none."""
    inliers: Array
    """One flag for each match."""
    ms: float


Peer = Callable[[KnownPair, int], Answer]
"""An estimator of another library, which takes a pair and a seed."""


def peers(ranked: bool) -> dict[str, Peer]:
    """The peers by name. Those that sample the best matches first take part only if the matches are `ranked`."""
    by_name: dict[str, Peer] = {}
    by_name["OpenCV USAC_FAST"] = partial(_opencv, cv2.USAC_FAST)
    by_name["OpenCV MAGSAC"] = partial(_opencv, cv2.USAC_MAGSAC)
    if ranked:
        by_name["OpenCV PROSAC"] = partial(_opencv, cv2.USAC_PROSAC)
    by_name["PoseLib"] = partial(_poselib, False)
    by_name["pygcransac"] = partial(_gcransac, ranked)
    if ranked:
        by_name["PoseLib, best first"] = partial(_poselib, True)
    return by_name


def _timed(call: Callable[..., Any], *arguments: Any, **keywords: Any) -> tuple[Any, float]:
    """A call's result, and its duration in milliseconds."""
    started = perf_counter()
    result = call(*arguments, **keywords)
    return result, 1e3 * (perf_counter() - started)


def _opencv(method: int, pair: KnownPair, seed: int) -> Answer:
    """OpenCV takes no seed, and only one K, so both images' points go to a camera with their mean focal length."""
    focal = (pair.first.fx + pair.first.fy + pair.second.fx + pair.second.fy) / 4.0
    first = focal * pair.first.rays(pair.rows[:, :2])[:, :2]
    second = focal * pair.second.rays(pair.rows[:, 2:4])[:, :2]
    K = np.diag([focal, focal, 1.0])
    (E, inliers), ms = _timed(
        cv2.findEssentialMat, first, second, K, method, OPTIONS.confidence, OPTIONS.threshold, OPTIONS.max_iterations
    )
    return Answer(None if E is None else E[:3], inliers, ms)


def _poselib(best_first: bool, pair: KnownPair, seed: int) -> Answer:
    options = {
        "max_epipolar_error": OPTIONS.threshold,
        "success_prob": OPTIONS.confidence,
        "max_iterations": OPTIONS.max_iterations,
        "min_iterations": _LEAST_ITERATIONS,
        "progressive_sampling": best_first,
        "seed": seed,
    }
    (pose, info), ms = _timed(
        poselib.estimate_relative_pose,
        pair.rows[:, :2].copy(),
        pair.rows[:, 2:4].copy(),
        _poselib_camera(pair.first),
        _poselib_camera(pair.second),
        options,
        {},
    )
    E = np.cross(pose.t, pose.R.T).T  # [t]x R
    return Answer(E, np.array(info["inliers"]), ms)


def _poselib_camera(camera: Camera) -> dict[str, Any]:
    return {"model": "PINHOLE", "width": 0, "height": 0, "params": [camera.fx, camera.fy, camera.cx, camera.cy]}


def _gcransac(ranked: bool, pair: KnownPair, seed: int) -> Answer:
    assert pair.first.size
    assert pair.second.size
    first_width, first_height = pair.first.size
    second_width, second_height = pair.second.size
    (E, inliers), ms = _timed(
        pygcransac.findEssentialMatrix,
        pair.rows[:, :4].copy(),
        pair.first.K,
        pair.second.K,
        first_height,
        first_width,
        second_height,
        second_width,
        probabilities=[],
        threshold=OPTIONS.threshold,
        conf=OPTIONS.confidence,
        max_iters=OPTIONS.max_iterations,
        min_iters=_LEAST_ITERATIONS,
        sampler=int(ranked),
    )
    return Answer(E, inliers, ms)
