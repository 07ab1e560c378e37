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
"""With fewer matches than this, no model is fitted."""
_FINAL_STEPS = 25
"""The most Levenberg-Marquardt steps of the final refinement."""
_FINAL_TOLERANCE = 1e-3
"""The final refinement stops once a step would save less than this share of the cost of one outlier."""
_LOSS_SCALE_SIGMAS = 2.5
"""The largest scale of the final loss, in sigmas of the inliers' noise.

Where the matches are much better than the threshold, the loss narrows, so that stray ones count for less.
"""


class Fit(NamedTuple):
    """The outcome of a robust fit, with the inputs that later checks need."""

    model: Model
    support: Support
    iterations: int
    """The number of minimal samples drawn."""
    failure: str | None
    """Why the model is not to be used, or None if it is good."""
    matches: Matches
    search: Search

    @property
    def inliers(self) -> Mask:
        """(n,): the matches within the threshold of the model."""
        return self.support.inliers


def fit(
    problem: Problem, pixel_matches: Array, first: Camera, second: Camera, mode: Mode, options: RansacOptions, seed: int
) -> Fit:
    """Fit the problem's model to the cameras' rays. The (n, 8) `pixel_matches` must have passed `checked_matches`."""
    search = plan_search(problem, mode, options, seed)
    matches = prepare(pixel_matches, first, second)
    if len(pixel_matches) < LEAST_MATCHES:
        reason = f"{len(pixel_matches)} matches are too few; at least {LEAST_MATCHES} are needed"
        return _failed(reason, matches, search, 0)
    graph = neighbourhood_graph(pixel_matches) if options.local_optimisation == "graph_cut" else None
    model, iterations = ransac(problem, matches, search, graph)
    return finish(problem, matches, model, search, iterations)


def finish(problem: Problem, matches: Matches, model: Model, search: Search, iterations: int) -> Fit:
    """Refine a model on all the matches, and test its support against chance."""
    model, support, is_significant = _refine_and_test(problem, matches, model, search.tight)
    if is_significant:
        return Fit(model, support, iterations, None, matches, search)
    return _failed("no model has more inliers than wrong matches would give by chance", matches, search, iterations)


@kernel
def _refine_and_test(problem: Problem, matches: Matches, model: Model, tight: Threshold) -> tuple[Model, Support, bool]:
    """The refined model, its support, and whether that is more than chance would give."""
    scale_px = min(tight.width_px, _LOSS_SCALE_SIGMAS * noise_of(matches, model.matrix, tight))
    model = refine(problem, matches, model, scale_px, _FINAL_STEPS, _FINAL_TOLERANCE)
    support = support_of(matches, model.matrix, tight)
    is_significant = beats_chance(matches, model.matrix, support.inliers, tight.width_px, problem.freedom)
    return model, support, is_significant


@kernel
def narrowed(
    problem: Problem, matches: Matches, model: Model, threshold_px: float, steps: int, tolerance: float
) -> Model:
    """Refine a model that may be pixels off, with a loss that narrows to the threshold in three stages."""
    for widening in (16.0, 4.0, 1.0):
        model = refine(problem, matches, model, widening * threshold_px, steps, tolerance)
    return model


def _failed(reason: str, matches: Matches, search: Search, iterations: int) -> Fit:
    """A fit without a model or inliers."""
    no_inliers = np.zeros(matches.data.shape[1], bool)
    no_matches = Matches(matches.data[:, :0].copy(), matches.metric)
    return Fit(NO_MODEL, Support(no_inliers, 0.0, 0.0, no_matches), iterations, reason, matches, search)
