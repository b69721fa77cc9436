"""--smooth: the stored spline alone, through each command that offers it."""
import numpy as np
import pytest

NOISE = 0.05


@pytest.fixture
def clean(thb):
    """A wave, which noisy.thb holds with noise far above its bound."""
    y, x = np.mgrid[:200, :240]
    wave = np.sin(x / 30) * np.cos(y / 25)
    noise = np.random.default_rng(1).normal(0, NOISE, wave.shape)
    np.save("noisy.npy", (wave + noise).astype("f4"))
    thb("compress", "noisy.npy", "noisy.thb", "--max-error", NOISE / 10)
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
