"""`thb export`, read back with SciPy and meshio and compared with `thb eval`."""
import io
import json
import os
import subprocess
from xml.etree import ElementTree

import meshio
import numpy as np
import pytest
from scipy.interpolate import BSpline

FITS = {
    "curve": ["--function", "tanh(20*x)", "--domain=-1:2", "--max-error", "1e-5"],
    "surface": ["--function", "tanh(20*(x-y*y))", "--domain=0:1,-1:1", "--degree", "3,2",
                "--max-error", "1e-3"],
    "volume": ["--function", "exp(-9*(x*x+y*y))+z*x", "--degree", "2", "--max-error", "1e-3"],
}


def thb(*arguments):
    command = [os.environ["THB"], *map(str, arguments)]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def evaluated(file, points):
    """[points][channels]"""
    table = file.with_suffix(".csv")
    np.savetxt(table, points, delimiter=",", header=",".join("xyz"[:points.shape[1]]), comments="")
    rows = np.loadtxt(io.StringIO(thb("eval", file, table)), delimiter=",", skiprows=1)
    return rows[:, points.shape[1]:]


@pytest.fixture(scope="module", params=[*FITS, "grid", "photograph"])
def file(request, tmp_path_factory):
    path = tmp_path_factory.mktemp(request.param) / "spline.thb"
    if request.param in FITS:
        thb("fit", *FITS[request.param], path)
        return path
    y, x = np.mgrid[:40, :70]
    field = 100 + 90 * np.tanh((x - y - 10) / 3) + np.sin(x * y / 300)
    if request.param == "grid":
        np.save(source := path.with_suffix(".npy"), field)
    else:
        pixels = np.dstack([field, x, y]).astype("u1").tobytes()
        (source := path.with_suffix(".ppm")).write_bytes(b"P6 70 40 255\n" + pixels)
    thb("compress", source, path, "--max-error", 1)
    return path


def test_scipy_evaluates_the_npz_to_the_same_values(file):
    thb("export", file, file.with_suffix(".npz"))
    archive = np.load(file.with_suffix(".npz"))
    knots = [archive["knots_" + axis] for axis, _ in zip("xyz", archive["degree"])]
    random = np.random.default_rng(3)
    points = np.transpose([random.uniform(axis[0], axis[-1], 40) for axis in knots])
    for point, expected in zip(points, evaluated(file, points)):
        value = archive["coefficients"]
        for axis, degree, coordinate in zip(knots, archive["degree"], point):
            value = BSpline(axis, value, degree)(coordinate)
        np.testing.assert_allclose(value, expected, atol=1e-10)


def test_meshio_reads_values_and_levels_from_the_vtu(file):
    thb("export", file, file.with_suffix(".vtu"))
    mesh, info = meshio.read(file.with_suffix(".vtu")), json.loads(thb("info", file, "--json"))
    dimensions = len(info["degree"])
    points = mesh.points[:, :dimensions]
    values = mesh.point_data["value"].reshape(len(points), -1)
    np.testing.assert_allclose(values, evaluated(file, points), atol=1e-10)

    # The first and the opposite corner of each cell span it, and the cells fill the domain.
    cells, levels = points[mesh.cells[0].data], mesh.cell_data["level"][0]
    sizes = np.prod(cells[:, (1, 2, 6)[dimensions - 1]] - cells[:, 0], axis=1)
    assert sizes.min() > 0 and sizes.sum() == pytest.approx(np.ptp(points, axis=0).prod())
    elements = [level["elements"] for level in info["per_level"]]
    if info["fitted"]:
        assert np.bincount(levels).tolist() == elements and len(elements) > 1
        assert np.ptp(sizes * 2.0 ** (dimensions * levels)) < 1e-12
    elif not info["channels"]:
        assert np.unique(levels).tolist() == np.flatnonzero(elements).tolist()


def test_the_xml_evaluates_like_its_source(file):
    thb("export", file, xml := file.with_suffix(".xml"))
    dimensions = len(json.loads(thb("info", xml, "--json"))["degree"])
    points = np.random.default_rng(4).random((40, dimensions))
    np.testing.assert_allclose(evaluated(xml, points), evaluated(file, points), atol=1e-10)


