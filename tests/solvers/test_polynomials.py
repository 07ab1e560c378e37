"""The real roots of polynomials, against numpy's."""

import numpy as np
import pytest

from vo_app.solvers.polynomials import cubic_roots, real_roots


@pytest.mark.parametrize("degree", [10, 15])
def test_real_roots_are_those_that_numpy_finds(degree):
    rng = np.random.default_rng(degree)
    for _ in range(40):
        p = rng.normal(size=degree + 1)
        expected = np.polynomial.polynomial.polyroots(p)
        np.testing.assert_allclose(real_roots(p), np.sort(expected[expected.imag == 0].real), rtol=1e-7)


@pytest.mark.parametrize(("roots", "real"), [([-3, 0.5, 2], [-3, 0.5, 2]), ([4, 1j, -1j], [4])])
def test_a_cubic_gives_back_its_real_roots(roots, real):
    count, found = cubic_roots(*(2.5 * np.polynomial.polynomial.polyfromroots(roots).real))
    np.testing.assert_allclose(sorted(found[:count]), real)
