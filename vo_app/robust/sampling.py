"""Which matches to try next, and when enough have been tried."""

from math import log
from typing import NamedTuple

import numpy as np

from vo_app.arrays import Array, Mask
from vo_app.geometry.matches import X1, X2, Y1, Y2
from vo_app.jit import inner, leaf

_MOST_DRAWS = 64
"""Gives up on a sample when the pool is nearly all one keypoint."""
_FIRST_POOL = 40
"""Fewer matches than this may all agree with a wrong model."""
_RAMP = 2000
"""The pool holds every match after this many iterations, or after half of those allowed if that is sooner."""


class Schedule(NamedTuple):
    """Samples come from a pool of the first matches that grows until it holds them all.

    On ranked rows this is PROSAC's idea (Chum and Matas 2005); on shuffled rows it is uniform sampling.
    """

    first: float
    growth: float
    """Matches added per iteration."""
    total: int


@inner
def schedule(total: int, best_first: bool, max_iterations: int) -> Schedule:
    """Best-first, or else uniform."""
    first = min(total, _FIRST_POOL) if best_first else total
    return Schedule(float(first), total / min(_RAMP, 0.5 * max_iterations), total)


@inner
def pool_size(plan: Schedule, iteration: int) -> int:
    return min(plan.total, int(plan.first + plan.growth * iteration))


@inner
def new_generator(seed: int) -> Array:
    state = np.empty(1, np.uint64)
    state[0] = seed
    return state


@leaf
def random_below(state: Array, limit: int) -> int:
    """SplitMix64: the same stream on every machine and thread, and no state shared with the caller."""
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    z = (state[0] ^ (state[0] >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64(((z >> np.uint64(32)) * np.uint64(limit)) >> np.uint64(32))  # type: ignore[return-value]


@leaf
def draw(state: Array, data: Array, pool: int, sample: Array) -> bool:
    """Fill `sample` from the first `pool` matches, with no keypoint twice. False if that fails."""
    filled = 0
    for _ in range(_MOST_DRAWS if pool >= len(sample) else 0):
        i, fresh = random_below(state, pool), True
        for k in range(filled):
            j = sample[k]
            fresh &= (data[X1, i] != data[X1, j]) | (data[Y1, i] != data[Y1, j])
            fresh &= (data[X2, i] != data[X2, j]) | (data[Y2, i] != data[Y2, j])
        sample[filled] = i
        filled += fresh
        if filled == len(sample):
            return True
    return False


@leaf
def iterations_needed(plan: Schedule, inliers: Mask, size: int, payoff: float, confidence: float, most: int) -> int:
    """How many samples it takes to have hit a model with these inliers, at the given confidence.

    Each sample counts by the inlier ratio of its own pool, so the rule holds for rows in any order.
    Only the share `payoff` of the samples of inliers leads to the model.
    """
    remaining, seen, found, gain = -log(1.0 - confidence), 0, 0, 0.0
    for iteration in range(most):
        pool = pool_size(plan, iteration)
        if pool > seen:
            for i in range(seen, pool):
                found += inliers[i]
            seen, chance = pool, payoff
            for k in range(size):
                chance *= max(found - k, 0) / (pool - k)
            gain = chance * (1.0 + chance * (0.5 + chance / 3.0))  # A lower bound on -log(1 - chance).
        if pool == plan.total:
            return int(min(float(most), iteration + remaining / gain + 1.0))
        remaining -= gain
        if remaining <= 0.0:
            return iteration + 1
    return most
