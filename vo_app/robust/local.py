"""Local optimisation (LO-RANSAC; Chum, Matas and Kittler 2003): from a rough model to the best one near it.

It fits to point positions alone.
"""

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

_MOST_MATCHES = 256
"""The most matches of a local fit: enough to find the right basin. The final refinement uses them all."""
_CLEAN_SAMPLES = 2.0
"""Resampling ends early once it should have drawn this many samples free of outliers."""

_NEARBY_THRESHOLDS = 4.0
"""The refinement skips matches more than this many thresholds from the model: the robust loss all but ignores them."""
_REFINEMENT_ROUNDS = 4
"""The most times that the nearby matches are chosen anew and the model is refined on them."""
_REFINEMENT_STEPS = 4
"""The most Levenberg-Marquardt steps of one round."""
_REFINEMENT_TOLERANCE = 0.05
"""A round stops once a step would save less than this share of the cost of one outlier."""
_WORTHWHILE_GAIN = 1.02
"""A round or a try counts as progress if it multiplies the score by this."""
_HOPELESS_BEFORE = 0.5
"""A model with less than this share of the best score is not refined."""
_HOPELESS_AFTER = 0.7
"""A model with less than this share of the best score after a round is given up."""
_PATIENCE = 4
"""Polishing ends after this many tries in a row without progress."""

_CUT_ROUNDS = 10
"""The most labellings that Graph-Cut RANSAC makes for one model."""
_CUT_FITS = 10
"""The subsets that Graph-Cut RANSAC fits to after each labelling."""
_CUT_SUBSET_FACTOR = 7
"""Graph-Cut RANSAC fits to subsets of this many times the minimal size."""


@inner
def resample(problem: Problem, matches: Matches, model: Model, search: Search, rng: Array) -> Model:
    """The best model of some point samples from a rough model's coarse inliers, or else the rough model.

    Those inliers are mostly right, but the few wrong ones would trap a gradient method.
    """
    coarse = thinned(matches, within(matches, model.matrix, search.coarse), _MOST_MATCHES)
    best_score = score(coarse, model.matrix, search.tight)
    votes = total_votes(coarse)
    sample = np.empty(problem.freedom, np.int64)
    for tried in range(search.point_samples):
        top = count(coarse)
        if search.best_first:
            top = min(top, 2 * problem.freedom + top * (tried + 1) // search.point_samples)
        clean_probability = min(0.99, (best_score / votes) ** problem.freedom)
        if -tried * log(1.0 - clean_probability) > _CLEAN_SAMPLES:
            break
        if not draw(rng, coarse.data, top, sample):
            break
        candidates = solve(problem, coarse.data, sample)
        for k in range(len(candidates)):
            matrix = m3.load(candidates, k)
            if is_oriented(coarse.data, sample, matrix):
                candidate_score = score(coarse, matrix, search.tight)
                if candidate_score > best_score:
                    best_score = candidate_score
                    model = as_model(problem, matrix)
    return model


@inner
def refine_on_inliers(
    problem: Problem, matches: Matches, model: Model, tight: Threshold, to_beat: float
) -> tuple[Model, float]:
    """Refine a model on the matches near it, and again while that wins more of them. Returns it and its score.

    A model that stays far below the score `to_beat` is given up early.
    """
    model_score = score(matches, model.matrix, tight)
    nearby = Threshold(_NEARBY_THRESHOLDS * tight.width_px, 0.0)
    rounds = _REFINEMENT_ROUNDS if model_score > _HOPELESS_BEFORE * to_beat else 0
    for _ in range(rounds):
        near = thinned(matches, within(matches, model.matrix, nearby), _MOST_MATCHES)
        refined = refine(problem, near, model, tight.width_px, _REFINEMENT_STEPS, _REFINEMENT_TOLERANCE)
        previous_score = model_score
        refined_score = score(matches, refined.matrix, tight)
        if refined_score > model_score:
            model = refined
            model_score = refined_score
        if refined_score < _WORTHWHILE_GAIN * previous_score or refined_score < _HOPELESS_AFTER * to_beat:
            break
    return model, model_score


@inner
def polish(problem: Problem, matches: Matches, model: Model, best_score: float, search: Search, rng: Array) -> Model:
    """Optimise RANSAC's best model again and again, until some tries in a row gain little.

    Where inliers are few, a single try often ends beside the best model, and the rough model's band misses some.
    """
    idle_tries = 0
    while idle_tries < _PATIENCE:
        rival = resample(problem, matches, model, search, rng)
        rival_score = 0.0
        if rival.matrix != model.matrix:
            rival, rival_score = refine_on_inliers(problem, matches, rival, search.tight, best_score)
        idle_tries = 0 if rival_score > _WORTHWHILE_GAIN * best_score else idle_tries + 1
        if rival_score > best_score:
            model = rival
            best_score = rival_score
    return model


@inner
def cut_and_fit(problem: Problem, matches: Matches, model: Model, tight: Threshold, graph: Graph, rng: Array) -> Model:
    """Graph-Cut RANSAC: label the inliers by a minimum cut, fit to subsets of them, and repeat while it helps."""
    best_score = score(matches, model.matrix, tight)
    subset = np.empty(_CUT_SUBSET_FACTOR * problem.freedom, np.int64)
    for _ in range(_CUT_ROUNDS):
        previous_score = best_score
        inliers = indices_of(label_inliers(graph, squared_residuals(matches, model.matrix, tight)))
        fits = _CUT_FITS if len(inliers) > problem.freedom else 0
        for _ in range(fits):
            for k in range(len(subset)):
                subset[k] = inliers[random_below(rng, len(inliers))]
            candidates = fit_many(problem, matches.data, subset)
            for k in range(len(candidates)):
                fitted = as_model(problem, m3.load(candidates, k))
                fitted_score = score(matches, fitted.matrix, tight)
                if fitted_score > best_score:
                    best_score = fitted_score
                    model = fitted
        if best_score == previous_score:
            break
    return model
