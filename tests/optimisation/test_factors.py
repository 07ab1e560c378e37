"""Every kind of factor's Jacobians against finite differences, and the assembly of any factors into one system."""

import importlib
import pkgutil
from dataclasses import replace

import numpy as np
import pytest

from tests.helpers import pose
from tests.optimisation.jacobians import assert_jacobians_are_right
from vo_app.optimisation import factors as package
from vo_app.optimisation.factors.base import Factors
from vo_app.optimisation.factors.distance import DistanceFactors
from vo_app.optimisation.factors.losses import Cauchy, Huber, Squared
from vo_app.optimisation.factors.position import PositionPriors
from vo_app.optimisation.factors.prior import VectorPriors
from vo_app.optimisation.factors.relative_pose import RelativePoseFactors
from vo_app.optimisation.normal_equations import cost_of
from vo_app.optimisation.optimiser import Optimiser, SolverOptions
from vo_app.optimisation.variables import LENS, Variables, retract

RNG = np.random.default_rng(0)
POSES = np.array([pose(*RNG.normal(0, 2, 3), *RNG.normal(0, 40, 3)) for _ in range(4)])
VARIABLES = Variables(POSES, RNG.normal(0, 0.3, (4, 6)), (5.0, 5.1, 3.0, 2.0, 0.1, 0.0), np.empty((0, 4)))
PAIRS = np.array([[0, 1], [3, 1], [2, 3]])
EXAMPLES = [
    DistanceFactors(poses=PAIRS, distances=np.array([1.0, 2.0, 9.0]), sigmas=np.array([0.1, 0.5, 2.0]), loss=Huber(2)),
    PositionPriors(poses=PAIRS[:, :1], positions=RNG.normal(size=(3, 3)), whitenings=RNG.normal(size=(3, 3, 3))),
    VectorPriors.on(np.array([2, LENS, 2]), RNG.normal(size=(3, 6)), RNG.normal(size=(3, 6)), Cauchy(1.5)),
    RelativePoseFactors(
        poses=PAIRS,
        vectors=PAIRS,
        first_from_second=np.array([pose(*RNG.normal(0, 2, 3), *RNG.normal(0, 40, 3)) for _ in PAIRS]),
        log_scale_ratios=RNG.normal(size=3),
        sigmas=RNG.uniform(0.5, 2.0, (3, 7)),
    ),
]


def test_every_kind_of_factor_has_an_example_here():
    for module in pkgutil.iter_modules(package.__path__):
        importlib.import_module(f"{package.__name__}.{module.name}")
    kinds = {kind for kind in Factors.__subclasses__() if kind.__module__.startswith("vo_app.")}
    assert kinds == set(map(type, EXAMPLES))


@pytest.mark.parametrize("factors", EXAMPLES, ids=lambda factors: type(factors).__name__)
def test_the_jacobians_are_those_of_finite_differences(factors):
    assert_jacobians_are_right(factors, VARIABLES)


@pytest.mark.parametrize("loss", [Squared(), Huber(2.0), Cauchy(1.5)], ids=lambda loss: type(loss).__name__)
def test_a_losss_weights_are_the_derivatives_of_its_costs(loss):
    squared = np.array([0.01, 1.0, 3.9, 4.1, 400.0])
    derivatives = (loss.costs(squared + 1e-6) - loss.costs(squared - 1e-6)) / 2e-6
    np.testing.assert_allclose(loss.weights(squared), derivatives, rtol=1e-5)


def test_all_kinds_together_are_minimised_to_where_the_gradient_of_their_summed_cost_vanishes():
    lens_prior = VectorPriors.on(np.full(6, LENS), np.ones(6), np.eye(6), Squared())
    everything = [*EXAMPLES, lens_prior]
    optimiser = Optimiser(VARIABLES, np.arange(4) != 1, factors=EXAMPLES)
    optimiser.minimise(SolverOptions(lens_prior=lens_prior, damping=1e-6), 500)

    def gradient(variables):
        def cost(step):
            moved = retract(variables, step.reshape(-1, 6), np.empty((0, 3)), 1.0)
            return sum(cost_of(factors, moved) for factors in everything)

        by_block = np.reshape([(cost(step) - cost(-step)) / 2e-6 for step in 1e-6 * np.eye(9 * 6)], (9, 6))
        return np.delete(by_block, 1, axis=0)

    assert np.abs(gradient(VARIABLES)).max() > 1.0
    assert np.abs(gradient(optimiser.variables)).max() < 1e-4
    np.testing.assert_allclose(optimiser.variables.poses[1], POSES[1], atol=1e-12)


def test_a_fixed_lens_stays_even_if_a_factor_depends_on_it():
    on_lens = replace(EXAMPLES[2], loss=Squared())
    optimiser = Optimiser(VARIABLES, np.zeros(4, bool), factors=[on_lens])
    optimiser.minimise(SolverOptions(), 5)
    assert optimiser.variables.lens == VARIABLES.lens
    assert cost_of(on_lens, optimiser.variables) < cost_of(on_lens, VARIABLES)