def test_a_curve_has_the_type_names_that_gismo_looks_for(tmp_path):
    thb("fit", *FITS["curve"], tmp_path / "a.thb")
    thb("export", tmp_path / "a.thb", tmp_path / "a.xml")
    geometry = ElementTree.parse(tmp_path / "a.xml").find("Geometry")
    assert [each.get("type") for each in geometry.iter() if each.get("type")] == [
        "THBSpline1", "THBSplineBasis", "BSplineBasis"]


@pytest.mark.parametrize("level", [13, 14])
def test_a_spline_too_deep_for_gismo_gets_a_note(level, tmp_path):
    (tmp_path / "in.xml").write_text(
        '<xml><Geometry type="THBSpline1"><Basis type="THBSplineBasis"><Basis type="BSplineBasis">'
        f'<KnotVector degree="1">0 0 1 1</KnotVector></Basis><box level="{level}">0 2</box></Basis>'
        f'<coefs geoDim="1">{"1 " * (level + 2)}</coefs></Geometry></xml>')
    result = subprocess.run([os.environ["THB"], "export", tmp_path / "in.xml", tmp_path / "a.xml"],
                            check=True, capture_output=True, text=True)
    assert ("G+Smo will not read" in result.stderr) == (level == 14)


def test_a_fit_of_positions_exports_its_geometry(tmp_path):
    u, v = (axis.ravel() for axis in np.mgrid[:1:30j, :1:30j])
    np.savetxt(tmp_path / "in.csv", np.c_[u, v, v, u + v, np.cos(2 * u), np.sin(2 * u)],
               delimiter=",", header="u,v,z,heat,X,Y", comments="")
    for values, curved in ("z,heat,X,Y", True), ("heat,z", False):
        thb("fit", "--scattered", tmp_path / "in.csv", tmp_path / "a.thb", "--max-error", 1e-4,
            "--coordinates", "u,v", "--values", values, "--force")
        thb("export", tmp_path / "a.thb", tmp_path / "a.vtu", "--force")
        mesh = meshio.read(tmp_path / "a.vtu")
        if curved:
            s, t = mesh.point_data["parameter"].T
            np.testing.assert_allclose(mesh.points, np.c_[np.cos(2 * s), np.sin(2 * s), t],
                                       atol=1e-3)
        else:
            assert np.ptp(mesh.points, axis=0).tolist() == [1, 1, 0]


def test_a_gismo_geometry_exports_as_one(tmp_path):
    (tmp_path / "in.xml").write_text(
        '<xml><Geometry type="BSpline"><Basis><KnotVector degree="2">0 0 0 1 1 1</KnotVector>'
        '</Basis><coefs geoDim="2">1 0  3 4  5 0</coefs></Geometry></xml>')
    thb("export", tmp_path / "in.xml", tmp_path / "a.vtu")
    assert meshio.read(tmp_path / "a.vtu").points.tolist() == [[1, 0, 0], [3, 2, 0], [5, 0, 0]]


def test_a_title_stays_text_in_a_well_formed_svg(tmp_path):
    path = tmp_path / os.fsdecode(b"<b a='&'>]]>\xc3\xa9\x01\xed\xa0\x80.thb")
    thb("fit", *FITS["curve"], path, "--quiet")
    thb("plot", path, tmp_path / "a.svg", "--quiet")
    title = ElementTree.parse(tmp_path / "a.svg").find("{*}text").text
    assert title == "<b a='&'>]]>\xe9\ufffd\ufffd.thb"


def test_any_channels_can_be_taken_for_positions(tmp_path):
    turn = np.linspace(0, 6, 50)
    np.save(tmp_path / "in.npy", helix := np.c_[np.cos(turn), np.sin(turn), turn, -turn])
    thb("compress", tmp_path / "in.npy", tmp_path / "a.thb", "--lossless", "--channels")
    thb("export", tmp_path / "a.thb", tmp_path / "a.vtu", "--geometry")
    np.testing.assert_allclose(meshio.read(tmp_path / "a.vtu").points, helix[:, :3], atol=1e-12)

    thb("fit", *FITS["curve"], tmp_path / "b.thb")
    result = subprocess.run([os.environ["THB"], "export", "b.thb", "b.vtu", "--geometry"],
                            cwd=tmp_path, capture_output=True, text=True)
    assert result.returncode == 2 and "needs 2 channels, but the file has 1" in result.stderr
