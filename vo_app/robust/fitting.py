"""What the three estimators share: RANSAC, the final refinement, and the test against chance."""

from typing import NamedTuple

import numpy as np

from vo_app.arrays import Array, Mask
from vo_app.geometry.camera import Camera
from vo_app.geometry.matches import Matches
from vo_app.jit import kernel
from vo_app.robust.chance import beats_chance
from vo_app.robust.graph_cut import neighbourhood_graph
from vo_app.robust.manifolds import NO_MODEL, Model
from vo_app.robust.options import Mode, RansacOptions, Search, plan_search
from vo_app.robust.preparation import prepare
from vo_app.robust.ransac import ransac
from vo_app.robust.refinement import refine
from vo_app.robust.scoring import Threshold
from vo_app.robust.support import Support, noise_of, support_of
from vo_app.solvers.problems import Problem

LEAST_MATCHES = 8
_FINAL_STEPS, _FINAL_TOLERANCE = 25, 1e-3
_LOSS_IN_NOISES = 2.5
"""Where the matches are much better than the threshold, the loss narrows, so that strays count for less."""


class Fit(NamedTuple):
    model: Model
    support: Support
    iterations: int
    failure: str | None
    """Why the model is not to be used."""
    matches: Matches
    search: Search

    @property
    def inliers(self) -> Mask:
        return self.support.inliers


def fit(
    problem: Problem, pixel_matches: Array, first: Camera, second: Camera, mode: Mode, options: RansacOptions, seed: int
) -> Fit:
    """The model for the cameras' rays. `pixel_matches` must have passed `checked_matches`."""
    search, matches = plan_search(problem, mode, options, seed), prepare(pixel_matches, first, second)
    if len(pixel_matches) < LEAST_MATCHES:
        return _failed(
            f"{len(pixel_matches)} matches are too few; at least {LEAST_MATCHES} are needed", matches, search, 0
        )
    graph = neighbourhood_graph(pixel_matches) if options.local_optimisation == "graph_cut" else None
    model, iterations = ransac(problem, matches, search, graph)
    return finish(problem, matches, model, search, iterations)


def finish(problem: Problem, matches: Matches, model: Model, search: Search, iterations: int) -> Fit:
    """Refine a model on all the matches, and judge it."""
    model, support, is_real = _finished(problem, matches, model, search.tight)
    if is_real:
        return Fit(model, support, iterations, None, matches, search)
    return _failed("no model has more inliers than wrong matches would give by chance", matches, search, iterations)


@kernel
def _finished(problem: Problem, matches: Matches, model: Model, tight: Threshold) -> tuple[Model, Support, bool]:
    scale_px = min(tight.width_px, _LOSS_IN_NOISES * noise_of(matches, model.matrix, tight))
    model = refine(problem, matches, model, scale_px, _FINAL_STEPS, _FINAL_TOLERANCE)
    support = support_of(matches, model.matrix, tight)
    return model, support, beats_chance(matches, model.matrix, support.inliers, tight.width_px, problem.freedom)


@kernel
def narrowed(
    problem: Problem, matches: Matches, model: Model, threshold_px: float, steps: int, tolerance: float
) -> Model:
    """Refine a model that may be pixels off, with a loss that narrows to the threshold."""
    for thresholds in (16.0, 4.0, 1.0):
        model = refine(problem, matches, model, thresholds * threshold_px, steps, tolerance)
    return model


def _failed(reason: str, matches: Matches, search: Search, iterations: int) -> Fit:
    nothing = Support(
        np.zeros(matches.data.shape[1], bool), 0.0, 0.0, Matches(matches.data[:, :0].copy(), matches.metric)
    )
    return Fit(NO_MODEL, nothing, iterations, reason, matches, search)
