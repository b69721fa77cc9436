"""Point files as they are published, and the surface behind noisy points."""
import io
from pathlib import Path

import numpy as np
import pytest
from conftest import ROOT
from PIL import Image

CASES = ROOT / "tests" / "cases"


def ground(x, y):
    """What noisy.csv, outliers.csv, duplicate.csv and the lidar files sample."""
    return 300 + 8 * np.sin(x / 40) * np.cos(y / 55) + 0.02 * x


def evaluate(thb, text):
    """The header and the rows that fit.thb gives for a file of places."""
    header, rows = thb("eval", "fit.thb", "-", input=text.encode()).stdout.decode().split("\n", 1)
    return header, np.loadtxt(io.StringIO(rows), delimiter=",", ndmin=2)


def ground_error(thb, header="x,y", east=0, north=0):
    x, y = np.random.default_rng(1).uniform(2, 198, (2, 3000))
    _, rows = evaluate(thb, header + "".join(f"\n{a},{b}" for a, b in zip(x + east, y + north)))
    return np.sqrt(np.mean((rows[:, 2] - ground(x, y)) ** 2))


def offsets(name):
    x, y, z = np.loadtxt(CASES / name, delimiter=",", skiprows=1).T
    return z - ground(x, y)


def fit(thb, source, *options):
    return thb.json("fit", "--scattered", source, "fit.thb", "--force", *options)


def test_noisy_points_come_as_near_the_truth_as_scipys_smoothing_spline(thb):
    summary = fit(thb, CASES / "noisy.csv")
    assert ground_error(thb) < 1.03 * 0.055
    assert summary["dofs"] < 200
    assert summary["noise"] == pytest.approx(offsets("noisy.csv").std(), rel=0.03)
    assert summary["noise"] < summary["expected_error"] < 1.05 * summary["noise"]
    assert summary["outliers"] == 0


@pytest.mark.parametrize("name", ["outliers.csv", "duplicate.csv"])
def test_wrong_points_are_ignored_and_listed(thb, name):
    wrong = np.flatnonzero(np.abs(offsets(name)) > 0.3) + 1
    summary = fit(thb, CASES / name)
    assert summary["outlier_rows"] == wrong.tolist()
    assert summary["outlier_lines"] == (wrong + 1).tolist()
    assert summary["outliers"] == len(wrong) > 0
    assert ground_error(thb) < 0.055


def test_a_bound_below_the_noise_points_to_the_estimate(thb):
    def message(name, bound, status):
        return thb("fit", "--scattered", CASES / name, "fit.thb", "--force", "--max-error", bound,
                   status=status).stderr.decode()

    for text in message("noisy.csv", 0.5, 0), message("duplicate.csv", 0.15, 1):
        assert "below the noise" in text and "no bound" in text
    assert "noise" not in message("noisy.csv", 2, 0)


def test_a_file_without_a_header_is_x_y_and_a_value(thb):
    summary = fit(thb, CASES / "lidar.xyz")
    assert (summary["coordinates"], summary["values"]) == (["1", "2"], ["3"])
    assert ground_error(thb, "Easting,Northing", 512000, 5403000) < 0.055
    assert evaluate(thb, (CASES / "lidar.xyz").read_text())[1].shape == (2500, 3)


def test_eval_takes_the_names_that_the_fit_had(thb):
    line = thb("fit", "--scattered", CASES / "stations.csv", "fit.thb").stderr.decode()
    assert "temperature against longitude, latitude" in line
    header, rows = evaluate(thb, "latitude,longitude\n33.0069,-102.1399\n")
    assert header == "longitude,latitude,value"
    assert rows[0] == pytest.approx([-102.1399, 33.0069, 11.61], abs=1)
    assert "'longitude'" in thb.fails("eval", "fit.thb", "-", input=b"a,b\n-100,30\n")


def test_the_fit_says_what_it_fits_and_columns_can_be_chosen(thb):
    source = CASES / "lidar_intensity.csv"
    said = thb("fit", "--scattered", source, "fit.thb", "--max-levels", 1).stderr.decode()
    assert "fitting Intensity, Classification against X, Y, Z; --coordinates" in said
    for options in ["--values", "z"], ["--coordinates", "X,2", "--values", "Z"]:
        summary = fit(thb, source, *options)
        assert (summary["coordinates"], summary["values"]) == (["X", "Y"], ["Z"])
    assert ground_error(thb, "X,Y", 512000, 5403000) < 0.055
    thb("plot", "fit.thb", "fit.svg", "--original", source)
    assert "'Intensity'" in thb.fails("fit", "--scattered", source, "no.thb", "--values", "depth")


def test_dates_are_fitted_and_evaluated(thb):
    fit(thb, CASES / "monthly.csv")
    levels = dict(line.split(",") for line in (CASES / "monthly.csv").read_text().split())
    march = (float(levels["2015-03-01"]) + float(levels["2015-04-01"])) / 2
    _, rows = evaluate(thb, (CASES / "dates.csv").read_text())
    assert rows[:, 0].tolist() == [1426377600, 1467331200]
    assert rows[:, 1] == pytest.approx([march, float(levels["2016-07-01"])], abs=0.6)


def test_a_formula_needs_a_bound_and_an_estimate_takes_no_settings(thb, field):
    assert "--max-error" in thb.fails("fit", "--function", "x", "fit.thb", status=2)
    assert "smoothing" in thb.fails("fit", "--scattered", CASES / "noisy.csv", "fit.thb",
                                    "--smoothing", 0.1, status=2)


