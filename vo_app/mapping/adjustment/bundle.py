"""Minimises reprojection errors, and the misfit of known lengths, places and the lens's prior, by Gauss-Newton."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vo_app.arrays import Array, Mask, rows_of
from vo_app.mapping.adjustment import cholesky
from vo_app.mapping.adjustment.anchors import NO_ANCHORS, add_anchors, anchor_cost
from vo_app.mapping.adjustment.lengths import NO_LENGTHS, Lengths, add_lengths, length_cost
from vo_app.mapping.adjustment.reprojection import State, Tracks, advanced, point_steps, reduced_system, squared_errors
from vo_app.mapping.projection import Lens

_WORST_SQUARED = 1e4
"""In squared scales of the loss: what a landmark behind its camera costs."""
_SHARES = (1.0, 0.5, 0.2, 0.05)
"""Of a step, tried in turn. Unlike more damping, a shorter step keeps the slow bending of a long path."""
_LEAST_DAMPING = 1e-9


class Observed(NamedTuple):
    """Observations, in any order."""

    cameras: Array
    points: Array
    pixels: Array
    """(o, 3): x, y, and the inverse of their relative noise."""


class DepthPriors(NamedTuple):
    """Per landmark, as in `Tracks`."""

    spreads: Array
    expected: Array


class LensPrior(NamedTuple):
    """Cauchy's loss on each entry of whitening @ (lens - mean), times the weight."""

    mean: Array
    whitening: Array
    weight: float

    def cost(self, lens: Lens) -> float:
        return float(self.weight * np.log1p((self.whitening @ (self.mean - lens)) ** 2).sum())

    def information(self, lens: Lens) -> Array:
        weights = self.weight / (1.0 + (self.whitening @ (self.mean - lens)) ** 2)
        return self.whitening.T * weights @ self.whitening


@dataclass(frozen=True)
class Options:
    scale_px: float
    """Of Cauchy's loss."""
    damping: float
    """Added to the cameras' diagonal, as a share of it."""
    lens: LensPrior | None = None
    """Without one, the lens is fixed."""


class Bundle:
    """Each step replaces `state` with a better one."""

    def __init__(
        self,
        state: State,
        free: Mask,
        hosts: Array,
        priors: DepthPriors,
        observed: Observed,
        lengths: Lengths = NO_LENGTHS,
    ) -> None:
        self.state, self.lengths, self.anchors = state, lengths, NO_ANCHORS
        self.lens_covariance = np.zeros((6, 6))
        """For one pixel of noise, once a step with a free lens has been taken."""
        self.deviations = priors.spreads
        """Of the inverse depths, for one pixel of noise."""
        unknowns, size = np.where(free, np.cumsum(free) - 1, -1), int(free.sum())
        order = np.argsort(observed.points, kind="stable")
        starts = np.r_[0, np.cumsum(np.bincount(observed.points, minlength=len(hosts)))]
        groups = np.r_[starts, starts[-1] + 2 * np.arange(1, len(lengths.values) + 1)]
        members = unknowns[np.r_[observed.cameras[order], lengths.cameras.ravel()]]
        positions, self._pattern = cholesky.analyse(size, groups, members)
        columns = np.r_[positions, -1][unknowns]
        keys = observed.points[order].astype(np.int64) * (size + 1) + columns[observed.cameras[order]]
        self._order = order[np.argsort(keys, kind="stable")]
        cameras, pixels = observed.cameras[self._order], rows_of(observed.pixels, self._order)
        self.tracks = Tracks(starts, cameras.astype(np.int32), pixels.astype(np.float32), hosts, *priors, columns)

    def see_at(self, pixels: Array) -> None:
        """Move the observations, in the order given, to these (o, 2) pixels."""
        self.tracks.pixels[:, :2] = pixels[self._order]

    def weights(self) -> Array:
        """Of the observations, in the order given."""
        return self.tracks.pixels[np.argsort(self._order), 2]

    def squared_errors(self) -> Array:
        """Of the observations, in the order given."""
        errors = np.empty(len(self._order))
        errors[self._order] = squared_errors(self.state, self.tracks)
        return errors

    def steps(self, options: Options) -> Iterator[float]:
        """Take one step after another until none lowers the cost, giving the share of it that each had at stake.

        That is what it saved, or what it promised if that is more: a step that overshoots may save next to nothing
        far from the optimum, which must not pass for convergence.
        """
        cost = self.cost(self.state, options)
        while True:
            steps, promised = self._camera_steps(options)
            if not np.isfinite(steps).all():
                return
            of_points, self.deviations = point_steps(self.state, self.tracks, steps, options.scale_px)
            for share in _SHARES:
                trial = advanced(self.state, steps, of_points, share)
                if (lower := self.cost(trial, options)) < cost:
                    break
            else:
                return
            self.state = trial
            yield max(cost - lower, promised) / cost
            cost = lower

    def _camera_steps(self, options: Options) -> tuple[Array, float]:
        """(c + 1, 6), the last for the lens; and the cost that they would save if the problem were linear."""
        pattern, columns, prior = self._pattern, self.tracks.columns, options.lens
        blocks, right = reduced_system(self.state, self.tracks, pattern, options.scale_px, prior is not None)
        if len(self.lengths.values):
            add_lengths(self.state.poses, self.lengths, columns, pattern, blocks, right)
        if len(self.anchors.cameras):
            add_anchors(self.state.poses, self.anchors, columns, pattern, blocks, right)
        diagonals, on_diagonal = np.einsum("kii->ki", blocks), pattern.starts[:-2]
        diagonals[on_diagonal] += options.damping * diagonals[on_diagonal] + _LEAST_DAMPING
        information = prior.information(self.state.lens) if prior else np.eye(6)
        blocks[-1] += information
        right[-1] += information @ (prior.mean - self.state.lens) if prior else 0.0
        pull = right.copy()
        cholesky.solve(pattern, blocks, right)
        if prior and np.isfinite(factor := np.tril(blocks[-1])).all():
            self.lens_covariance = np.linalg.pinv(factor).T @ np.linalg.pinv(factor)
        return np.vstack([np.where(columns[:, None] >= 0, right[columns], 0.0), right[-1]]), float(np.sum(pull * right))

    def cost(self, state: State, options: Options) -> float:
        errors = squared_errors(state, self.tracks)
        errors /= options.scale_px**2
        cost = options.scale_px**2 * np.log1p(np.fmin(errors, _WORST_SQUARED, out=errors), out=errors).sum()
        cost += np.nansum(np.log1p(((state.points[:, 3] - self.tracks.expected) / self.tracks.spreads) ** 2))
        if len(self.anchors.cameras):
            cost += anchor_cost(state.poses, self.anchors)
        if prior := options.lens:
            cost += prior.cost(state.lens)
        return float(cost) + (length_cost(state.poses, self.lengths) if len(self.lengths.values) else 0.0)
