"""Fits to many matches: a linear one that needs no initial model, and a robust non-linear one that does."""

from math import inf

import numpy as np

from vo_app.arrays import F32, Array
from vo_app.geometry import matrix3 as m3
from vo_app.geometry.linear import reduce_rows
from vo_app.geometry.matches import (
    ONE,
    PRECISION,
    VOTE,
    X1,
    X2,
    Y1,
    Y2,
    ZERO,
    Matches,
    epipolar_terms,
    in_single_precision,
)
from vo_app.geometry.matrix3 import Matrix
from vo_app.jit import inner, kernel, leaf
from vo_app.robust.manifolds import Model, moved, tangents
from vo_app.solvers.problems import Problem, candidates_in

_BLOCK = 512
"""The matches linearised at a time. Ten rows of them fit the L1 cache, and a fixed stride lets them vectorise."""
_TINY = F32(1e-30)
"""Keeps the Sampson distance finite where its denominator is zero."""
_SAFE_STEP = 1e-2
"""A last step whose L1 norm is below this is taken without evaluating its cost."""
_LEAST_DAMPING = 1e-6
"""The least relative damping. It is above the rounding of the single-precision sums, all there is along a gauge."""


@leaf
def _linearise_block(matches: Matches, F: Matrix, scale_px: float, start: int, block: Array) -> float:
    """Linearise the Sampson distances of up to _BLOCK matches from `start` on. Returns their robust cost.

    `block` is a flat (10, _BLOCK) array. It gets the weighted Jacobian by F in nine rows, then the weighted residuals.
    The loss is Geman and McClure's, r^2 / (1 + r^2 / scale^2), whose gradient vanishes for far outliers.
    """
    data = matches.data
    f, metric = in_single_precision(F, matches.metric)
    gain = F32(1.0 / scale_px**2)
    cost = ZERO
    for k in range(min(_BLOCK, data.shape[1] - start)):
        i = np.uint64(start + k)
        x1, y1 = data[X1, i], data[Y1, i]
        x2, y2 = data[X2, i], data[Y2, i]
        error, squared_gradient, a1, b1, a2, b2 = epipolar_terms(f, metric, x1, y1, x2, y2)
        inverse = ONE / (squared_gradient + _TINY)
        squared_residual = error * error * inverse * data[PRECISION, i]
        damped = ONE / (ONE + gain * squared_residual)
        cost += data[VOTE, i] * squared_residual * damped
        w = damped * np.sqrt(data[VOTE, i] * data[PRECISION, i] * inverse)
        shift = error * inverse
        # With c1 and c2 the Sampson corrections of the points, the derivative of error / sqrt(squared_gradient)
        # is ((p2 - c2) p1' - p2 c1') / sqrt(squared_gradient). Weighted, (u, v) is p2 - c2 and (cx, cy) is c1.
        u = w * (x2 - shift * metric[2] * a2)
        v = w * (y2 - shift * metric[3] * b2)
        cx = w * shift * metric[0] * a1
        cy = w * shift * metric[1] * b1
        block[k] = u * x1 - x2 * cx
        block[k + _BLOCK] = u * y1 - x2 * cy
        block[k + 2 * _BLOCK] = u
        block[k + 3 * _BLOCK] = v * x1 - y2 * cx
        block[k + 4 * _BLOCK] = v * y1 - y2 * cy
        block[k + 5 * _BLOCK] = v
        block[k + 6 * _BLOCK] = w * x1 - cx
        block[k + 7 * _BLOCK] = w * y1 - cy
        block[k + 8 * _BLOCK] = w
        block[k + 9 * _BLOCK] = w * error
    return np.float64(cost)


@inner
def _linearise(matches: Matches, F: Matrix, scale_px: float) -> tuple[float, Array]:
    """The robust cost, and the (10, 10) moments [J r]' [J r] of the weighted residuals r and their Jacobian J by F."""
    block = np.empty(10 * _BLOCK, F32)
    moments = np.zeros((10, 10))
    cost = 0.0
    for start in range(0, matches.data.shape[1], _BLOCK):
        cost += _linearise_block(matches, F, scale_px, start, block)
        filled = min(_BLOCK, matches.data.shape[1] - start)
        for a in range(0, 10, 2):  # Two rows by two, which halves the loads.
            for b in range(a, 10, 2):
                s00 = s01 = s10 = s11 = ZERO
                for k in range(filled):
                    i = np.uint64(a * _BLOCK + k)
                    j = np.uint64(b * _BLOCK + k)
                    a0, a1 = block[i], block[i + np.uint64(_BLOCK)]
                    b0, b1 = block[j], block[j + np.uint64(_BLOCK)]
                    s00 += a0 * b0
                    s01 += a0 * b1
                    s10 += a1 * b0
                    s11 += a1 * b1
                moments[a, b] += s00
                moments[a, b + 1] += s01
                moments[a + 1, b] += s10
                moments[a + 1, b + 1] += s11
    for a in range(10):
        for b in range(a):
            moments[a, b] = moments[b, a]
    return cost, moments


