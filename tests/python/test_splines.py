"""The installed package's fits and splines."""
import math
import pickle

import numpy as np
import pytest

import thb

Y, X = np.mgrid[:40, :60].astype("f8")
WAVE = np.sin(X / 7) * np.cos(Y / 5)


def test_a_fitted_grid_is_callable_with_x_as_its_last_axis():
    spline = thb.fit(np.asfortranarray(WAVE), max_error=1e-3)
    assert spline.domain == ((0, 59), (0, 39)) and spline.dofs < WAVE.size / 2
    assert np.abs(spline(X, Y) - WAVE).max() == pytest.approx(spline.reached_error)
    assert spline.reached_error <= 1e-3
    np.testing.assert_array_equal(spline(np.dstack([X, Y])), spline(X[:1], Y[:, :1]))
    assert isinstance(spline(3, 4), float)


def test_a_fitted_function_has_the_analytic_derivatives():
    spline = thb.fit(lambda x, y: math.sin(x) * y * y, 1e-8, domain=[(0, 2), (-1, 3)], degree=5)
    sin, cos = math.sin(0.5), math.cos(0.5)
    np.testing.assert_allclose(spline.gradient(0.5, 2), [4 * cos, 4 * sin], atol=1e-5)
    np.testing.assert_allclose(spline.hessian([[0.5, 2]]),
                               [[[-4 * sin, 4 * cos], [4 * cos, 2 * sin]]], atol=1e-3)


def test_an_exception_in_the_function_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        thb.fit(lambda x: x / 0, 0.1, domain=[(0, 1)])


def test_scattered_points_with_two_channels_are_fitted():
    points = np.random.default_rng(2).random((2000, 2))
    values = np.array([np.sin(3 * points[:, 0]), points.prod(axis=1)]).T
    spline = thb.fit_scattered(points, values, max_error=1e-3)
    assert np.abs(spline(points) - values).max() <= 1e-3
    assert spline.gradient(points).shape == (2000, 2, 2)


def test_noisy_points_need_no_bound():
    rng = np.random.default_rng(2)
    x = rng.random(1000)
    values = np.sin(5 * x) + rng.normal(0, 0.1, 1000) + 9 * (np.arange(1000) == 17)
    estimate = thb.estimate_scattered(x, values)
    assert estimate.noise == pytest.approx(0.1, rel=0.1)
    assert np.flatnonzero(estimate.outliers).tolist() == [17]
    assert np.std(estimate.spline(x) - np.sin(5 * x)) < 0.02
    assert thb.fit_scattered(x, values).save() == estimate.spline.save()
    assert thb.estimate_scattered(x, np.c_[values, x]).outliers.shape == (1000, 2)
    with pytest.raises(thb.Error, match="above 0"):
        thb.fit_scattered(x, values, 0)


def test_a_compressed_file_passes_through_its_decoded_samples():
    data = thb.compress(WAVE, max_error=0.01)
    np.testing.assert_allclose(thb.Spline.load(data)(X, Y), thb.decompress(data), atol=1e-12)


def test_a_spline_survives_saving_and_pickling():
    spline = thb.fit(WAVE[0], max_error=1e-3)
    for copy in (thb.Spline.load(spline.save()), pickle.loads(pickle.dumps(spline))):
        np.testing.assert_array_equal(copy(X), spline(X))
    np.testing.assert_allclose(thb.decompress(spline.save()), WAVE[0], atol=1e-3)


def test_wrong_calls_are_refused():
    spline = thb.fit(WAVE, max_error=0.1)
    with pytest.raises(thb.Error, match="outside"):
        spline(60, 0)
    with pytest.raises(thb.Error, match="2 coordinates"):
        spline([1, 2, 3])
    with pytest.raises(thb.Error, match="domain"):
        thb.fit(math.sin, 0.1)
    with pytest.raises(thb.TargetNotMet):
        thb.fit(lambda x: abs(x - 0.3), 1e-9, domain=[(0, 1)], max_levels=2)


@pytest.mark.parametrize("call", [
    lambda z: thb.fit(z, 0.1), lambda z: thb.fit_scattered(z.real, z), lambda z: thb.compress(z),
    lambda z: thb.fit_scattered(z.real, z.astype(object), 0.1),
    lambda z: thb.estimate_scattered(z, z.real), lambda z: thb.fit(z.real, 0.1)(z),
    lambda z: thb.fit(lambda x: np.exp(1j * x), 0.1, domain=[(0, 1)]),
    lambda z: thb.fit(lambda x: 1j * x, 0.1, domain=[(0, 1)])])
def test_complex_numbers_are_refused(call):
    with pytest.raises(TypeError, match="no complex"):
        call(np.arange(20) + 1j)


@pytest.mark.parametrize("unit, per_day", [("D", 1), ("s", 86400), ("ns", 86400e9)])
def test_dates_mean_the_same_in_any_unit(unit, per_day):
    days = np.datetime64("1965-01-01") + np.arange(50)
    fitted = thb.fit_scattered(days.astype(f"M8[{unit}]"), 2.0 * np.arange(50), 1e-3)
    noon = np.datetime64("1965-01-11T12", "h")
    for spline in (fitted, thb.Spline.load(fitted.save())):
        assert spline(noon) == pytest.approx(21, abs=0.01)
        assert spline.gradient(noon)[0] * per_day == pytest.approx(2, abs=0.01)


def test_precise_points_count_for_more():
    rng = np.random.default_rng(3)
    x, sigma = rng.random(600) * 6, np.where(np.arange(600) % 8 == 0, 0.01, 0.5)
    values = np.sin(x) + rng.normal(0, sigma)
    for spline in (thb.fit_scattered(x, values, weights=1 / sigma),
                   thb.estimate_scattered(x, values, weights=1 / sigma).spline):
        assert np.std(spline(x) - np.sin(x)) < 0.015
    with pytest.raises(thb.Error, match="one weight each"):
        thb.fit_scattered(x, values, weights=[])


def test_a_noisy_grid_needs_no_bound():
    noisy = WAVE + np.random.default_rng(4).normal(0, 0.1, WAVE.shape)
    noisy[12, 34] = 9
    assert np.std(thb.fit(noisy)(X, Y) - WAVE) < 0.03
    estimate = thb.estimate_grid(np.dstack([noisy[::-1] * 2, noisy]), channels=True)
    np.testing.assert_allclose(estimate.noise, [0.2, 0.1], rtol=0.1)
    assert np.argwhere(estimate.outliers).tolist() == [[12, 34, 1], [27, 34, 0]]
    with pytest.raises(thb.Error, match="max_error"):
        thb.fit(math.sin, domain=[(0, 1)])


@pytest.mark.parametrize("bound, periodic", [(None, True), (1e-3, 360), (1e-3, [True])])
def test_a_periodic_spline_has_no_seam_and_wraps_around(bound, periodic):
    degrees = np.arange(0, 360, 5)
    fitted = thb.fit_scattered(degrees, np.sin(np.radians(degrees + 20)), bound, periodic=periodic)
    assert fitted.domain == ((0, 360),)
    assert fitted.gradient(0) == pytest.approx(fitted.gradient(360 - 1e-9), abs=1e-8)
    np.testing.assert_allclose(thb.Spline.load(fitted.save())([-20, 430]), [0, 1], atol=5e-3)
