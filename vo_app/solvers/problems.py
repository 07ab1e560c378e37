"""The three two-view problems. A kernel takes one as an argument and is compiled once for each type."""

from typing import NamedTuple

from vo_app.arrays import Array
from vo_app.jit import by_type, inner
from vo_app.solvers import essential, focal, fundamental
from vo_app.solvers.constraints import solution_space


class Essential(NamedTuple):
    """The relative pose of two calibrated cameras."""

    freedom: int = 5
    """The degrees of freedom, and so the size of a point sample."""
    sift_sample: int = 3
    """The size of a SIFT sample."""
    sift_rows: int = 3
    """How many matches of a SIFT sample give a SIFT constraint."""


class Fundamental(NamedTuple):
    """The epipolar geometry of two uncalibrated cameras. The fields are those of `Essential`."""

    freedom: int = 7
    sift_sample: int = 4
    sift_rows: int = 3


class Focal(NamedTuple):
    """The relative pose of two cameras that share an unknown focal length. The fields are those of `Essential`."""

    freedom: int = 6
    sift_sample: int = 3
    sift_rows: int = 3


Problem = Essential | Fundamental | Focal


def _essential_in(problem: Problem, basis: Array) -> Array:
    if len(basis) == 3:
        return essential.from_three_dimensions(basis)
    return essential.from_four_dimensions(basis)


def _fundamental_in(problem: Problem, basis: Array) -> Array:
    return fundamental.from_two_dimensions(basis)


def _focal_in(problem: Problem, basis: Array) -> Array:
    return focal.from_three_dimensions(basis)


candidates_in = by_type({Essential: _essential_in, Fundamental: _fundamental_in, Focal: _focal_in})
"""(problem, basis): the problem's matrices in the span of `basis`, as rows of a (k, 9) array."""


@inner
def solve(problem: Problem, data: Array, sample: Array) -> Array:
    """The (k, 9) candidates of a minimal sample of `data`. Its size tells a SIFT sample from a point sample."""
    sift_rows = problem.sift_rows if len(sample) == problem.sift_sample else 0
    return candidates_in(problem, solution_space(data, sample, sift_rows))
