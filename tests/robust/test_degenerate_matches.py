"""Whatever the matches, an estimator returns, and a success holds only finite numbers."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

import vo_app
from vo_app.datasets.synthetic_pairs import CAMERA, random_pair

DAMAGE = {
    "one match": lambda rows: np.repeat(rows[:1], len(rows), axis=0),
    "three matches": lambda rows: rows[np.arange(len(rows)) % 3],
    "no motion": lambda rows: rows[:, [0, 1, 0, 1, 4, 4, 6, 6]],
    "one line": lambda rows: rows[:, [0, 0, 2, 2, 4, 5, 6, 7]],
    "one target": lambda rows: rows * [1, 1, 0, 0, 1, 1, 1, 1],
    "upright": lambda rows: rows * [1, 1, 1, 1, 1, 1, 0, 0],
    "a coarse grid": lambda rows: np.ceil(rows / 200) * 200,
    "far away": lambda rows: rows * 1e30,
    "tiny": lambda rows: rows * 1e-30,
    "wild sizes": lambda rows: rows * [1, 1, 1, 1, 1e-60, 1e60, 1, 1],
}
"""Ways to make a pair's (n, 8) matches degenerate, by name."""


@settings(derandomize=True, deadline=None, max_examples=150, database=None)
@given(
    count=st.integers(0, 60),
    damages=st.lists(st.sampled_from(list(DAMAGE)), max_size=3),
    mode=st.sampled_from(["sift", "point"]),
    threshold=st.sampled_from([1e-6, 0.75, 1e4]),
    seed=st.integers(0, 2**70),
)
def test_estimators_never_crash_or_succeed_with_nan(count, damages, mode, threshold, seed):
    rows = random_pair(np.random.default_rng(seed), count).rows
    for damage in damages:
        rows = DAMAGE[damage](rows)
    options = {"mode": mode, "threshold": threshold, "seed": seed, "max_iterations": 60}
    for found in (
        vo_app.estimate_essential(rows, CAMERA.K, **options),
        vo_app.estimate_essential(rows, CAMERA.K, local_optimisation="graph_cut", **options),
        vo_app.estimate_fundamental(rows, **options),
        vo_app.estimate_focal(rows, (CAMERA.cx, CAMERA.cy), **options),
    ):
        assert found.inliers.shape == (count,)
        assert found.iterations <= 60
        assert found.success == (found.reason is None)
        for value in (found.E, found.F, found.R, found.t, found.focal):
            if value is not None:
                assert np.isfinite(value).all()


@settings(derandomize=True, deadline=None, max_examples=100, database=None)
@given(damages=st.lists(st.sampled_from(list(DAMAGE)), max_size=3), seed=st.integers(0, 1000))
def test_solvers_give_finite_candidates_or_none(damages, seed):
    for name, size in zip(vo_app.solvers.__all__, (3, 5, 3, 6, 4, 7), strict=True):
        rows = random_pair(np.random.default_rng(seed), size).rows
        for damage in damages:
            rows = DAMAGE[damage](rows)
        assert np.isfinite(getattr(vo_app.solvers, name)(rows)).all()
