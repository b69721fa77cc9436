"""A page that `thb plot` made, from a file: address in Chromium with no network."""
import base64
import re
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from conftest import FROZEN, PAGE, ROOT, compressed, natively, program, thb, waves

Keys = pytest.importorskip("selenium.webdriver").Keys
Browser = pytest.importorskip("browser").Browser


@pytest.fixture(scope="module")
def chromium():
    started = Browser(program("chromium"), program("chromedriver"))
    yield started
    started.driver.quit()


@pytest.fixture
def browser(chromium):
    chromium.resize(1000, 640)
    yield chromium
    assert chromium.faults() == []


def plotted(path):
    thb("plot", path, "page.html", "--force")
    return "page.html"


def number(text):
    return float(text.split()[0].replace("−", "-"))


def read_at(browser, action):
    """The reading, once `action` has changed it."""
    before = browser.reading()
    action()
    return browser.until(lambda: (now := browser.reading()) != before and now)


def test_a_photograph_has_its_colours_and_saves_as_the_commands_array(browser):
    thb("compress", ROOT / "data" / "coffee.png", "coffee.thb", "--max-error", 6)
    browser.open(plotted("coffee.thb"))
    shown = browser.data()
    original = Image.open(ROOT / "data" / "coffee.png").resize(shown.shape[1::-1], Image.BILINEAR)
    assert np.abs(shown - np.asarray(original)).mean() < 3
    assert "within ±6" in browser["summary"].text
    counts = browser.run("[...document.querySelectorAll('#parts td:nth-child(2)')]"
                         ".map((cell) => cell.textContent)")
    assert sum(int(count.replace(",", "")) for count in counts) == Path("coffee.thb").stat().st_size

    browser.select("channel", "Blue")
    browser["low"].clear()
    browser["low"].send_keys(Keys.CONTROL, "a", Keys.NULL, "100", Keys.TAB, Keys.TAB, "200\n")
    browser.settle()
    expected = np.clip((np.asarray(original)[..., 2:] - 100.0) * 2.55, 0, 255)
    assert np.abs(browser.data() - expected).mean() < 3

    browser.command("Browser.setDownloadBehavior", behavior="allow", downloadPath=str(Path.cwd()))
    browser["save"].click()
    browser.until(Path("coffee.npy").exists)
    np.testing.assert_array_equal(np.load("coffee.npy"), natively("coffee.thb"), strict=True)


def test_the_value_and_the_gradient_are_in_the_maps_coordinates(browser):
    rows, columns = np.indices((40, 60))
    east, north = 5000 + 25 * (columns + 0.5), 800 + 25 * (39.5 - rows)
    np.savetxt("map.asc", 0.02 * east - 0.5 * north, comments="",
               header="ncols 60\nnrows 40\nxllcorner 5000\nyllcorner 800\ncellsize 25")
    thb("compress", "map.asc", "map.thb", "--lossless")
    browser.open(plotted("map.thb"))
    reading = read_at(browser, lambda: browser.mouse("mouseMoved", 0.3, 0.35))
    x, y, value, by_x, by_y = map(number, list(reading.values())[:5])
    assert 5000 < x < 5750 and 1300 < y < 1800
    assert value == pytest.approx(0.02 * x - 0.5 * y, abs=0.3)
    assert (by_x, by_y) == pytest.approx((0.02, -0.5))


def test_past_the_samples_it_draws_the_function_and_leaves_holes_clear(browser):
    field = waves((24, 32)) * 100
    field[2:6, 3:9] = np.nan
    browser.open(plotted(compressed(field, "--max-error", 1e-3)))
    browser.select("map", "Grey")
    smooth = browser.data()[..., 0]
    y, x = ((np.indices(smooth.shape)[a] + 0.5) / smooth.shape[a] * field.shape[a] - 0.5
            for a in (0, 1))
    lo, hi = np.nanmin(field), np.nanmax(field)
    expected = (100 * np.sin(y / 9 + x / 13) - lo) / (hi - lo) * 255
    away = (y > 10) & (y < 23) & (x > 0) & (x < 31)
    assert np.abs(smooth - expected)[away].max() < 2.5
    hole = smooth[(y > 1.7) & (y < 5.3) & (x > 2.7) & (x < 8.3)]
    assert len(set(hole)) == 2, "the two shades of the checks behind it"
    browser.press("s")
    assert np.abs(browser.data()[..., 0] - expected)[away].max() > 8


