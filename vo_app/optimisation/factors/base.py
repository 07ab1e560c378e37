"""The contract of every kind of factor."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from vo_app.arrays import Array
from vo_app.optimisation.factors.losses import Loss, Squared


class Linearisation(NamedTuple):
    """Of n factors, each with m residuals and k variables: its poses, and then its vectors."""

    residuals: Array
    """(n, m): predicted minus measured, in sigmas. One sigma weighs as much as a reprojection error of one pixel."""
    jacobians: Array
    """(n, k, m, 6): their derivatives with respect to each variable's step.

    A pose's step is a rotation vector about the camera's own axes, and then a shift of its centre in the world.
    A vector's step is added to it.
    """


@dataclass(frozen=True, kw_only=True)
class Factors(ABC):
    """Any number of factors of one kind. A subclass adds its measurements, as arrays with a row for each factor."""

    poses: Array
    """(n, p) integers: the poses that each factor depends on."""
    vectors: Array | None = None
    """(n, v) integers: the vectors that each factor depends on, if any. `LENS` stands for the lens."""
    loss: Loss = field(default_factory=Squared)

    def __len__(self) -> int:
        return len(self.poses)

    @property
    def vector_indices(self) -> Array:
        """`vectors`, or an array without columns."""
        return np.empty((len(self), 0), np.int64) if self.vectors is None else self.vectors

    @abstractmethod
    def linearise(self, poses: Array, vectors: Array) -> Linearisation:
        """At the given values of each factor's variables: (n, p, 4, 4) world from camera, and (n, v, 6)."""
