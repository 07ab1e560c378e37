"""RANSAC's sampler and its stopping rule."""

from math import log
from typing import NamedTuple

import numpy as np

from vo_app.arrays import Array, Mask
from vo_app.geometry.matches import X1, X2, Y1, Y2
from vo_app.jit import inner, leaf

_MOST_DRAWS = 64
"""A sample is given up after this many draws, as happens when the top matches are nearly all one keypoint."""
_FIRST_SIZE = 40
"""PROSAC starts with this many top matches. Fewer may all agree with a wrong model."""
_RAMP_ITERATIONS = 2000
"""PROSAC's set holds every match after this many iterations, or after half of those allowed if that is sooner."""


class Prosac(NamedTuple):
    """PROSAC (Chum and Matas 2005): samples come from the top matches, a set that grows until it holds them all.

    On shuffled matches it is uniform sampling.
    """

    first: float
    """The size of the set at the first iteration."""
    growth: float
    """The matches added per iteration."""
    total: int
    """The number of all matches."""


@inner
def prosac(total: int, best_first: bool, max_iterations: int) -> Prosac:
    """The schedule for sampling `total` matches. Unless `best_first`, the set holds them all from the start."""
    first = min(total, _FIRST_SIZE) if best_first else total
    growth = total / min(_RAMP_ITERATIONS, 0.5 * max_iterations)
    return Prosac(float(first), growth, total)


@inner
def prosac_size(plan: Prosac, iteration: int) -> int:
    """The number of top matches that an iteration samples from, counting iterations from 0."""
    return min(plan.total, int(plan.first + plan.growth * iteration))


@inner
def new_generator(seed: int) -> Array:
    """The (1,) state of a random generator for `random_below`."""
    state = np.empty(1, np.uint64)
    state[0] = seed
    return state


@leaf
def random_below(state: Array, limit: int) -> int:
    """A random integer from 0 to `limit` - 1, by SplitMix64.

    It gives the same stream on every machine and thread, and shares no state with the caller's generators.
    """
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    z = (state[0] ^ (state[0] >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64(((z >> np.uint64(32)) * np.uint64(limit)) >> np.uint64(32))  # type: ignore[return-value]


@leaf
def draw(state: Array, data: Array, top: int, sample: Array) -> bool:
    """Fill `sample` from the first `top` matches, with no keypoint twice. False if that fails."""
    filled = 0
    draws = _MOST_DRAWS if top >= len(sample) else 0
    for _ in range(draws):
        i = random_below(state, top)
        fresh = True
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
def iterations_needed(plan: Prosac, inliers: Mask, size: int, payoff: float, confidence: float, most: int) -> int:
    """How many samples it takes to have hit a model with these inliers, at the given confidence.

    Each sample counts by the inlier ratio of the set it came from, so the rule holds for matches in any order.
    Only the share `payoff` of the samples of inliers leads to the model. `size` is a sample's, and the result is at
    most `most`.
    """
    remaining = -log(1.0 - confidence)  # Each sample lowers it by -log of its probability of failure.
    seen = 0
    inlier_count = 0
    gain = 0.0
    for iteration in range(most):
        top = prosac_size(plan, iteration)
        if top > seen:
            for i in range(seen, top):
                inlier_count += inliers[i]
            seen = top
            chance = payoff
            for k in range(size):
                chance *= max(inlier_count - k, 0) / (top - k)
            gain = chance * (1.0 + chance * (0.5 + chance / 3.0))  # A lower bound on -log(1 - chance).
        if top == plan.total:
            return int(min(float(most), iteration + remaining / gain + 1.0))
        remaining -= gain
        if remaining <= 0.0:
            return iteration + 1
    return most


@inner
def samples_needed(ratio: float, size: int, payoff: float, confidence: float, most: int) -> int:
    """Like `iterations_needed`, for a model of which only the inlier ratio is known."""
    return int(min(float(most), -log(1.0 - confidence) / (payoff * ratio**size) + 1.0))
