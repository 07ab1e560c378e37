"""A made-up run for the tests of the tables, the plots, the report and the window."""

from dataclasses import replace

import numpy as np
import pytest

from vo_app.evaluation.metrics import Scores
from vo_app.evaluation.results import ModeResult, RunResult
from vo_app.geometry.poses import rigid


def square_drive(frames):
    """The (frames, 4, 4) poses of a drive 100 m ahead and round three right turns: x right, y down, z forward."""
    corners = np.array([(0, 0, 0), (0, 0, 100), (100, 0, 100), (100, 0, 0), (0, 0, 0)])
    sides_driven = np.arange(frames) * 4 / max(frames, 1)
    positions = [np.interp(sides_driven, range(5), axis) for axis in corners.T]
    return rigid(np.tile(np.eye(3), (frames, 1, 1)), np.transpose(positions))


def mode_result(truth, seed, lost):
    """A mode that drifts to the right and is lost on the rows `lost`. Its drift and costs grow with the seed."""
    rng = np.random.default_rng(seed)
    frames = len(truth)
    estimate = truth.copy()
    estimate[:, 0, 3] += seed * np.linspace(0, 0.5, frames)

    def series(values):
        """The values with NaN for the first frame, which has no step."""
        return np.where(np.arange(frames) == 0, np.nan, values)

    return ModeResult(
        world_from_camera=estimate,
        states=tuple("lost" if row in lost else "tracked" for row in range(frames)),
        matches=series(rng.integers(500, 600, frames)),
        inliers=series(rng.integers(400, 500, frames)),
        iterations=series(10.0 * seed),
        estimator_ms=series(rng.uniform(0.9, 1.1, frames) * seed),
        rotation_error_deg=series(rng.uniform(0.01, 0.05, frames)),
        direction_error_deg=series(rng.lognormal(-1, 1.3, frames)),
        position_error_m=seed * np.linspace(0, 0.5, frames),
        scores=Scores(0.25 * seed, 0.125, 1.5, 0.0125, 0.00002),
    )


@pytest.fixture(scope="session")
def make_result():
    """Makes the result of a square drive whose frames are numbered from 1000."""

    def make(frames=200, modes=("sift", "point"), lost=(), with_truth=True, **changes):
        truth = square_drive(frames)
        results = {name: mode_result(truth, seed, lost) for seed, name in enumerate(modes, 1)}
        if not with_truth:
            errors = ("rotation_error_deg", "direction_error_deg", "position_error_m")
            unknown = dict.fromkeys(errors, np.full(frames, np.nan))
            results = {name: replace(mode, scores=Scores(), **unknown) for name, mode in results.items()}
        result = RunResult(
            name="square",
            synthetic=True,
            scale="truth" if with_truth else "relative",
            alignment="none",
            fps=52.5,
            numbers=1000 + np.arange(frames),
            times_s=1.7e9 + np.arange(frames) / 10,
            truth=truth if with_truth else None,
            up=np.array([0.0, -1.0, 0.0]),
            modes=results,
            settings={"seed": 0, "ransac": {"threshold_px": 0.75}},
        )
        return replace(result, **changes)

    return make
