"""Fits to many matches: a linear one that needs no start, and a robust non-linear one that does."""

from math import inf

import numpy as np

from vo_app.arrays import F32, Array
from vo_app.geometry import matrix3 as m3
from vo_app.geometry.linear import reduce_rows
from vo_app.geometry.matches import ONE, PRECISION, VOTE, X1, X2, Y1, Y2, ZERO, Matches, epipolar_terms, single
from vo_app.geometry.matrix3 import Matrix
from vo_app.jit import inner, kernel, leaf
from vo_app.robust.manifolds import Model, moved, tangents
from vo_app.solvers.problems import Problem, candidates_in

_BLOCK = 512
"""Matches linearised at a time. Ten rows of them fit the first cache, and a fixed stride lets them vectorise."""
_TINY = F32(1e-30)
_SAFE_STEP = 1e-2
_LEAST_DAMPING = 1e-6
"""Above the rounding of the single-precision sums, which is all there is along a gauge direction."""


@leaf
def _linearise_block(matches: Matches, F: Matrix, scale_px: float, start: int, block: Array) -> float:
    """Write weighted derivatives of the Sampson distances by F (9 rows), and the distances. Returns the cost.

    The loss is Geman and McClure's, r^2 / (1 + r^2 / scale^2), which far outliers no longer pull on.
    """
    data, (f, metric), gain, cost = matches.data, single(F, matches.metric), F32(1.0 / scale_px**2), ZERO
    for k in range(min(_BLOCK, data.shape[1] - start)):
        i = np.uint64(start + k)
        x1, y1, x2, y2 = data[X1, i], data[Y1, i], data[X2, i], data[Y2, i]
        error, gradient, a1, b1, a2, b2 = epipolar_terms(f, metric, x1, y1, x2, y2)
        inverse = ONE / (gradient + _TINY)
        squared = error * error * inverse * data[PRECISION, i]
        damped = ONE / (ONE + gain * squared)
        cost += data[VOTE, i] * squared * damped
        w, shift = damped * np.sqrt(data[VOTE, i] * data[PRECISION, i] * inverse), error * inverse
        # The derivative of error / sqrt(gradient) is ((p2 - c2) p1' - p2 c1') / sqrt(gradient).
        u, v = w * (x2 - shift * metric[2] * a2), w * (y2 - shift * metric[3] * b2)
        cx, cy = w * shift * metric[0] * a1, w * shift * metric[1] * b1
        block[k], block[k + _BLOCK], block[k + 2 * _BLOCK] = u * x1 - x2 * cx, u * y1 - x2 * cy, u
        block[k + 3 * _BLOCK], block[k + 4 * _BLOCK], block[k + 5 * _BLOCK] = (v * x1 - y2 * cx, v * y1 - y2 * cy, v)
        block[k + 6 * _BLOCK], block[k + 7 * _BLOCK], block[k + 8 * _BLOCK] = w * x1 - cx, w * y1 - cy, w
        block[k + 9 * _BLOCK] = w * error
    return np.float64(cost)


@inner
def _linearise(matches: Matches, F: Matrix, scale_px: float) -> tuple[float, Array]:
    """The cost, and [J r]' [J r] (10x10) for the weighted residuals r and their derivatives J by F."""
    block, moments, cost = np.empty(10 * _BLOCK, F32), np.zeros((10, 10)), 0.0
    for start in range(0, matches.data.shape[1], _BLOCK):
        cost += _linearise_block(matches, F, scale_px, start, block)
        filled = min(_BLOCK, matches.data.shape[1] - start)
        for a in range(0, 10, 2):  # Two rows by two, which halves the loads.
            for b in range(a, 10, 2):
                s00 = s01 = s10 = s11 = ZERO
                for k in range(filled):
                    i, j = np.uint64(a * _BLOCK + k), np.uint64(b * _BLOCK + k)
                    p, q, r, s = (block[i], block[i + np.uint64(_BLOCK)], block[j], block[j + np.uint64(_BLOCK)])
                    s00, s01, s10, s11 = s00 + p * r, s01 + p * s, s10 + q * r, s11 + q * s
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
    """The normal equations [H | g] for a step along `directions`."""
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
def _step(system: Array, damping: float) -> tuple[Array, float]:
    """Marquardt's step, and the fall in cost that it promises."""
    size, promise = len(system), 0.0
    work, step = np.empty((size, size + 1)), np.empty(size)
    for a in range(size):
        for b in range(size + 1):
            work[a, b] = system[a, b]
        work[a, a] += damping * system[a, a] + 1e-9
    reduce_rows(work)
    for a in range(size):
        step[a] = -work[a, size]
        promise -= step[a] * system[a, size]
    return step, promise


@leaf
def _is_small(step: Array) -> bool:
    """Small enough to take unchecked. Along a flat valley a step may promise little, and yet be wild."""
    length = 0.0
    for value in step:
        length += abs(value)
    return length < _SAFE_STEP


@inner
def refine(problem: Problem, matches: Matches, model: Model, scale_px: float, steps: int, tolerance: float) -> Model:
    """Minimise the robust Sampson cost, by Levenberg-Marquardt on reweighted least squares.

    It stops after `steps`, or once a step promises less than `tolerance` times the cost of one outlier.
    """
    trial, cost, damping, system = model, inf, _LEAST_DAMPING, np.zeros((0, 1))
    for _ in range(steps):
        trial_cost, moments = _linearise(matches, trial.matrix, scale_px)
        if trial_cost < cost:
            model, cost, damping = trial, trial_cost, max(0.1 * damping, _LEAST_DAMPING)
            system = _project(moments, tangents(problem, model))
        elif cost == inf:
            break
        else:
            damping *= 100.0
        step, promise = _step(system, damping)
        trial = moved(problem, model, step)
        if promise < tolerance * scale_px**2:
            return trial if _is_small(step) else model
    return model


@kernel
def normal_equations(problem: Problem, matches: Matches, model: Model, scale_px: float) -> tuple[float, Array]:
    """The robust cost, and [H | g]: half its Gauss-Newton Hessian and half its gradient, by a step."""
    cost, moments = _linearise(matches, model.matrix, scale_px)
    return cost, _project(moments, tangents(problem, model))


@inner
def _second_moments(data: Array, chosen: Array) -> Array:
    moments = np.zeros((9, 9))
    for i in chosen:
        x1, y1, x2, y2 = np.float64(data[X1, i]), np.float64(data[Y1, i]), data[X2, i], data[Y2, i]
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
    vectors, basis = np.linalg.eigh(_second_moments(data, chosen))[1], np.empty((9 - problem.freedom, 9))
    for k in range(len(basis)):
        for i in range(9):
            basis[-1 - k, i] = vectors[i, k]  # The best comes last, where the solvers give it the weight 1.
    best, solved = m3.load(basis, len(basis) - 1), candidates_in(problem, basis)
    candidates = np.empty((1 + len(solved), 9))
    for k in range(len(candidates)):
        m3.store(candidates, k, m3.load(solved, k - 1) if k else best)
    return candidates
