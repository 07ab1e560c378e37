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
RIGHT_DEG = 5.0
"""A pose is right if its rotation and its direction are both within this."""
_FEWEST_ITERATIONS, _RUNG = 4, 3


class Case(NamedTuple):
    matches: Filter
    distance: int


class Attempt(NamedTuple):
    """One mode and seed on one pair."""

    case: Case
    mode: Mode
    seed: int
    match_count: int
    inlier_ratio: float
    """By the most inliers that any attempt on the pair found, so that both modes have the same."""
    trials: tuple[Trial, ...]
    """With ever more iterations allowed, until the last had all that it wanted."""

    @property
    def last(self) -> Trial:
        return self.trials[-1]

    def right_within(self, budgets_ms: Array) -> Array:
        """For each budget, whether the longest trial that fits into it was right."""
        right = np.zeros(len(budgets_ms), bool)
        for trial in self.trials:
            right[budgets_ms >= trial.ms] = is_right(trial)
        return right


class Comparison(NamedTuple):
    name: str
    has_truth: bool
    attempts: list[Attempt]

    def by_case(self) -> dict[Case, dict[Mode, list[Attempt]]]:
        groups = defaultdict[Case, dict[Mode, list[Attempt]]](lambda: {mode: [] for mode in MODES})
        for attempt in self.attempts:
            groups[attempt.case][attempt.mode].append(attempt)
        return dict(sorted(groups.items()))


def is_right(trial: Trial) -> bool:
    return max(trial.rotation_deg, trial.translation_deg) < RIGHT_DEG


def attempts_on(pair: KnownPair, case: Case, options: RansacOptions, seeds: range) -> list[Attempt]:
    """The modes take turns, also at going first, so that a busy machine and a cold cache slow both alike."""
    turns = [(seed, mode) for seed in seeds for mode in MODES[:: (-1) ** (seed + case.distance)]]
    ladders = {(seed, mode): _ladder(pair, mode, options, seed) for seed, mode in turns}
    ratio = max(trials[-1].inliers for trials in ladders.values()) / max(len(pair.rows), 1)
    return [Attempt(case, mode, seed, len(pair.rows), ratio, trials) for (seed, mode), trials in ladders.items()]


def _ladder(pair: KnownPair, mode: Mode, options: RansacOptions, seed: int) -> tuple[Trial, ...]:
    trials = [try_pair(pair, "essential", mode, options, seed)]
    limit = trials[0].iterations
    while (limit := limit // _RUNG) >= _FEWEST_ITERATIONS:
        trials.append(try_pair(pair, "essential", mode, replace(options, max_iterations=limit), seed))
    return tuple(reversed(trials))
