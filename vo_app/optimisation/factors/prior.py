"""A prior on a vector or on the lens."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from vo_app.arrays import Array
from vo_app.optimisation.factors.base import Factors, Linearisation
from vo_app.optimisation.factors.losses import Loss


@dataclass(frozen=True, kw_only=True)
class VectorPriors(Factors):
    """Each depends on one vector, and has one residual: whitening . (vector - mean)."""

    means: Array
    """(n, 6), or (6,) for all."""
    whitenings: Array
    """(n, 6)."""

    @classmethod
    def on(cls, vectors: Array, means: Array, whitenings: Array, loss: Loss) -> Self:
        """Priors on the (n,) `vectors`. Several may be on the same one."""
        no_poses = np.empty((len(vectors), 0), np.int64)
        return cls(poses=no_poses, vectors=vectors[:, None], means=means, whitenings=whitenings, loss=loss)

    def linearise(self, poses: Array, vectors: Array) -> Linearisation:
        residuals = np.sum(self.whitenings * (vectors[:, 0] - self.means), axis=1, keepdims=True)
        return Linearisation(residuals, self.whitenings[:, None, None, :])