def test_keys_alone_move_zoom_and_choose_the_slice(browser):
    volume = np.random.default_rng(1).integers(0, 999, (3, 12, 20, 30)).astype("i2")
    browser.open(plotted(compressed(volume, "--lossless")))
    assert browser.driver.switch_to.active_element == browser["plot"]
    for keys, place in [(Keys.SHIFT + Keys.RIGHT, (0, 6, 10, 16)),
                        (Keys.SHIFT + Keys.UP, (0, 6, 9, 16)), (Keys.PAGE_DOWN, (0, 7, 9, 16))]:
        reading = read_at(browser, lambda: browser.press(keys))
        assert reading[f"sample {list(place)}"] == str(volume[place])
        assert number(reading["value"]) == pytest.approx(volume[place])
    whole = browser.picture()
    browser.press("+++")
    zoomed = browser.picture()
    browser.press(Keys.LEFT)
    assert len({picture.tobytes() for picture in (whole, zoomed, browser.picture())}) == 3
    browser.press("0")
    assert browser["zoom-fit"].text == "Fit"

    browser.select("plane", "y and z")
    reading = read_at(browser, lambda: browser.press(Keys.SHIFT + Keys.DOWN))
    assert reading["sample [0, 7, 10, 15]"] == str(volume[0, 7, 10, 15])


def test_fingers_work_in_a_narrow_window(browser):
    browser.resize(340, 640, touch=True)
    browser.open(plotted(compressed(waves((200, 200)), "--max-error", 0.01, name="w" * 90)))
    assert browser.run("document.documentElement.scrollWidth") <= 340
    side = min(browser.data().shape[:2])
    assert side > 240

    def tap():
        return number(read_at(browser, lambda: browser.touch([(0.6, 0.5)]))["x"])

    before = tap()
    browser.touch([(0.5, 0.5), (0.7, 0.5)], [(0.4, 0.5), (0.8, 0.5)], [(0.3, 0.5), (0.9, 0.5)])
    assert browser["zoom-fit"].text == "3.0×"
    browser.touch([(0.8, 0.5)], [(0.7, 0.5)], [(0.5, 0.5)])
    assert tap() - before == pytest.approx(0.3 * 340 / 3 * 200 / side, abs=1)


def test_a_tables_names_stay_text_and_its_dates_are_dates(browser):
    hostile = "</script><img src=x onerror=alert(1)><!--"
    Path("log.csv").write_text(f"<b>when</b>,{hostile},level\n" + "".join(
        f"2024-03-{day + 1:02},{day % 5},{7.5 * day}\n" for day in range(29)))
    name = "<img src=x onerror=alert(2)>&amp;\"é.thb"
    thb("compress", "log.csv", name, "--lossless")
    browser.open(plotted(name))
    assert browser.driver.title == browser["name"].text == name
    reading = read_at(browser, lambda: browser.press(Keys.SHIFT + Keys.RIGHT))
    assert (reading["<b>when</b>"], reading[hostile]) == ("2024-03-16", "0")
    reading = read_at(browser, lambda: browser.press("c"))
    assert number(reading["level"]) == 112.5
    assert number(reading["∂/∂<b>when</b> (per day)"]) == 7.5
    assert browser.run("document.querySelectorAll('img, b').length") == 0


def test_the_mesh_of_a_fit_is_finest_at_its_front(browser):
    thb("fit", "--function", "tanh(80 * (x - 0.25)) + y", "front.thb", "--max-error", 1e-3)
    browser.open(plotted("front.thb"))
    reading = read_at(browser, lambda: browser.mouse("mouseMoved", 0.7, 0.2))
    assert number(reading["y"]) > 0.7
    assert number(reading["value"]) == pytest.approx(1 + number(reading["y"]), abs=5e-3)
    browser.press("m")
    tinted = (np.ptp(browser.data(), axis=2) > 60).mean(axis=0)
    quarter = len(tinted) // 4
    assert tinted[quarter - 5:quarter + 5].mean() > 3 * tinted[3 * quarter:].mean() > 0
    assert browser["legend"].text.split()[:1] == ["Level"]
    browser.until(lambda: browser.run("document.querySelectorAll('#levels tr').length") > 2)


