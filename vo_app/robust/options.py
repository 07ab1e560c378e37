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
"""The kinds of minimal sample: SIFT matches with their sizes and angles, or points alone."""


@dataclass(frozen=True)
class RansacOptions:
    """The settings of RANSAC that a user can change. They are checked on construction."""

    threshold: float = 0.75
    """An inlier's greatest Sampson distance, in pixels."""
    confidence: float = 0.99
    """RANSAC stops once it has drawn a sample free of outliers with this probability."""
    max_iterations: int = 5000
    """The most minimal samples to draw."""
    sampling: Sampling = "best_first"
    """`best_first` is PROSAC, which starts with the top matches; `uniform` draws from all alike."""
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
        """These options, the mode and the seed, as keyword arguments of the public estimators."""
        return asdict(self) | {"mode": mode, "seed": seed}


class Search(NamedTuple):
    """The parameters of one run of RANSAC, in the types that its kernels take."""

    sample_size: int
    """The number of matches in a minimal sample."""
    tight: Threshold
    """The threshold of the inliers."""
    coarse: Threshold
    """The wider threshold that ranks the models of minimal samples."""
    rival_share: float
    """A model is optimised locally if its coarse score is this share of the highest yet."""
    payoff: float
    """The share of all-inlier samples that the stopping rule expects to reach the right model."""
    point_samples: int
    """The most point samples that local optimisation draws from a model's coarse inliers."""
    confidence: float
    max_iterations: int
    best_first: bool
    """Whether to sample as PROSAC does, or else uniformly."""
    seed: int


class _Tuning(NamedTuple):
    """The parameters of `Search` that depend on the mode.

    Each mode is at the best of a sweep over the matches of tools/benchmark_estimators.py.
    """

    coarse_thresholds: float
    """The width of the coarse threshold, as a multiple of the inliers' threshold."""
    sift_tolerance: float
    rival_share: float
    payoff: float
    point_samples: int


_POINT_TUNING = _Tuning(coarse_thresholds=4.0, sift_tolerance=0.0, rival_share=0.8, payoff=1.0, point_samples=32)
"""The tuning for point samples."""
_THREE_SIFT_TUNING = _Tuning(coarse_thresholds=36.0, sift_tolerance=0.22, rival_share=0.7, payoff=0.8, point_samples=32)
"""The tuning for three SIFT matches.

Sizes and angles are far noisier than positions, so a SIFT sample's model is only right to some tens of thresholds.
"""
_FOUR_SIFT_TUNING = _Tuning(coarse_thresholds=30.0, sift_tolerance=0.22, rival_share=0.75, payoff=1.0, point_samples=24)
"""The tuning for F from four SIFT matches. F has more freedom, so that more of its wrong models look promising."""


def _tuning_for(problem: Problem, mode: Mode) -> _Tuning:
    if mode == "point":
        return _POINT_TUNING
    return _FOUR_SIFT_TUNING if isinstance(problem, Fundamental) else _THREE_SIFT_TUNING


def plan_search(problem: Problem, mode: Mode, options: RansacOptions, seed: int) -> Search:
    """Check the mode and the seed, and combine the user's options with the mode's tuning."""
    require_choice("mode", mode, Mode)
    require("seed", seed, "a whole number", lambda n: isinstance(n, WHOLE))
    tuning = _tuning_for(problem, mode)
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
