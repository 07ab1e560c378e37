"""The RANSAC loop, for every problem and both modes."""

from math import sqrt

import numpy as np

from vo_app.arrays import Array, Mask
from vo_app.geometry import matrix3 as m3
from vo_app.geometry.matches import Matches, count, thinned, total_votes
from vo_app.geometry.matrix3 import Matrix
from vo_app.jit import inner, kernel, leaf
from vo_app.robust.graph_cut import Graph
from vo_app.robust.local import cut_and_fit, refine_on_inliers, resample
from vo_app.robust.manifolds import NO_MODEL, Model, as_model
from vo_app.robust.options import Search
from vo_app.robust.sampling import draw, iterations_needed, new_generator, prosac, prosac_size
from vo_app.robust.scoring import Threshold, is_oriented, score, turn_alike, within
from vo_app.solvers.problems import Problem, solve

_PROBE_SIZE = 192
_PROBE_SIGMAS = 2.0
"""A model is dropped when the probe falls this many standard deviations short."""
_CLEAR_MAJORITY = 0.7
_LEAST_ITERATIONS = 10
"""The stopping rule trusts the first model's inliers; a few more samples cost little and may overturn it."""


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


@kernel
def ransac(problem: Problem, matches: Matches, search: Search, graph: Graph | None) -> tuple[Model, int]:
    """The best model, NO_MODEL if there is none, and the number of samples drawn."""
    probe = thinned(matches, np.ones(count(matches), np.bool_), _PROBE_SIZE)
    rng, sample = new_generator(search.seed), np.empty(search.sample_size, np.int64)
    plan = prosac(count(matches), search.best_first, search.max_iterations)
    best, best_score, inliers = NO_MODEL, 0.0, np.zeros(count(matches), np.bool_)
    iteration, needed, record, votes = 0, search.max_iterations, 0.0, total_votes(matches)
    while iteration < min(max(needed, _LEAST_ITERATIONS), search.max_iterations):
        iteration += 1
        if not draw(rng, matches.data, prosac_size(plan, iteration - 1), sample):
            continue
        if len(sample) == problem.sift_sample and not turn_alike(matches.data, sample):
            continue
        candidates = solve(problem, matches.data, sample)
        for k in range(len(candidates)):
            matrix = m3.load(candidates, k)
            if not is_oriented(matches.data, sample, matrix):
                continue
            # A sample of the best model's own inliers most likely leads back to it.
            bar = record if _all_of(inliers, sample) else search.rival_share * record
            promise = _promise(matches, probe, matrix, search.coarse, bar)
            if promise <= bar:
                continue
            record = max(record, promise)
            model = resample(problem, matches, as_model(problem, matrix), search, rng)
            if graph is not None:
                model = cut_and_fit(problem, matches, model, search.tight, graph, rng)
            model, support = refine_on_inliers(problem, matches, model, search.tight, best_score)
            if support > best_score:
                best, best_score, inliers = model, support, within(matches, model.matrix, search.tight)
                if best_score > _CLEAR_MAJORITY * votes:  # Then only a better fit is worth optimising.
                    record = max(record, score(matches, best.matrix, search.coarse) / search.rival_share)
                needed = iterations_needed(
                    plan, inliers, len(sample), search.payoff, search.confidence, search.max_iterations
                )
    return best, iteration
