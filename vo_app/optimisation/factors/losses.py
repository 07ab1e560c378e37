"""Robust losses, as functions of a factor's squared residual. Their scale is in sigmas."""

from typing import NamedTuple, Protocol

import numpy as np

from vo_app.arrays import Array


class Loss(Protocol):
    """What a squared residual costs."""

    def costs(self, squared: Array) -> Array:
        """The cost of each of (n,) squared residuals."""

    def weights(self, squared: Array) -> Array:
        """The derivatives of `costs`, which are the weights of iteratively reweighted least squares."""


class Squared:
    """Plain least squares."""

    def costs(self, squared: Array) -> Array:
        return squared

    def weights(self, squared: Array) -> Array:
        return np.ones_like(squared)


class Huber(NamedTuple):
    """Huber's loss (1964): beyond the scale, a residual's influence stays constant."""

    scale: float

    def costs(self, squared: Array) -> Array:
        sizes = np.sqrt(squared)
        return np.where(sizes < self.scale, squared, self.scale * (2.0 * sizes - self.scale))

    def weights(self, squared: Array) -> Array:
        return self.scale / np.maximum(np.sqrt(squared), self.scale)


class Cauchy(NamedTuple):
    """Cauchy's loss: beyond the scale, a residual's influence fades."""

    scale: float

    def costs(self, squared: Array) -> Array:
        return self.scale**2 * np.log1p(squared / self.scale**2)

    def weights(self, squared: Array) -> Array:
        return 1.0 / (1.0 + squared / self.scale**2)
