"""A measured position of a camera, such as a GPS fix."""

from dataclasses import dataclass

import numpy as np

from vo_app.arrays import Array
from vo_app.optimisation.factors.base import Factors, Linearisation


@dataclass(frozen=True, kw_only=True)
class PositionPriors(Factors):
    """Each depends on one pose."""

    positions: Array
    """(n, 3): of the centres, in the world."""
    whitenings: Array
    """(n, 3, 3): the square roots of their information matrices, which take an offset to sigmas."""

    def linearise(self, poses: Array, vectors: Array) -> Linearisation:
        offsets = poses[:, 0, :3, 3] - self.positions
        jacobians = np.zeros((len(self), 1, 3, 6))
        jacobians[:, 0, :, 3:] = self.whitenings
        return Linearisation(np.einsum("nij,nj->ni", self.whitenings, offsets), jacobians)
