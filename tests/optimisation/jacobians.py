"""The numerical test that every kind of factor must pass."""

import numpy as np

from vo_app.optimisation.normal_equations import blocks_of, linearise
from vo_app.optimisation.variables import retract

STEP = 1e-6


def assert_jacobians_are_right(factors, variables):
    """Compare them with central differences along the steps that the optimiser takes."""
    blocks = len(variables.poses) + len(variables.vectors) + 1

    def residuals(step):
        moved = retract(variables, step.reshape(blocks, 6), np.zeros((len(variables.landmarks), 3)), 1.0)
        return linearise(factors, moved).residuals

    numerical = np.array([(residuals(step) - residuals(-step)) / (2 * STEP) for step in STEP * np.eye(6 * blocks)])
    numerical = numerical.reshape(blocks, 6, len(factors), -1).transpose(2, 0, 3, 1)
    analytic = np.zeros_like(numerical)
    rows = np.arange(len(factors))[:, None]
    np.add.at(analytic, (rows, blocks_of(factors, variables)), linearise(factors, variables).jacobians)
    assert np.abs(numerical).max() > 0.0
    np.testing.assert_allclose(analytic, numerical, atol=1e-7 * np.abs(numerical).max())
