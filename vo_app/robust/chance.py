"""Whether a model's support is more than wrong matches would give it by chance."""

from math import lgamma, log, sqrt

import numpy as np

from vo_app.arrays import F32, Mask
from vo_app.geometry.matches import (
    VOTE,
    X1,
    X2,
    Y1,
    Y2,
    Matches,
    count,
    epipolar_terms,
    in_single_precision,
    total_votes,
)
from vo_app.geometry.matrix3 import Matrix
from vo_app.jit import inner, kernel

_WIDENING = 4.0
"""The chance of a false inlier is measured with a threshold this many times as wide, which has less noise."""
_MODELS_PER_SAMPLE = 10.0
"""The number of candidate models that the test assumes of each minimal sample."""


@inner
def _log_choose(n: float, k: float) -> float:
    """The logarithm of the binomial coefficient, for real n and k."""
    return lgamma(n + 1.0) - lgamma(k + 1.0) - lgamma(max(n - k, 0.0) + 1.0)


@inner
def _false_inlier_probability(matches: Matches, F: Matrix, threshold_px: float) -> float:
    """The probability that a wrong match is an inlier of F.

    It is measured on points paired with the wrong partner, and is no less than evenly spread points would give.
    """
    data = matches.data
    f, metric = in_single_precision(F, matches.metric)
    n = count(matches)
    hits = 0
    squared_distances = 0.0
    for i in range(n):
        j = i + n // 2 if i + n // 2 < n else i + n // 2 - n
        terms = epipolar_terms(f, metric, data[X1, i], data[Y1, i], data[X2, j], data[Y2, j])
        error, squared_gradient = terms[:2]
        hits += error**2 < squared_gradient * (_WIDENING * threshold_px) ** 2
        dx = data[X2, i] - data[X2, j]
        dy = data[Y2, i] - data[Y2, j]
        squared_distances += dx**2 / metric[2] + dy**2 / metric[3]
    measured = hits / (_WIDENING * n)
    if_evenly_spread = 2.0 * threshold_px / sqrt(squared_distances / n)
    return max(measured, if_evenly_spread)


@kernel
def beats_chance(matches: Matches, F: Matrix, inliers: Mask, threshold_px: float, freedom: int) -> bool:
    """True if, among all the models of all samples, less than one would be expected to do as well.

    This is the a-contrario test of Moisan and Stival (2004). `freedom` is the size of a minimal sample.
    """
    votes = total_votes(matches)
    support = 0.0
    for i in range(len(inliers)):
        support += matches.data[VOTE, i] * F32(inliers[i])
    if support <= freedom:
        return False
    log_models = log(_MODELS_PER_SAMPLE) + _log_choose(votes, np.float64(freedom))
    log_inlier_sets = _log_choose(votes - freedom, support - freedom)
    log_probability = log(_false_inlier_probability(matches, F, threshold_px))
    log_false_alarms = log_models + log_inlier_sets + (support - freedom) * log_probability
    return log_false_alarms < 0.0
