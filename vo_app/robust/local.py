"""Local optimisation (LO-RANSAC): from a rough model to the best one near it, on point positions alone."""

from math import log

import numpy as np

from vo_app.arrays import Array
from vo_app.geometry import matrix3 as m3
from vo_app.geometry.matches import Matches, count, indices_of, thinned, total_votes
from vo_app.jit import inner
from vo_app.robust.graph_cut import Graph, label_inliers
from vo_app.robust.manifolds import Model, as_model
from vo_app.robust.options import Search
from vo_app.robust.refinement import fit_many, refine
from vo_app.robust.sampling import draw, random_below
from vo_app.robust.scoring import Threshold, is_oriented, score, squared_residuals, within
from vo_app.solvers.problems import Problem, solve

_ENOUGH = 256
"""Matches to find the right basin with. The final refinement uses them all."""
_CLEAN_SAMPLES = 2.0
"""Resampling ends early once it should have drawn this many samples free of outliers."""

_NEARBY = 4.0
"""In thresholds. The robust loss all but ignores matches beyond, so the refinement skips them."""
_ROUNDS, _STEPS, _TOLERANCE = 4, 4, 0.05
_WORTHWHILE_GAIN = 1.02
_HOPELESS_BEFORE, _HOPELESS_AFTER = 0.5, 0.7
"""A model with less than this share of the best score, before or after a round, is given up."""
_PATIENCE = 4

_CUT_ROUNDS, _CUT_FITS = 10, 10
_CUT_SAMPLES = 7
"""Graph-Cut RANSAC fits to subsets of seven times the minimal size."""


@inner
def resample(problem: Problem, matches: Matches, model: Model, search: Search, rng: Array) -> Model:
    """The best of some point samples from a rough model's coarse inliers.

    They are mostly right, but the few wrong ones would pin a gradient method down.
    """
    coarse = thinned(matches, within(matches, model.matrix, search.coarse), _ENOUGH)
    best, votes = score(coarse, model.matrix, search.tight), total_votes(coarse)
    sample = np.empty(problem.freedom, np.int64)
    for tried in range(search.point_samples):
        top = count(coarse)
        if search.best_first:
            top = min(top, 2 * problem.freedom + top * (tried + 1) // search.point_samples)
        clean = min(0.99, (best / votes) ** problem.freedom)
        if -tried * log(1.0 - clean) > _CLEAN_SAMPLES or not draw(rng, coarse.data, top, sample):
            break
        candidates = solve(problem, coarse.data, sample)
        for k in range(len(candidates)):
            matrix = m3.load(candidates, k)
            if is_oriented(coarse.data, sample, matrix):
                support = score(coarse, matrix, search.tight)
                if support > best:
                    best, model = support, as_model(problem, matrix)
    return model


@inner
def refine_on_inliers(
    problem: Problem, matches: Matches, model: Model, tight: Threshold, to_beat: float
) -> tuple[Model, float]:
    """Refine on the matches nearby, and again while that wins more of them. Returns the score too."""
    support, nearby = score(matches, model.matrix, tight), Threshold(_NEARBY * tight.width_px, 0.0)
    for _ in range(_ROUNDS if support > _HOPELESS_BEFORE * to_beat else 0):
        near = thinned(matches, within(matches, model.matrix, nearby), _ENOUGH)
        refined = refine(problem, near, model, tight.width_px, _STEPS, _TOLERANCE)
        before, after = support, score(matches, refined.matrix, tight)
        if after > support:
            model, support = refined, after
        if after < _WORTHWHILE_GAIN * before or after < _HOPELESS_AFTER * to_beat:
            break
    return model, support


@inner
def polish(problem: Problem, matches: Matches, model: Model, support: float, search: Search, rng: Array) -> Model:
    """Optimise the winner again and again, until some tries in a row gain little.

    Where inliers are few, a single try often ends beside the best model, and the rough model's band misses some.
    """
    idle = 0
    while idle < _PATIENCE:
        rival, found = resample(problem, matches, model, search, rng), 0.0
        if rival.matrix != model.matrix:
            rival, found = refine_on_inliers(problem, matches, rival, search.tight, support)
        idle = 0 if found > _WORTHWHILE_GAIN * support else idle + 1
        if found > support:
            model, support = rival, found
    return model


@inner
def cut_and_fit(problem: Problem, matches: Matches, model: Model, tight: Threshold, graph: Graph, rng: Array) -> Model:
    """Graph-Cut RANSAC: label the inliers by a minimum cut, fit to subsets of them, and repeat while it helps."""
    best, chosen = score(matches, model.matrix, tight), np.empty(_CUT_SAMPLES * problem.freedom, np.int64)
    for _ in range(_CUT_ROUNDS):
        before, inliers = best, indices_of(label_inliers(graph, squared_residuals(matches, model.matrix, tight)))
        for _ in range(_CUT_FITS if len(inliers) > problem.freedom else 0):
            for k in range(len(chosen)):
                chosen[k] = inliers[random_below(rng, len(inliers))]
            candidates = fit_many(problem, matches.data, chosen)
            for k in range(len(candidates)):
                fitted = as_model(problem, m3.load(candidates, k))
                support = score(matches, fitted.matrix, tight)
                if support > best:
                    best, model = support, fitted
        if best == before:
            break
    return model
