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
_PROBE_SIGMAS = 2.0
"""A model is dropped when the probe falls this many standard deviations short."""
_CLEAR_MAJORITY = 0.7
_LEAST_ITERATIONS = 10
"""The stopping rule trusts the first model's inliers; a few more samples cost little and may overturn it."""
_CLEAR_MISS = 2.0
"""In thresholds. A match nearer the model is only noisy."""
_WORTH_HEARING, _WORTH_PROBING, _LEAST_HEARD, _OVERTURNED = 0.15, 0.08, 8, 1.05
"""Two shares of the best score, a number of votes, and of the score before."""
_NEARLY_ALL = 1.0 / (1.0 + _WORTH_PROBING)
"""With such a score, too few matches are left for either."""
_RIVAL_RATIOS = 0.25, 0.6
"""A rival is sought that has as many inliers in the pool as the best has in all, within these shares of the pool."""
_RIVAL_FLOOR = 0.3
"""Of that: what a rough model must promise to be optimised."""


class _Best(NamedTuple):
    model: Model
    score: float
    iterations: int


@inner
def _promise(matches: Matches, probe: Matches, matrix: Matrix, threshold: Threshold, bar: float) -> float:
    """The score, or 0 if the probe already shows that it will not reach the bar."""
    expected = bar * count(probe) / count(matches)
    if score(probe, matrix, threshold) < expected - _PROBE_SIGMAS * sqrt(0.5 * expected):
        return 0.0
    return score(matches, matrix, threshold)


@leaf
def _all_of(inliers: Mask, sample: Array) -> bool:
    found = 0
    for i in sample:
        found += inliers[i]
    return found == len(sample)


@leaf
def _is_worth_solving(problem: Problem, pool: Matches, top: int, rng: Array, sample: Array) -> bool:
    """Draw a sample."""
    return draw(rng, pool.data, top, sample) and (len(sample) != problem.sift_sample or turn_alike(pool.data, sample))


@inner
def _round(
    problem: Problem, matches: Matches, pool: Matches, search: Search, graph: Graph | None, rng: Array, best: _Best
) -> _Best:
    """Sample from the pool until a better model than the best would have turned up. All matches judge."""
    probe, sample = thinned(pool, np.ones(count(pool), np.bool_), _PROBE_SIZE), np.empty(search.sample_size, np.int64)
    plan, votes = prosac(count(pool), search.best_first, search.max_iterations), total_votes(pool)
    (model, best_score, before), inliers = best, np.zeros(count(pool), np.bool_)
    record, drawn, most = _RIVAL_FLOOR * min(best_score, votes), 0, search.max_iterations - before
    ratio = min(max(best_score / votes, _RIVAL_RATIOS[0]), _RIVAL_RATIOS[1])
    needed = samples_needed(ratio, len(sample), search.payoff, search.confidence, most) if before else most
    while drawn < min(max(needed, _LEAST_ITERATIONS), most):
        drawn += 1
        if not _is_worth_solving(problem, pool, prosac_size(plan, drawn - 1), rng, sample):
            continue
        candidates = solve(problem, pool.data, sample)
        for k in range(len(candidates)):
            matrix = m3.load(candidates, k)
            if not is_oriented(pool.data, sample, matrix):
                continue
            # A sample of the best model's own inliers most likely leads back to it.
            bar = record if _all_of(inliers, sample) else search.rival_share * record
            promise = _promise(pool, probe, matrix, search.coarse, bar)
            if promise <= bar:
                continue
            record, rival = max(record, promise), resample(problem, pool, as_model(problem, matrix), search, rng)
            if graph is not None:
                rival = cut_and_fit(problem, matches, rival, search.tight, graph, rng)
            rival, support = refine_on_inliers(problem, matches, rival, search.tight, best_score)
            if support > best_score:
                model, best_score, inliers = rival, support, within(pool, rival.matrix, search.tight)
                if best_score > _CLEAR_MAJORITY * votes:  # Then only a better fit is worth optimising.
                    record = max(record, score(pool, model.matrix, search.coarse) / search.rival_share)
                enough = iterations_needed(plan, inliers, len(sample), search.payoff, search.confidence, most)
                needed = min(needed, enough) if before else enough
    return _Best(model, best_score, before + drawn)


@kernel
def ransac(problem: Problem, matches: Matches, search: Search, graph: Graph | None) -> tuple[Model, int]:
    """The best model, NO_MODEL if there is none, and the number of samples drawn."""
    rng = new_generator(search.seed)
    model, support, iterations = _rounds(problem, matches, search, graph, rng)
    if 0.0 < support < _CLEAR_MAJORITY * total_votes(matches):
        model = polish(problem, matches, model, support, search, rng)
    return model, iterations


@inner
def _rounds(problem: Problem, matches: Matches, search: Search, graph: Graph | None, rng: Array) -> _Best:
    """A round on all the matches, and then on those that its model leaves unexplained, until one changes nothing.

    Best-first sampling stops once the top matches agree, but those may all lie on a logo or a facade.
    """
    pool, best, rules = matches, _Best(NO_MODEL, 0.0, 0), search
    while True:
        before, best = best, _round(problem, matches, pool, rules, graph, rng, best)
        if rules.point_samples == 0:
            return _Best(best.model, best.score, before.iterations)
        if best.score > _NEARLY_ALL * total_votes(matches):
            return best
        widely = prosac_size(prosac(count(matches), search.best_first, search.max_iterations), best.iterations)
        pool = _unexplained(matches, best.model, _CLEAR_MISS * search.tight.width_px)
        unheard = 2 * widely <= count(matches) and best.score > _OVERTURNED * before.score
        if not (unheard and total_votes(pool) >= max(_WORTH_HEARING * best.score, _LEAST_HEARD)):
            pool = _unexplained(matches, best.model, search.tight.width_px)
            if not max(_WORTH_PROBING * best.score, _LEAST_HEARD) <= total_votes(pool) <= best.score / 2.0:
                return best
            rules = _probing(problem, search, best.iterations)


@inner
def _unexplained(matches: Matches, model: Model, width_px: float) -> Matches:
    return thinned(matches, beyond(matches, model.matrix, width_px), count(matches))


@inner
def _probing(problem: Problem, search: Search, iterations: int) -> Search:
    """For a last, local round. Turning and sliding can mimic a step ahead for all but the nearest few matches."""
    most = iterations + _LEAST_ITERATIONS
    return Search(problem.freedom, search.tight, search.tight, 1.0, 1.0, 0, search.confidence, most, False, search.seed)
