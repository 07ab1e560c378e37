"""Names for the kinds of array that cross module borders, and two helpers for indexing them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
"""An array of numbers. The docstring of whatever takes or returns it gives its shape and frame."""

Image = NDArray[np.uint8]
"""An 8-bit grey image, (height, width)."""

Mask = NDArray[np.bool_]
"""An array of booleans that selects entries of another."""

F32: Any = np.float32
"""The single-precision float type. It is untyped, because inside kernels it mixes freely with `float`."""


def starts_of_runs(ordered: Array) -> Mask:
    """Mark the first entry of each run of equal values in an (n,) array."""
    starts = np.ones(len(ordered), bool)
    np.not_equal(ordered[1:], ordered[:-1], out=starts[1:])
    return starts


def rows_of(table: Array, numbers: Array) -> Array:
    """The same as `table[numbers]`, but several times as fast where rows are short."""
    return table.take(numbers, axis=0)
