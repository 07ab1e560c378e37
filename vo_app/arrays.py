"""Names for the kinds of array that cross module borders."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
"""Numbers; the docstring of whoever takes it gives shape and frame."""

Image = NDArray[np.uint8]
"""An 8-bit grey image, (height, width)."""

Mask = NDArray[np.bool_]

F32: Any = np.float32
"""Single precision. Untyped, because inside kernels it mixes freely with `float`."""


def starts_of_runs(ordered: Array) -> Mask:
    """The entries that differ from the one before."""
    starts = np.ones(len(ordered), bool)
    np.not_equal(ordered[1:], ordered[:-1], out=starts[1:])
    return starts


def rows_of(table: Array, numbers: Array) -> Array:
    """`table[numbers]`. Where rows are short, it is several times as fast."""
    return table.take(numbers, axis=0)
