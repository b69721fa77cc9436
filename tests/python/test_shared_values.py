"""Values that many samples share come back exactly by default, and fills are missing."""
import numpy as np
import pytest

import thb

Y, X = np.ogrid[:120, :160]
WAVE = (np.sin(X / 23) * np.cos(Y / 17) + .4 * np.sin(X / 7 + Y / 11)
        + np.random.default_rng(0).normal(0, .03, (120, 160)))
LAND = np.sin(X / 31 + 1) * np.cos(Y / 29) > .5


def orography():
    heights = np.where(WAVE > .1, 2000 * (WAVE - .1), 0)
    heights[100:104, 50:54] = -200 + WAVE[100:104, 50:54]
    return heights


def rain():
    amounts = np.maximum(WAVE - .2, 0) ** 3 * 4e-4
    amounts[5, 5] = -2e-24
    return amounts


SCATTERED = np.random.default_rng(1).random(WAVE.shape) < .02
SHARED = {
    "sea level": (orography().astype("f4"), [0], 3),
    "sea level in whole metres": (orography().astype("i2"), [0], 3),
    "dry days": (rain().astype("f4"), [0], 1e-6),
    "dry days in doubles": (rain(), [0], 1e-6),
    "masked scan": (np.where(LAND, 0, 12 + 7 * WAVE).astype("u1"), [0], 8),
    "saturation": (np.minimum(200 + 90 * WAVE, 255).astype("u1"), [255], 4),
    "fill among the data": (np.where(SCATTERED, -1, 2 * WAVE).astype("f4"), [-1], .05),
    "fill among integers": (np.where(LAND, 7, 300 * WAVE).astype("i4"), [7], 20),
    "two fills": (np.where(LAND, np.where(X < 60, -9.5, -3), WAVE).astype("f4"), [-9.5, -3], .1),
    "halves": (np.where(LAND, .25, WAVE).astype("f2"), [.25], .05),
    "wide integers": (np.where(LAND, 5, 2.**58 * WAVE).astype("i8"), [5], 2.**50),
}


@pytest.mark.parametrize("rewritable", [False, True])
@pytest.mark.parametrize("name", SHARED)
def test_exactly_the_samples_that_had_a_shared_value_get_it(name, rewritable):
    array, values, bound = SHARED[name]
    back = array
    for _ in range(1 + 2 * rewritable):
        back = thb.decompress(thb.compress(back, bound, rewritable=rewritable))
        assert np.abs(back.astype(float) - array).max() <= bound
        assert array.min() <= back.min() and back.max() <= array.max()
        for value in values:
            assert np.array_equal(back == value, array == value)


@pytest.mark.parametrize("target", [{"psnr": 35}, {"rel_error": .02}, {"pointwise_error": .1}])
def test_every_target_keeps_them(target):
    array, (value,), _ = SHARED["fill among the data"]
    assert np.array_equal(thb.decompress(thb.compress(array, **target)) == value, array == value)


@pytest.mark.parametrize("rewritable", [False, True])
@pytest.mark.parametrize("name", ["sea level", "dry days"])
def test_a_few_negative_samples_draw_no_others_below_zero(name, rewritable):
    array, _, bound = SHARED[name]
    back = thb.decompress(thb.compress(array, 10 * bound, rewritable=rewritable))
    assert np.array_equal(np.sign(back), np.sign(array))


@pytest.mark.parametrize("top, bound", [(100, .03), (1, .03), (.99, .2), (100, 7)])
def test_rewritable_shares_stay_in_their_range_and_full_cover_stays_full(top, bound):
    cover = (np.clip(.5 + WAVE, 0, 1) * top).astype("f4")
    back = thb.decompress(thb.compress(cover, bound, rewritable=True))
    assert np.array_equal(back == cover.max(), cover == cover.max())
    assert (back.min(), back.max()) == (0, cover.max())


def test_error_does_not_add_up_while_the_range_grows():
    truth = (WAVE * np.linspace(.1, 3, 120)[:, None]).astype("f4")
    stored = np.full_like(truth, -1)
    for row in range(0, 120, 4):
        stored[row:row + 4] = truth[row:row + 4]
        stored = thb.decompress(thb.compress(stored, .13, rewritable=True))
        assert np.abs(stored - truth)[:row + 4].max() <= .13
        assert (stored[row + 4:] == -1).all()


def test_wide_integers_stay_in_their_range_under_a_pointwise_bound():
    array = np.random.default_rng(2).integers(243625143904053302, 367886936787397709, 500)
    back = thb.decompress(thb.compress(array, pointwise_error=.04))
    assert array.min() <= back.min() and back.max() <= array.max()
    assert (np.abs(back - array) <= .04 * array).all()


@pytest.mark.parametrize("target", [{}, {"max_error": .01}, {"rel_error": 1e-3}, {"psnr": 60},
                                    {"max_error": .01, "rewritable": True}])
@pytest.mark.parametrize("fill", [1e30, 9.96921e36, -9999])
def test_a_fill_that_nobody_declared_is_missing_to_the_function(fill, target):
    smooth = np.sin(X / 19) * np.cos(Y / 17)
    array = smooth.astype("f4")
    array[100:110, 100:110] = fill
    file = thb.compress(array, **target)
    assert list(thb.info(file).fills) == [np.float32(fill)]
    for spline in thb.Spline.load(file), thb.fit(array, .01):
        assert np.isnan(spline(104, 104))
        assert spline(97.5, 105) == pytest.approx(np.sin(97.5 / 19) * np.cos(105 / 17), abs=.03)


def test_two_fills_stay_out_of_a_relative_bound():
    array = np.where(LAND, np.where(X < 60, -999, -888), WAVE).astype("f4")
    info = thb.info(thb.compress(array, rel_error=1e-2))
    assert sorted(info.fills) == [-999, -888]
    assert info.max_error == pytest.approx(1e-2 * np.ptp(array[~LAND]))


@pytest.mark.parametrize("degree", [2, 5])
def test_a_file_without_a_spline_has_the_degree_that_was_asked_for(degree):
    squares = (np.arange(40, dtype="u2") ** 2)
    spline = thb.Spline.load(thb.compress(squares, degree=degree))
    assert spline(10.5) == pytest.approx(10.5 ** 2)
