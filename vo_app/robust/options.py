"""The user's settings for RANSAC, and what the loop makes of them in each mode."""

from dataclasses import asdict, dataclass
from math import inf
from typing import Any, Literal, NamedTuple, get_args

from vo_app.errors import WHOLE, require, require_choice
from vo_app.robust.scoring import Threshold
from vo_app.solvers.problems import Fundamental, Problem

Mode = Literal["sift", "point"]
Sampling = Literal["best_first", "uniform"]
LocalOptimisation = Literal["band", "graph_cut"]

MODES: tuple[Mode, ...] = get_args(Mode)


@dataclass(frozen=True)
class RansacOptions:
    threshold: float = 0.75
    """An inlier's greatest Sampson distance, in pixels."""
    confidence: float = 0.99
    max_iterations: int = 5000
    sampling: Sampling = "best_first"
    local_optimisation: LocalOptimisation = "band"
    """`graph_cut` adds Graph-Cut RANSAC's rounds to the point samples and refinement of `band`."""

    def __post_init__(self) -> None:
        require("threshold", self.threshold, "a positive number of pixels", lambda x: 0.0 < x < inf)
        require("confidence", self.confidence, "between 0 and 1", lambda x: 0.0 < x < 1.0)
        require(
            "max_iterations",
            self.max_iterations,
            "a whole number from 1 to 10^9",
            lambda n: isinstance(n, WHOLE) and 1 <= int(n) <= 10**9,
        )
        require_choice("sampling", self.sampling, Sampling)
        require_choice("local_optimisation", self.local_optimisation, LocalOptimisation)

    def as_keywords(self, mode: Mode, seed: int) -> dict[str, Any]:
        """For the public estimators."""
        return asdict(self) | {"mode": mode, "seed": seed}


class Search(NamedTuple):
    sample_size: int
    tight: Threshold
    """Holds the inliers."""
    coarse: Threshold
    """Ranks the models of minimal samples."""
    rival_share: float
    """A model is optimised locally if its coarse score is this share of the highest yet."""
    payoff: float
    """The share of all-inlier samples that the stopping rule expects to reach the right model."""
    point_samples: int
    """The most that local optimisation draws from a model's coarse inliers."""
    confidence: float
    max_iterations: int
    best_first: bool
    seed: int


class _Tuning(NamedTuple):
    coarse_thresholds: float
    sift_tolerance: float
    rival_share: float
    payoff: float
    point_samples: int


# Each mode at the best of a sweep over the matches of tools/benchmark_estimators.py. Sizes and angles are
# far noisier than positions, so a SIFT sample's model is only right to some tens of thresholds.
_TUNING = {"sift": _Tuning(36.0, 0.22, 0.7, 0.8, 32), "point": _Tuning(4.0, 0.0, 0.8, 1.0, 32)}
_FOUR_SIFT_TUNING = _Tuning(30.0, 0.22, 0.75, 1.0, 24)
"""F has more freedom, so that more of its wrong models look promising."""


def plan_search(problem: Problem, mode: Mode, options: RansacOptions, seed: int) -> Search:
    require_choice("mode", mode, Mode)
    require("seed", seed, "a whole number", lambda n: isinstance(n, WHOLE))
    tuning = _FOUR_SIFT_TUNING if mode == "sift" and isinstance(problem, Fundamental) else _TUNING[mode]
    threshold = float(options.threshold)
    return Search(
        sample_size=problem.sift_sample if mode == "sift" else problem.freedom,
        tight=Threshold(threshold),
        coarse=Threshold(tuning.coarse_thresholds * threshold, tuning.sift_tolerance),
        rival_share=tuning.rival_share,
        payoff=tuning.payoff,
        point_samples=tuning.point_samples,
        confidence=float(options.confidence),
        max_iterations=int(options.max_iterations),
        best_first=options.sampling == "best_first",
        seed=int(seed) % 2**63,
    )