@inner
def _project(moments: Array, directions: Array) -> Array:
    """The (k, k + 1) normal equations [H | g] for a step along (k, 9) `directions`, from `_linearise`'s moments."""
    size = len(directions)
    system = np.zeros((size, size + 1))
    for a in range(size):
        for j in range(10):
            total = 0.0
            for i in range(9):
                total += directions[a, i] * moments[i, j]
            if j == 9:
                system[a, size] = total
            else:
                for b in range(size):
                    system[a, b] += total * directions[b, j]
    return system


@inner
def _damped_step(system: Array, damping: float) -> tuple[Array, float]:
    """The Levenberg-Marquardt step of the normal equations [H | g], and its predicted decrease of the cost."""
    size = len(system)
    predicted_decrease = 0.0
    work = np.empty((size, size + 1))
    step = np.empty(size)
    for a in range(size):
        for b in range(size + 1):
            work[a, b] = system[a, b]
        work[a, a] += damping * system[a, a] + 1e-9
    reduce_rows(work)
    for a in range(size):
        step[a] = -work[a, size]
        predicted_decrease -= step[a] * system[a, size]
    return step, predicted_decrease


@leaf
def _is_small(step: Array) -> bool:
    """Whether a step is safe to take unchecked. Along a flat valley, a step that gains little may yet be wild."""
    length = 0.0
    for value in step:
        length += abs(value)
    return length < _SAFE_STEP


@inner
def refine(problem: Problem, matches: Matches, model: Model, scale_px: float, steps: int, tolerance: float) -> Model:
    """Minimise the robust Sampson cost, by Levenberg-Marquardt on reweighted least squares.

    It stops after `steps`, or once a step's predicted decrease is less than `tolerance` times the cost of one outlier.
    """
    trial = model
    cost = inf
    damping = _LEAST_DAMPING
    system = np.zeros((0, 1))
    for _ in range(steps):
        trial_cost, moments = _linearise(matches, trial.matrix, scale_px)
        if trial_cost < cost:
            model = trial
            cost = trial_cost
            damping = max(0.1 * damping, _LEAST_DAMPING)
            system = _project(moments, tangents(problem, model))
        elif cost == inf:
            break
        else:
            damping *= 100.0
        step, predicted_decrease = _damped_step(system, damping)
        trial = moved(problem, model, step)
        if predicted_decrease < tolerance * scale_px**2:
            return trial if _is_small(step) else model
    return model


@kernel
def normal_equations(problem: Problem, matches: Matches, model: Model, scale_px: float) -> tuple[float, Array]:
    """The robust cost, and [H | g]: half its Gauss-Newton Hessian and half its gradient, in the tangent space."""
    cost, moments = _linearise(matches, model.matrix, scale_px)
    return cost, _project(moments, tangents(problem, model))


@inner
def _second_moments(data: Array, chosen: Array) -> Array:
    """The (9, 9) matrix A' A, where A has the chosen matches' epipolar equations, weighted by their votes."""
    moments = np.zeros((9, 9))
    for i in chosen:
        x1, y1 = np.float64(data[X1, i]), np.float64(data[Y1, i])
        x2, y2 = data[X2, i], data[Y2, i]
        row = (x2 * x1, x2 * y1, x2 * 1.0, y2 * x1, y2 * y1, y2 * 1.0, x1, y1, 1.0)
        for a in range(9):
            for b in range(9):
                moments[a, b] += data[VOTE, i] * row[a] * row[b]
    return moments


@inner
def fit_many(problem: Problem, data: Array, chosen: Array) -> Array:
    """The non-minimal fit, as candidates in the rows of a (k, 9) array.

    The first is the eight-point algorithm's, which `as_model` makes valid. The others are the point solver's,
    in the space that fits the equations best; they also hold where the scene is nearly flat.
    """
    eigenvectors = np.linalg.eigh(_second_moments(data, chosen))[1]
    basis = np.empty((9 - problem.freedom, 9))
    for k in range(len(basis)):
        for i in range(9):
            basis[-1 - k, i] = eigenvectors[i, k]  # The best comes last, where the solvers give it the weight 1.
    eight_point = m3.load(basis, len(basis) - 1)  # Read first: a solver may reorder the basis.
    solved = candidates_in(problem, basis)
    candidates = np.empty((1 + len(solved), 9))
    m3.store(candidates, 0, eight_point)
    for k in range(len(solved)):
        m3.store(candidates, 1 + k, m3.load(solved, k))
    return candidates