def test_a_file_of_slabs_starts_with_its_coarse_levels_and_decodes_only_what_is_in_view(browser):
    y, x = np.ogrid[:1500, :3000]
    field = (np.sin(x / 300) * np.cos(y / 200)).astype("f4")
    path = compressed(field[:700], "--max-error", 1e-3, "--effort", "fast")
    np.save("more.npy", field[700:])
    thb("compress", "more.npy", path, "--append", "--effort", "fast")
    browser.open(PAGE)
    browser.driver.execute_script("""
      window.jobs = [];
      const send = Worker.prototype.postMessage;
      Worker.prototype.postMessage = function (call) {
        if (call.name === 'sheets') jobs.push(call.parameters[0]);
        // The samples wait for the test, which first looks at the picture without them.
        if (jobs.length === 2 && !window.go) window.go = () => send.call(this, call);
        else send.call(this, call);
      };""")
    browser["picker"].send_keys(str(path))
    browser.until(lambda: browser.run("performance.getEntriesByName('first-picture').length"))
    coarse = browser.data()
    browser.run("go()")
    browser.settle()
    assert np.abs(browser.data() - coarse).mean() < 2 < coarse.std()

    browser.run("jobs.length = 0")
    for _ in range(3):
        browser.mouse("mouseWheel", 0.15, 0.3, deltaX=0, deltaY=-300)
    boxes = [job["box"] for job in browser.run("jobs")]
    assert boxes and max(across[0] for across, _ in boxes) < 2000


def test_damaged_newer_and_foreign_files_are_named_and_the_next_one_opens(browser):
    data = (FROZEN / "2" / "camera.thb").read_bytes()
    browser.open(PAGE)
    assert "Drop a .thb file" in browser["message"].text
    for content, cause in [(data[:500] + b"?" + data[501:], "is damaged"), (data[:-9], "cut short"),
                           (data[:4] + b"\x63" + data[5:], "version 99.*later release"),
                           (b"GIF89a", r"Not a \.thb file")]:
        Path("bad.thb").write_bytes(content)
        browser.choose("bad.thb")
        assert re.search(cause, browser["message"].text)
        assert not browser["plot"].is_displayed() and not browser["save"].is_displayed()

    browser.driver.execute_script("""
      const dataTransfer = new DataTransfer();
      const bytes = Uint8Array.from(atob(arguments[0]), (letter) => letter.charCodeAt(0));
      dataTransfer.items.add(new File([bytes], 'dropped.thb'));
      document.body.dispatchEvent(new DragEvent('drop', { dataTransfer, bubbles: true }));
      """, base64.b64encode(data).decode())
    browser.settle()
    assert browser["name"].text == "dropped.thb" and browser.data().std() > 50


def test_a_stream_without_its_end_is_shown_as_far_as_it_goes_and_says_so(browser):
    path = compressed(waves((30, 40)), "--max-error", 0.01)
    thb("compress", "field.npy", path, "--append")
    path.write_bytes(path.read_bytes()[:-60])
    browser.open(PAGE)
    browser.choose(path)
    assert "end of this stream is missing" in browser["warning"].text
    assert browser["summary"].text.startswith("30 × 40") and browser.data().std() > 30


@pytest.mark.parametrize("name", ["constant_f64_3d", "fit_u8_3d", "wavefront1_f32_3d_specials",
                                  "2/fit_points", "2/labels_bool", "2/parts_f32", "2/words_u64",
                                  "3/coordinates", "3/lines_i16", "3/frame_rounded_channels"])
def test_each_kind_of_file_shows_with_its_mesh_and_a_value(browser, name):
    browser.open(plotted(FROZEN / f"{name}.thb"))
    assert "value" in read_at(browser, lambda: browser.press("m+" + Keys.RIGHT))
    assert browser["warning"].text == ""


def test_the_command_makes_no_page_that_could_not_be_shown():
    good = FROZEN / "2" / "camera.thb"
    Path("cut.thb").write_bytes(good.read_bytes()[:-9])
    assert "cut short" in thb("plot", "cut.thb", "page.html", status=1).stderr
    assert "--slice" in thb("plot", good, "page.html", "--slice", "z", status=2).stderr
    assert not Path("page.html").exists()
