"""The exhaustive search among descriptors of bytes, against scipy's distances."""

import os
import subprocess
import sys

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from vo_app.features.compact import compacted, nearest_two


def descriptors(count, seed):
    """Random compact descriptors: sparse ones with seed 0, dense ones with seed 1."""
    shares = np.random.default_rng(seed).dirichlet(np.full(128, 0.05 + seed), count)
    return compacted(np.sqrt(shares).astype("f4"))


@pytest.mark.parametrize(("rows", "columns"), [(1, 2), (7, 32), (203, 333)])
@pytest.mark.parametrize("seed", [0, 1])
def test_the_search_in_bytes_is_exact(rows, columns, seed):
    first, second = np.split(descriptors(rows + columns, seed), [rows])
    second[-1] = first[0]
    # The search rounds each descriptor's halved squared length up.
    first_is_odd = np.sum(first.astype(int) ** 2, axis=1) % 2
    second_is_odd = np.sum(second.astype(int) ** 2, axis=1) % 2
    halves = (cdist(first, second, "sqeuclidean") + first_is_odd[:, None] + second_is_odd) / 2
    nearest, mutual, distances = nearest_two(first, second)
    np.testing.assert_array_equal(distances, np.sort(halves, axis=1)[:, :2])
    np.testing.assert_array_equal(nearest, halves.argmin(axis=1))
    np.testing.assert_array_equal(mutual, halves.min(axis=0)[nearest] == halves.min(axis=1))


@pytest.mark.parametrize("without", ["avx512", "avx"])
def test_the_search_stays_exact_on_processors_with_narrower_registers(without):
    from llvmlite.binding import get_host_cpu_features

    vector_features = [name for name, has in get_host_cpu_features().items() if has and name[:3] in "sse avx"]
    features = ",".join(f"+{name}" for name in vector_features if without not in name)
    env = os.environ | {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": features}
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", __file__, "-k", "in_bytes_is_exact"]
    assert subprocess.run(command, env=env, capture_output=True).returncode == 0
