"""Whether a model's support is more than wrong matches would give it by chance."""

from math import lgamma, log, sqrt

import numpy as np

from vo_app.arrays import F32, Mask
from vo_app.geometry.matches import VOTE, X1, X2, Y1, Y2, Matches, count, epipolar_terms, single, total_votes
from vo_app.geometry.matrix3 import Matrix
from vo_app.jit import inner, kernel

_WIDER = 4.0
"""The chance is measured with a threshold this many times as wide, which has less noise."""
_MODELS_PER_SAMPLE = 10.0


@inner
def _log_choose(n: float, k: float) -> float:
    return lgamma(n + 1.0) - lgamma(k + 1.0) - lgamma(max(n - k, 0.0) + 1.0)


@inner
def _chance_of_fitting(matches: Matches, F: Matrix, threshold_px: float) -> float:
    """Measured on points paired with the wrong partner, and no less than evenly spread points would give."""
    data, (f, metric), n = matches.data, single(F, matches.metric), count(matches)
    hits, spread = 0, 0.0
    for i in range(n):
        j = i + n // 2 if i + n // 2 < n else i + n // 2 - n
        terms = epipolar_terms(f, metric, data[X1, i], data[Y1, i], data[X2, j], data[Y2, j])
        hits += terms[0] ** 2 < terms[1] * (_WIDER * threshold_px) ** 2
        spread += (data[X2, i] - data[X2, j]) ** 2 / metric[2] + (data[Y2, i] - data[Y2, j]) ** 2 / metric[3]
    return max(hits / (_WIDER * n), 2.0 * threshold_px / sqrt(spread / n))


@kernel
def beats_chance(matches: Matches, F: Matrix, inliers: Mask, threshold_px: float, freedom: int) -> bool:
    """True if, among all the models of all samples, less than one would be expected to do as well.

    This is the a-contrario test of Moisan and Stival (2004).
    """
    votes, support = total_votes(matches), 0.0
    for i in range(len(inliers)):
        support += matches.data[VOTE, i] * F32(inliers[i])
    if support <= freedom:
        return False
    models = log(_MODELS_PER_SAMPLE) + _log_choose(votes, np.float64(freedom))
    luck = _log_choose(votes - freedom, support - freedom)
    return models + luck + (support - freedom) * log(_chance_of_fitting(matches, F, threshold_px)) < 0.0
