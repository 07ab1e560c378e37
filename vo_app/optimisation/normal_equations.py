"""Evaluates factors of any kind, and adds them to the normal equations."""

import numpy as np

from vo_app.arrays import Array
from vo_app.jit import kernel, leaf
from vo_app.optimisation.cholesky import BLOCK
from vo_app.optimisation.elimination import Pattern, slot_of
from vo_app.optimisation.factors.base import Factors, Linearisation
from vo_app.optimisation.variables import LENS, Variables


def blocks_of(factors: Factors, variables: Variables) -> Array:
    """(n, k): each factor's variables, as rows of the steps. `LENS` is the last row."""
    vectors = factors.vector_indices
    return np.hstack([factors.poses, np.where(vectors == LENS, LENS, len(variables.poses) + vectors)])


def linearise(factors: Factors, variables: Variables) -> Linearisation:
    """The factors' residuals and Jacobians at these values."""
    vectors = np.vstack([variables.vectors, variables.lens])
    return factors.linearise(variables.poses[factors.poses], vectors[factors.vector_indices])


def cost_of(factors: Factors, variables: Variables) -> float:
    """The sum of the factors' losses."""
    residuals = linearise(factors, variables).residuals
    return float(factors.loss.costs(np.sum(residuals**2, axis=1)).sum())


def add_factors(
    factors: Factors, variables: Variables, columns: Array, pattern: Pattern, blocks: Array, right: Array
) -> None:
    """Add the factors to a system. `columns` has the column of each block of variables, or -1 if it is fixed."""
    residuals, jacobians = linearise(factors, variables)
    weights = factors.loss.weights(np.sum(residuals**2, axis=1))
    arrays = (np.ascontiguousarray(array, float) for array in (weights, residuals, jacobians))
    _scatter(pattern, blocks, right, np.ascontiguousarray(columns[blocks_of(factors, variables)]), *arrays)


@leaf
def _add_product(block: Array, weight: float, first: Array, second: Array) -> None:
    """block += weight * first' second, for (m, 6) Jacobians."""
    for m in range(len(first)):
        for i in range(BLOCK):
            for j in range(BLOCK):
                block[i, j] += weight * first[m, i] * second[m, j]


@kernel
def _scatter(
    pattern: Pattern, blocks: Array, right: Array, columns: Array, weights: Array, residuals: Array, jacobians: Array
) -> None:
    """Add J' W J to the lower triangle of the blocks, and -J' W r to the right side."""
    for factor in range(len(columns)):
        for a in range(columns.shape[1]):
            row = columns[factor, a]
            if row < 0:
                continue
            for m in range(residuals.shape[1]):
                for i in range(BLOCK):
                    right[row, i] -= weights[factor] * jacobians[factor, a, m, i] * residuals[factor, m]
            for b in range(columns.shape[1]):
                column = columns[factor, b]
                if 0 <= column <= row:
                    slot = slot_of(pattern, row, pattern.starts[column])
                    _add_product(blocks[slot], weights[factor], jacobians[factor, a], jacobians[factor, b])
