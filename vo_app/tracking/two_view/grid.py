"""A coarse grid over the picture.

Evidence is counted by cells, not by matches: a lorry or a bonnet may hold most of the features, but it takes up less of
the picture.
"""

import numpy as np

from vo_app.arrays import Array
from vo_app.sensors.view import View

ROWS = 6
COLUMNS = 8
CELLS = ROWS * COLUMNS
LEAST_IN_CELL = 3
"""A cell with fewer matches says nothing."""


def cells_of(view: View, features: Array) -> Array:
    """The cell that each of some features lies in, numbered row by row."""
    height, width = view.image.shape
    x, y = view.pixels[features].T
    return (y * (ROWS / height)).astype(int) * COLUMNS + (x * (COLUMNS / width)).astype(int)


def cell_medians(values: Array, cells: Array) -> Array:
    """(ROWS, COLUMNS): the median of each cell's values, none of which is negative; NaN where there are too few."""
    counts = np.bincount(cells, minlength=CELLS)
    fractions = values / (2.0 + 2.0 * values.astype(float))  # They sort as the values do, and stay below 1.
    ordered = values[np.argsort(cells + fractions)]
    middles = np.minimum(np.cumsum(counts) - counts + counts // 2, len(values) - 1)
    return np.where(counts >= LEAST_IN_CELL, ordered[middles], np.nan).reshape(ROWS, COLUMNS)


def median_over_cells(values: Array, cells: Array) -> float:
    """The median of the cells' medians, or the plain median if few cells have one."""
    medians = cell_medians(values, cells)
    medians = medians[medians >= 0.0]
    ordered = np.sort(medians if len(medians) >= ROWS else values)
    return float(ordered[len(ordered) // 2])
