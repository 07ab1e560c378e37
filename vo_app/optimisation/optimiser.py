"""Minimises reprojection errors and any other factors, by Gauss-Newton steps with a backtracking line search."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np

from vo_app.arrays import Array, Mask, rows_of
from vo_app.optimisation import cholesky
from vo_app.optimisation.cholesky import BLOCK
from vo_app.optimisation.elimination import Pattern, analyse
from vo_app.optimisation.factors.base import Factors
from vo_app.optimisation.normal_equations import add_factors, blocks_of, cost_of
from vo_app.optimisation.reprojection import Tracks, back_substitute, reduced_system, squared_errors
from vo_app.optimisation.variables import Variables, retract

_BEHIND_CAMERA = 1e4
"""The squared error that is charged for a landmark behind its camera, in squared scales of the loss."""
_STEP_SHARES = (1.0, 0.5, 0.2, 0.05)
"""The shares of a step that are tried in turn. Unlike more damping, a shorter step still bends a long path."""
_LEAST_DAMPING = 1e-9
"""Added to the diagonal, so that an unknown on which nothing depends keeps its value."""


class Reprojections(NamedTuple):
    """The visual part of a problem: o observations, in any order, of p landmarks."""

    cameras: Array
    """(o,): the pose that each observation is made from."""
    landmarks: Array
    """(o,): the landmark that it shows."""
    pixels: Array
    """(o, 3): x, y, and a weight, which is the inverse of their relative noise."""
    hosts: Array
    """(p,): the pose from whose centre each landmark's ray starts."""
    prior_sigmas: Array
    """(p,): how far an inverse depth may move in one step when no parallax constrains it."""
    prior_means: Array
    """(p,): the means of priors on the inverse depths, with those sigmas; NaN for no prior."""


NO_REPROJECTIONS = Reprojections(
    np.empty(0, int), np.empty(0, int), np.empty((0, 3)), np.empty(0, int), np.empty(0), np.empty(0)
)


@dataclass(frozen=True)
class SolverOptions:
    """What is minimised, and how cautiously."""

    loss_scale_px: float = 1.0
    """The scale of Cauchy's loss on the reprojection errors."""
    damping: float = 0.0
    """The share of the Hessian's diagonal that is added to it, as by Levenberg and Marquardt."""
    rotation_damping: float = 0.0
    """Damps a rotation of all cameras together, for problems whose gauge no fixed pose holds."""
    lens_prior: Factors | None = None
    """With one, the lens is free. Without one, it is fixed."""
    images_only: bool = False
    """Whether to leave out the problem's factors."""


