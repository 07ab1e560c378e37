"""How alike two compact descriptors are."""

import numpy as np

from vo_app.arrays import Array
from vo_app.features.compact import DESCRIPTOR_GAIN
from vo_app.jit import leaf

MOST_SQUARED_DISTANCE = (0.42 * DESCRIPTOR_GAIN) ** 2
"""Two descriptors that lie further apart are taken to show different things."""


@leaf
def squared_distance(first: Array, second: Array) -> int:
    """The squared Euclidean distance. The casts keep the sum in 32 bits, so that it vectorises well."""
    total = np.int32(0)
    for k in range(len(first)):
        difference = np.int32(np.int32(first[k]) - np.int32(second[k]))
        total = np.int32(total + np.int32(difference * difference))
    return total  # type: ignore[return-value]
