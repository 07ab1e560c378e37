"""The RANSAC loop, for every problem and both modes."""

from math import sqrt
from typing import NamedTuple

import numpy as np

from vo_app.arrays import Array, Mask
from vo_app.geometry import matrix3 as m3
from vo_app.geometry.matches import Matches, count, thinned, total_votes
from vo_app.geometry.matrix3 import Matrix
from vo_app.jit import inner, kernel, leaf
from vo_app.robust.graph_cut import Graph
from vo_app.robust.local import cut_and_fit, polish, refine_on_inliers, resample
from vo_app.robust.manifolds import NO_MODEL, Model, as_model
from vo_app.robust.options import Search
from vo_app.robust.sampling import draw, iterations_needed, new_generator, prosac, prosac_size, samples_needed
from vo_app.robust.scoring import Threshold, beyond, is_oriented, score, turn_alike, within
from vo_app.solvers.problems import Problem, solve

_PROBE_SIZE = 192
"""A candidate is first scored on a probe of at most this many matches."""
_PROBE_SIGMAS = 2.0
"""A candidate is dropped when its score on the probe falls this many standard deviations short."""
_CLEAR_MAJORITY = 0.7
"""A model that scores this share of all votes needs no polishing, and only a better fit is worth optimising."""
_LEAST_ITERATIONS = 10
"""The fewest samples of a round. The stopping rule trusts the first model's inliers; a few more may overturn it."""
_CLEAR_MISS_THRESHOLDS = 2.0
"""A match this many thresholds from the model is unexplained. One nearer is only noisy."""
_FULL_ROUND_SHARE = 0.15
"""The unexplained matches get a round of their own if their votes reach this share of the best score."""
_LAST_ROUND_SHARE = 0.08
"""The outliers get a short last round if their votes reach this share of the best score."""
_LEAST_POOL_VOTES = 8
"""No further round is run on fewer votes than this."""
_LEAST_ROUND_GAIN = 1.05
"""A full round is followed by another only if it multiplied the best score by more than this."""
_NEARLY_ALL = 1.0 / (1.0 + _LAST_ROUND_SHARE)
"""A model that scores this share of all votes leaves too few matches for any further round."""
_LEAST_RIVAL_RATIO = 0.25
"""The lowest inlier ratio that a later round assumes. It seeks a rival with as many inliers as the best model has."""
_MOST_RIVAL_RATIO = 0.6
"""The highest inlier ratio that a later round assumes of a rival, in the pool that it samples."""
_RIVAL_FLOOR = 0.3
"""In a later round, the coarse score to beat starts at this share of the best score, or of the pool's votes if less."""


class _Best(NamedTuple):
    """The best model so far, its score on all matches, and the number of samples drawn in all rounds."""

    model: Model
    score: float
    iterations: int


@inner
def _preemptive_score(matches: Matches, probe: Matches, matrix: Matrix, threshold: Threshold, to_beat: float) -> float:
    """The score on the matches, or 0 if that on the probe already shows that it will not reach `to_beat`."""
    expected = to_beat * count(probe) / count(matches)
    if score(probe, matrix, threshold) < expected - _PROBE_SIGMAS * sqrt(0.5 * expected):
        return 0.0
    return score(matches, matrix, threshold)


@leaf
def _are_all_inliers(inliers: Mask, sample: Array) -> bool:
    """Whether every match of the sample is marked in `inliers`."""
    found = 0
    for i in sample:
        found += inliers[i]
    return found == len(sample)


@leaf
def _draw_plausible_sample(problem: Problem, pool: Matches, top: int, rng: Array, sample: Array) -> bool:
    """Fill `sample` from the first `top` matches of the pool. False if that fails, or it is not worth solving."""
    if not draw(rng, pool.data, top, sample):
        return False
    is_point_sample = len(sample) != problem.sift_sample
    return is_point_sample or turn_alike(pool.data, sample)