def test_a_plot_shows_a_high_point_in_red_where_it_lies(thb):
    x, y = np.mgrid[0:11, 0:11].reshape(2, -1)
    pictures = []
    for spike in 0, 9:
        np.savetxt("in.csv", np.c_[x, y, x + spike * ((x == 8) & (y == 8))], delimiter=",")
        if not Path("fit.thb").exists():
            fit(thb, "in.csv")
        thb("plot", "fit.thb", "fit.png", "--force", "--original", "in.csv")
        pictures.append(np.asarray(Image.open("fit.png").convert("RGB")).astype(int))
    red = [(picture == (170, 20, 35)).all(axis=2) for picture in pictures]
    rows, columns = np.nonzero(red[1] & ~red[0])
    height, width = red[1].shape
    assert len(rows) > 50
    assert np.median(rows) < 0.4 * height and np.median(columns) > 0.88 * width


@pytest.mark.parametrize("header, names", [("x,level\n", ["level"]), ("", [])])
def test_a_curve_through_points_is_sampled_as_a_table(thb, header, names):
    Path("in.csv").write_text(header + "".join(f"{x},{x * x + 0.5}\n" for x in range(31)))
    fit(thb, "in.csv", "--max-error", 1e-3)
    thb("decompress", "fit.thb", "out.csv", "--shape", 4)
    lines = Path("out.csv").read_text().split()
    assert lines[:-4] == names
    assert list(map(float, lines[-4:])) == pytest.approx([0.5, 100.5, 400.5, 900.5], abs=1e-3)


@pytest.mark.parametrize("text, cause", [
    ("lon,lat,depth\n0,0,1 m\n1,0,2 m\n0,1,3 m\n", "'1 m' on line 2 is not a number"),
    ("lon,lat,depth\n0,0,\n1,0,\n0,1,\n", "column 'depth' holds no values"),
    ("x,y,z\n0,0,1\n1,,2\n0,1,3\n", "line 3: column 'y' is empty")])
def test_a_refusal_of_points_names_the_cell(thb, text, cause):
    Path("in.csv").write_text(text)
    assert cause in thb.fails("fit", "--scattered", "in.csv", "fit.thb")


def test_a_plot_says_which_columns_of_its_points_are_left_out(thb):
    fit(thb, CASES / "stations.csv")
    Path("in.csv").write_text((CASES / "stations.csv").read_text().replace("temperature", "level"))
    notes = thb("plot", "fit.thb", "fit.svg", "--original", "in.csv").stderr
    assert b"column 'station' holds no values" in notes


def test_a_column_of_weights_is_no_value_and_quiets_the_noisy_points(thb):
    rng = np.random.default_rng(6)
    x = np.sort(rng.random(400))
    sigma = np.where(np.arange(400) % 2, 0.3, 0.01)
    np.savetxt("in.csv", np.c_[1 / sigma, x, np.sin(6 * x) + sigma * rng.normal(size=400)],
               delimiter=",", header="w,x,v", comments="")
    summary = thb.json("fit", "--scattered", "in.csv", "fit.thb", "--weights", "w")
    assert summary["values"] == ["v"]
    found = np.array(thb.json("eval", "fit.thb", "in.csv")["rows"])[:, 1]
    assert np.std(found - np.sin(6 * x)) < 0.005


def test_a_signal_may_be_named_x_and_a_fitted_time_is_no_coordinate(thb):
    Path("in.csv").write_text("time,x\n" + "".join(f"{i},{5 * i}\n" for i in range(9)))
    thb("fit", "--scattered", "in.csv", "fit.thb", "--max-error", 1e-3)
    assert evaluate(thb, "time\n2.5\n")[1].ravel()[1] == pytest.approx(12.5, abs=1e-2)
    thb("fit", "--scattered", "in.csv", "fit.thb", "--max-error", 1e-3, "--values", "time", "-f")
    assert "no column x" in thb.fails("eval", "fit.thb", "-", input=b"time\n2.5\n")


def test_without_a_bound_a_grid_loses_its_noise(thb):
    y, x = np.mgrid[:60, :80]
    clean = np.sin(x / 15) * np.cos(y / 12)
    noisy = clean + np.random.default_rng(7).normal(0, 0.1, clean.shape)
    noisy[20, 30] = 9
    np.save("a.npy", noisy)
    summary = thb.json("fit", "a.npy", "fit.thb")
    assert summary["noise"] == pytest.approx(0.1, rel=0.1)
    assert 20 * 80 + 30 in summary["outlier_samples"]
    thb("decompress", "fit.thb", "b.npy")
    assert np.std(np.load("b.npy") - clean) < 0.025


def test_a_periodic_fit_has_no_seam_and_repeats(thb):
    hour = np.random.default_rng(8).uniform(0, 72, 300)
    np.savetxt("in.csv", np.c_[hour, np.sin(hour * np.pi / 12)], delimiter=",", header="Hour,v",
               comments="")
    thb("fit", "--scattered", "in.csv", "fit.thb", "--periodic", "hour=24", "--max-error", 1e-3)
    at = np.array([-1, 0, 23.9, 24, 100])
    assert evaluate(thb, "hour\n" + "\n".join(map(str, at)))[1][:, 1] == pytest.approx(
        np.sin(at * np.pi / 12), abs=3e-3)
    assert "have Hour" in thb.fails("fit", "--scattered", "in.csv", "b.thb", "--periodic", "y",
                                    status=2)