class Optimiser:
    """One least-squares problem. Each step replaces `variables` with better ones. All vectors are free."""

    def __init__(
        self,
        variables: Variables,
        free_poses: Mask,
        reprojections: Reprojections = NO_REPROJECTIONS,
        factors: Sequence[Factors] = (),
    ) -> None:
        self.variables = variables
        self.factors = [kind for kind in factors if len(kind)]
        self.lens_covariance = np.zeros((BLOCK, BLOCK))
        """For keypoint noise of one pixel, once a step with a free lens has been taken."""
        self.depth_sigmas = reprojections.prior_sigmas
        """Of the landmarks' inverse depths, for keypoint noise of one pixel."""

        starts = np.r_[0, np.cumsum(np.bincount(reprojections.landmarks, minlength=len(variables.landmarks)))]
        by_landmark = np.argsort(reprojections.landmarks, kind="stable")
        cameras = reprojections.cameras[by_landmark]
        columns, self.pattern = self._order_variables(free_poses, starts, cameras)
        keys = reprojections.landmarks[by_landmark].astype(np.int64) * len(columns) + columns[cameras]
        self._order = by_landmark[np.argsort(keys, kind="stable")]
        """For each observation of `tracks`, its place in the order given."""
        self.tracks = Tracks(
            starts,
            reprojections.cameras[self._order].astype(np.int32),
            rows_of(reprojections.pixels, self._order).astype(np.float32),
            reprojections.hosts.astype(np.int32),
            reprojections.prior_sigmas,
            reprojections.prior_means,
            columns,
        )

    @property
    def observation_count(self) -> int:
        return len(self._order)

    def set_pixels(self, pixels: Array) -> None:
        """Move the observations, in the order given, to these (o, 2) pixels."""
        self.tracks.pixels[:, :2] = pixels[self._order]

    def observation_weights(self) -> Array:
        """The weight of each observation, in the order given."""
        return self.tracks.pixels[np.argsort(self._order), 2]

    def squared_errors(self) -> Array:
        """The weighted squared reprojection error of each observation, in the order given."""
        errors = np.empty(len(self._order))
        errors[self._order] = squared_errors(self.variables, self.tracks)
        return errors

    def cost(self, variables: Variables, options: SolverOptions) -> float:
        """The robust cost of the reprojection errors, the priors on depths, and the factors."""
        squared_scale = options.loss_scale_px**2
        errors = squared_errors(variables, self.tracks)
        errors /= squared_scale
        np.fmin(errors, _BEHIND_CAMERA, out=errors)
        cost = squared_scale * np.log1p(errors, out=errors).sum()
        depth_residuals = (variables.landmarks[:, 3] - self.tracks.prior_means) / self.tracks.prior_sigmas
        cost += np.nansum(np.log1p(depth_residuals**2))
        return float(cost) + sum(cost_of(kind, variables) for kind in self._active_factors(options))

    def steps(self, options: SolverOptions) -> Iterator[float]:
        """Take one step after another until none lowers the cost. Yields the relative decrease of the cost.

        That is the actual decrease or the predicted one, whichever is larger: a step that overshoots may gain next to
        nothing far from the optimum, which must not pass for convergence.
        """
        cost = self.cost(self.variables, options)
        while True:
            steps, predicted_decrease = self._solve_reduced_system(options)
            if not np.isfinite(steps).all():
                return
            landmark_steps, self.depth_sigmas = back_substitute(
                self.variables, self.tracks, steps, options.loss_scale_px
            )
            for share in _STEP_SHARES:
                trial = retract(self.variables, steps, landmark_steps, share)
                trial_cost = self.cost(trial, options)
                if trial_cost < cost:
                    break
            else:
                return
            self.variables = trial
            yield max(cost - trial_cost, predicted_decrease) / cost
            cost = trial_cost

    def converging(self, options: SolverOptions, most_steps: int, tolerance: float = 0.0) -> Iterator[None]:
        """Step until the relative decrease is under `tolerance`, and pause after each step."""
        for decrease in islice(self.steps(options), most_steps):
            yield
            if decrease < tolerance:
                return

    def minimise(self, options: SolverOptions, most_steps: int, tolerance: float = 0.0) -> None:
        """`converging`, without the pauses."""
        for _ in self.converging(options, most_steps, tolerance):
            pass

    def _order_variables(self, free_poses: Mask, starts: Array, cameras: Array) -> tuple[Array, Pattern]:
        """Each block's column, or -1 if it is fixed, and the pattern. `cameras` are grouped by landmark at `starts`."""
        free = np.r_[free_poses, np.ones(len(self.variables.vectors), bool), False]  # The lens is ordered last.
        unknowns = np.where(free, np.cumsum(free) - 1, -1)
        group_sizes = [np.diff(starts)]
        members = [cameras]
        for kind in self.factors:
            blocks = blocks_of(kind, self.variables)
            group_sizes.append(np.full(len(blocks), blocks.shape[1]))
            members.append(blocks.ravel())
        group_starts = np.r_[0, np.cumsum(np.concatenate(group_sizes))]
        positions, pattern = analyse(int(free.sum()), group_starts, unknowns[np.concatenate(members)])
        columns = np.r_[positions, -1][unknowns]
        columns[-1] = len(positions)
        return columns, pattern

    def _active_factors(self, options: SolverOptions) -> list[Factors]:
        factors = [] if options.images_only else self.factors
        return factors if options.lens_prior is None else [*factors, options.lens_prior]

    def _solve_reduced_system(self, options: SolverOptions) -> tuple[Array, float]:
        """The step of each block of variables, and the decrease of the cost if the problem were linear."""
        free_lens = options.lens_prior is not None
        columns = self.tracks.columns if free_lens else np.r_[self.tracks.columns[:-1], -1]
        blocks, right = reduced_system(self.variables, self.tracks, self.pattern, options.loss_scale_px, free_lens)
        for kind in self._active_factors(options):
            add_factors(kind, self.variables, columns, self.pattern, blocks, right)
        self._damp(blocks, options)
        gradient = right.copy()
        cholesky.solve(self.pattern, blocks, right)
        if free_lens and np.isfinite(np.tril(blocks[-1])).all():
            inverse_factor = np.linalg.pinv(np.tril(blocks[-1]))
            self.lens_covariance = inverse_factor.T @ inverse_factor
        steps = np.where(columns[:, None] >= 0, right[columns], 0.0)
        return steps, float(np.sum(gradient * right))

    def _damp(self, blocks: Array, options: SolverOptions) -> None:
        diagonal_slots = self.pattern.starts[:-2]
        diagonals = np.einsum("kii->ki", blocks)
        if options.rotation_damping:
            pose_columns = self.tracks.columns[: len(self.variables.poses)]
            pose_slots = self.pattern.starts[pose_columns[pose_columns >= 0]]
            diagonals[pose_slots, :3] += options.rotation_damping / (len(diagonal_slots) + 1)
        diagonals[diagonal_slots] += options.damping * diagonals[diagonal_slots] + _LEAST_DAMPING
        if options.lens_prior is None:
            diagonals[-1] += 1.0  # Nothing else is in the block of a fixed lens.