@inner
def _round(
    problem: Problem, matches: Matches, pool: Matches, search: Search, graph: Graph | None, rng: Array, best: _Best
) -> _Best:
    """Sample from the pool until a better model than the best would have turned up. Models compete on all matches."""
    probe = thinned(pool, np.ones(count(pool), np.bool_), _PROBE_SIZE)
    sample = np.empty(search.sample_size, np.int64)
    plan = prosac(count(pool), search.best_first, search.max_iterations)
    votes = total_votes(pool)
    model, best_score, drawn_before = best
    inliers = np.zeros(count(pool), np.bool_)
    best_coarse_score = _RIVAL_FLOOR * min(best_score, votes)

    drawn = 0
    budget = search.max_iterations - drawn_before
    needed = budget
    if drawn_before:
        rival_ratio = min(max(best_score / votes, _LEAST_RIVAL_RATIO), _MOST_RIVAL_RATIO)
        needed = samples_needed(rival_ratio, len(sample), search.payoff, search.confidence, budget)

    while drawn < min(max(needed, _LEAST_ITERATIONS), budget):
        top = prosac_size(plan, drawn)
        drawn += 1
        if not _draw_plausible_sample(problem, pool, top, rng, sample):
            continue
        candidates = solve(problem, pool.data, sample)
        for k in range(len(candidates)):
            matrix = m3.load(candidates, k)
            if not is_oriented(pool.data, sample, matrix):
                continue

            # A sample of the best model's own inliers most likely leads back to it.
            to_beat = best_coarse_score if _are_all_inliers(inliers, sample) else search.rival_share * best_coarse_score
            coarse_score = _preemptive_score(pool, probe, matrix, search.coarse, to_beat)
            if coarse_score <= to_beat:
                continue
            best_coarse_score = max(best_coarse_score, coarse_score)

            # Local optimisation.
            rival = resample(problem, pool, as_model(problem, matrix), search, rng)
            if graph is not None:
                rival = cut_and_fit(problem, matches, rival, search.tight, graph, rng)
            rival, rival_score = refine_on_inliers(problem, matches, rival, search.tight, best_score)

            if rival_score > best_score:
                model = rival
                best_score = rival_score
                inliers = within(pool, rival.matrix, search.tight)
                if best_score > _CLEAR_MAJORITY * votes:  # Then only a better fit is worth optimising.
                    own_coarse_score = score(pool, model.matrix, search.coarse)
                    best_coarse_score = max(best_coarse_score, own_coarse_score / search.rival_share)
                enough = iterations_needed(plan, inliers, len(sample), search.payoff, search.confidence, budget)
                needed = min(needed, enough) if drawn_before else enough
    return _Best(model, best_score, drawn_before + drawn)


@kernel
def ransac(problem: Problem, matches: Matches, search: Search, graph: Graph | None) -> tuple[Model, int]:
    """The best model, NO_MODEL if there is none, and the number of samples drawn.

    With the matches' neighbourhood `graph`, local optimisation includes the rounds of Graph-Cut RANSAC.
    """
    rng = new_generator(search.seed)
    model, best_score, iterations = _rounds(problem, matches, search, graph, rng)
    if 0.0 < best_score < _CLEAR_MAJORITY * total_votes(matches):
        model = polish(problem, matches, model, best_score, search, rng)
    return model, iterations


@inner
def _rounds(problem: Problem, matches: Matches, search: Search, graph: Graph | None, rng: Array) -> _Best:
    """A round on all the matches, and then on those that its model leaves unexplained, until one changes nothing.

    Best-first sampling stops once the top matches agree, but those may all lie on a logo or a facade.
    """
    pool = matches
    best = _Best(NO_MODEL, 0.0, 0)
    round_search = search
    while True:
        previous = best
        best = _round(problem, matches, pool, round_search, graph, rng, best)
        was_last_round = round_search.point_samples == 0
        if was_last_round:  # Its samples do not count as iterations.
            return _Best(best.model, best.score, previous.iterations)
        if best.score > _NEARLY_ALL * total_votes(matches):
            return best

        plan = prosac(count(matches), search.best_first, search.max_iterations)
        sampled_only_top_half = 2 * prosac_size(plan, best.iterations) <= count(matches)
        has_improved = best.score > _LEAST_ROUND_GAIN * previous.score
        pool = _unexplained(matches, best.model, _CLEAR_MISS_THRESHOLDS * search.tight.width_px)
        least_votes = max(_FULL_ROUND_SHARE * best.score, _LEAST_POOL_VOTES)
        if sampled_only_top_half and has_improved and total_votes(pool) >= least_votes:
            continue

        pool = _unexplained(matches, best.model, search.tight.width_px)
        least_votes = max(_LAST_ROUND_SHARE * best.score, _LEAST_POOL_VOTES)
        if not least_votes <= total_votes(pool) <= best.score / 2.0:
            return best
        round_search = _last_round_search(problem, search, best.iterations)


@inner
def _unexplained(matches: Matches, model: Model, width_px: float) -> Matches:
    """The matches whose Sampson distance from the model is `width_px` or more."""
    return thinned(matches, beyond(matches, model.matrix, width_px), count(matches))


@inner
def _last_round_search(problem: Problem, search: Search, iterations: int) -> Search:
    """The parameters of a short last round, which looks for a near miss with uniform point samples of the outliers.

    Turning and sliding can mimic a step ahead for all but the nearest few matches.
    """
    return Search(
        sample_size=problem.freedom,
        tight=search.tight,
        coarse=search.tight,
        rival_share=1.0,
        payoff=1.0,
        point_samples=0,
        confidence=search.confidence,
        max_iterations=iterations + _LEAST_ITERATIONS,
        best_first=False,
        seed=search.seed,
    )
