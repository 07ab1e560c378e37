"""The two modes on the same matches: what each attempt cost, and what it would have found in less time."""

from collections import defaultdict
from dataclasses import replace
from typing import Literal, NamedTuple, get_args

import numpy as np

from vo_app.arrays import Array
from vo_app.evaluation.two_view import KnownPair, Trial, try_pair
from vo_app.robust.options import MODES, Mode, RansacOptions

Filter = Literal["filtered", "unfiltered"]
FILTERS: tuple[Filter, ...] = get_args(Filter)
"""The sets of matches that are compared: the tracker's, and every nearest neighbour."""
RIGHT_DEG = 5.0
"""A pose is right if its rotation and its direction of travel are both within this of the reference."""
_FEWEST_ITERATIONS = 4
"""The lowest limit on the iterations of a trial that is cut short."""
_LIMIT_FACTOR = 3
"""Each trial that is cut short is allowed this many times fewer iterations than the next."""


class Case(NamedTuple):
    """A kind of image pair: how its matches were chosen, and how many frames apart its images are."""

    matches: Filter
    distance: int


class Attempt(NamedTuple):
    """The trials of one mode and seed on one pair."""

    case: Case
    mode: Mode
    seed: int
    match_count: int
    inlier_ratio: float
    """The most inliers that any attempt on the pair found, over the matches. So both modes have the same."""
    trials: tuple[Trial, ...]
    """Runs with ever more iterations allowed. The last was not cut short."""

    @property
    def last(self) -> Trial:
        """The trial that was not cut short."""
        return self.trials[-1]

    def right_within(self, budgets_ms: Array) -> Array:
        """For each time budget, whether the longest trial that fits into it was right."""
        right = np.zeros(len(budgets_ms), bool)
        for trial in self.trials:
            right[budgets_ms >= trial.ms] = is_right(trial)
        return right


class Comparison(NamedTuple):
    """All attempts of both modes on one recording."""

    name: str
    has_truth: bool
    attempts: list[Attempt]

    def by_case(self) -> dict[Case, dict[Mode, list[Attempt]]]:
        """The attempts, grouped by case in sorted order, and then by mode."""
        groups = defaultdict[Case, dict[Mode, list[Attempt]]](lambda: {mode: [] for mode in MODES})
        for attempt in self.attempts:
            groups[attempt.case][attempt.mode].append(attempt)
        return dict(sorted(groups.items()))

    def attempts_of(self, matches: Filter, mode: str) -> list[Attempt]:
        """One mode's attempts on one set of matches, at all distances."""
        return [attempt for attempt in self.attempts if attempt.case.matches == matches and attempt.mode == mode]


def is_right(trial: Trial) -> bool:
    """Whether both of a trial's angular errors are below RIGHT_DEG."""
    return max(trial.rotation_deg, trial.translation_deg) < RIGHT_DEG


def attempts_on(pair: KnownPair, case: Case, options: RansacOptions, seeds: range) -> list[Attempt]:
    """An attempt of each mode with each seed on one pair.

    The modes take turns, also at going first, so that a busy machine and a cold cache slow both alike.
    """
    trials_of = {}
    for seed in seeds:
        modes = MODES if (seed + case.distance) % 2 == 0 else MODES[::-1]
        for mode in modes:
            trials_of[seed, mode] = _trials_by_iteration_limit(pair, mode, options, seed)
    most_inliers = max(trials[-1].inliers for trials in trials_of.values())
    ratio = most_inliers / max(len(pair.rows), 1)
    return [Attempt(case, mode, seed, len(pair.rows), ratio, trials) for (seed, mode), trials in trials_of.items()]


def _trials_by_iteration_limit(pair: KnownPair, mode: Mode, options: RansacOptions, seed: int) -> tuple[Trial, ...]:
    """A full trial and ever shorter ones, returned shortest first."""
    trials = [try_pair(pair, "essential", mode, options, seed)]
    limit = trials[0].iterations // _LIMIT_FACTOR
    while limit >= _FEWEST_ITERATIONS:
        trials.append(try_pair(pair, "essential", mode, replace(options, max_iterations=limit), seed))
        limit //= _LIMIT_FACTOR
    return tuple(reversed(trials))
