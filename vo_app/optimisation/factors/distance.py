"""A measured distance between two cameras."""

from dataclasses import dataclass

import numpy as np

from vo_app.arrays import Array
from vo_app.optimisation.factors.base import Factors, Linearisation


@dataclass(frozen=True, kw_only=True)
class DistanceFactors(Factors):
    """Each depends on two poses."""

    distances: Array
    """(n,): between the two centres."""
    sigmas: Array
    """(n,), in the same unit."""

    def linearise(self, poses: Array, vectors: Array) -> Linearisation:
        chords = poses[:, 1, :3, 3] - poses[:, 0, :3, 3]
        lengths = np.linalg.norm(chords, axis=1)
        directions = chords / np.maximum(lengths, 1e-300)[:, None]
        jacobians = np.zeros((len(self), 2, 1, 6))
        jacobians[:, 1, 0, 3:] = directions / self.sigmas[:, None]
        jacobians[:, 0] = -jacobians[:, 1]
        residuals = (lengths - self.distances) / self.sigmas
        return Linearisation(residuals[:, None], jacobians)
