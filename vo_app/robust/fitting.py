"""What the three estimators share: RANSAC, the final refinement, and the test against chance."""

from typing import NamedTuple

from vo_app.arrays import Array, Mask
from vo_app.geometry.camera import Camera
from vo_app.geometry.matches import Matches
from vo_app.robust.chance import beats_chance
from vo_app.robust.graph_cut import neighbourhood_graph
from vo_app.robust.manifolds import NO_MODEL, Model
from vo_app.robust.options import Mode, RansacOptions, Search, plan_search
from vo_app.robust.preparation import prepare
from vo_app.robust.ransac import ransac
from vo_app.robust.refinement import refine
from vo_app.robust.support import Support, support_of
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
    threshold_px = search.tight.width_px
    scale_px = min(threshold_px, _LOSS_IN_NOISES * support_of(matches, model.matrix, search.tight).noise_px)
    model = refine(problem, matches, model, scale_px, _FINAL_STEPS, _FINAL_TOLERANCE)
    support = support_of(matches, model.matrix, search.tight)
    if beats_chance(matches, model.matrix, support.inliers, threshold_px, problem.freedom):
        return Fit(model, support, iterations, None, matches, search)
    return _failed("no model has more inliers than wrong matches would give by chance", matches, search, iterations)


def narrowed(
    problem: Problem, matches: Matches, model: Model, threshold_px: float, steps: int, tolerance: float
) -> Model:
    """Refine a model that may be pixels off, with a loss that narrows to the threshold."""
    for thresholds in (16.0, 4.0, 1.0):
        model = refine(problem, matches, model, thresholds * threshold_px, steps, tolerance)
    return model


def _failed(reason: str, matches: Matches, search: Search, iterations: int) -> Fit:
    return Fit(NO_MODEL, support_of(matches, NO_MODEL.matrix, search.tight), iterations, reason, matches, search)
