"""A spline's integrals and flat arrays, against calculus and SciPy."""
import math

import numpy as np
import pytest
from scipy.interpolate import BPoly, bisplev

import thb

Y, X = np.mgrid[:11, :21].astype("f8")


@pytest.fixture(scope="module")
def peak():
    return thb.fit(lambda x, y: math.exp(-90 * ((x - 0.3) ** 2 + (y - 0.6) ** 2)), 1e-2,
                   domain=[(0, 2), (0, 1)], degree=(3, 2))


def test_integrals_and_means_are_those_of_calculus():
    spline = thb.fit(np.dstack([X * X * Y, Y]), 1e-9, channels=True)
    np.testing.assert_allclose(spline.integrate().integral, [8000 / 3 * 50, 20 * 50])
    np.testing.assert_allclose(spline.integrate([(0, 3), (2, 2)]).mean, [6, 2])
    step = thb.fit(Y, 1e-9).integrate([(0, 1)], densities=[None, lambda y: y > 6.5],
                                      breaks=[[], [6.5]])
    assert step == pytest.approx((3.5 * 8.25, 3.5, 8.25))


def test_the_elements_tile_the_domain_along_their_levels_knots(peak):
    levels, indices, bounds = peak.elements()
    assert peak.degree == (3, 2) and levels.max() + 1 == peak.levels > 1
    assert np.diff(bounds).prod(axis=1).sum() == pytest.approx(2)
    assert peak.knots(1, levels[-1])[indices[-1, 1] + 2] == pytest.approx(bounds[-1, 1, 0])


def test_bezier_patches_and_extraction_give_the_spline(peak):
    starts, dofs, matrix = peak.extraction()
    weighted = peak.coefficients()[0, dofs, None] * matrix
    patches = peak.bezier_patches()[:, 0]
    np.testing.assert_allclose(np.add.reduceat(weighted, starts[:-1]).reshape(-1, 3, 4), patches,
                               atol=1e-12)
    for patch, (xs, ys) in zip(patches, peak.elements().bounds):
        x, y = np.average(xs, weights=(1, 2)), np.average(ys, weights=(3, 1))
        along_x = BPoly(patch[:, None], ys)(y)
        assert BPoly(along_x[:, None], xs)(x) == pytest.approx(peak(x, y), abs=1e-12)


def test_scipy_evaluates_the_tensor_product(peak):
    knots, coefficients, degrees = peak.tensor_product()
    x, y = np.linspace(0, 2, 17), np.linspace(0, 1, 13)
    np.testing.assert_allclose(bisplev(x, y, (*knots, coefficients.ravel(), *degrees)),
                               peak(x[:, None], y), atol=1e-12)
