"""--smooth: the stored spline alone, through each command that offers it."""
import numpy as np
import pytest

NOISE = 0.05


@pytest.fixture
def clean(thb):
    """A wave, which noisy.thb holds with noise of half its bound."""
    y, x = np.mgrid[:200, :240]
    wave = np.sin(x / 30) * np.cos(y / 25)
    noise = np.random.default_rng(1).normal(0, NOISE, wave.shape)
    np.save("noisy.npy", (wave + noise).astype("f4"))
    thb("compress", "noisy.npy", "noisy.thb", "--max-error", 2 * NOISE)
    return wave


def rms(difference):
    return np.sqrt(np.mean(difference**2))


def test_the_stored_spline_leaves_out_the_noise_as_info_estimates(thb, clean):
    thb("decompress", "noisy.thb", "smooth.npy", "--smooth")
    smooth = np.load("smooth.npy")
    assert rms(smooth - clean) < NOISE / 2
    estimate = thb.json("info", "noisy.thb")["per_level"][-1]["rms_error"]
    assert estimate == pytest.approx(rms(smooth - np.load("noisy.npy")), rel=0.2)


def test_a_point_lies_on_that_spline(thb, clean):
    thb("decompress", "noisy.thb", "smooth.npy", "--smooth")
    smooth = np.load("smooth.npy")
    with open("point.csv", "w") as file:
        file.write("x,y\n70,90\n")
    row = thb.json("eval", "noisy.thb", "point.csv", "--smooth")["rows"][0]
    assert row[2] == pytest.approx(smooth[90, 70], abs=1e-4)


def test_its_export_is_compact(thb, clean):
    thb("export", "noisy.thb", "smooth.npz", "--smooth")
    assert np.load("smooth.npz")["coefficients"].size < clean.size / 10


@pytest.mark.parametrize("effort", ["fast", "default", "best"])
@pytest.mark.parametrize("bound", [NOISE / 10, NOISE, 5 * NOISE])
def test_a_narrow_peak_in_noise_survives_whatever_the_file_stores(thb, effort, bound):
    y, x = np.mgrid[:300, :400]
    noise = np.random.default_rng(2).normal(0, NOISE, x.shape)
    field = (2 * np.exp(-((x - 200)**2 + (y - 150)**2) / 18) + noise).astype("f4")
    np.save("peak.npy", field)
    thb("compress", "peak.npy", "peak.thb", "--max-error", bound, "--effort", effort)
    thb("decompress", "peak.thb", "smooth.npy", "--smooth")
    errors = np.load("smooth.npy") - field
    assert rms(errors) < bound and np.abs(errors).max() < 4 * bound
    with open("top.csv", "w") as file:
        file.write("x,y\n200,150\n")
    top = thb.json("eval", "peak.thb", "top.csv", "--smooth")["rows"][0][2]
    assert top == pytest.approx(field[150, 200], abs=4 * bound)
