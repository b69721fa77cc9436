#!/usr/bin/python3
"""Prints how soon the viewer shows a field of 8192 x 8192, in headless Chromium."""

import argparse
import os
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from selenium import webdriver
from selenium.webdriver.chrome.service import Service

SIDE = 8192
# From the choice of a file: the milliseconds until the plot's middle has a colour, and until the
# page is no longer busy.
WATCH = """const plot = document.getElementById('plot'), stage = document.getElementById('stage');
window.times = new Promise((done) => addEventListener('change', () => {
  const start = performance.now();
  let first = 0;
  const timer = setInterval(() => {
    const middle = plot.getContext('2d').getImageData(plot.width / 2, plot.height / 2, 1, 1);
    if (!first && middle.data[3] === 255) first = performance.now() - start;
    if (!first || stage.ariaBusy !== 'false') return;
    clearInterval(timer);
    done([first, performance.now() - start]);
  }, 10);
}, true));"""


def main() -> None:
    root = Path(__file__).resolve().parents[1]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--thb", type=Path, default=root / "build" / "thb")
    thb = parser.parse_args().thb
    along = np.arange(SIDE, dtype="f4")
    field = np.sin(along / 310) * np.cos(along[:, None] / 470)
    field += 0.01 * np.random.default_rng(0).standard_normal(field.shape, dtype=np.float32)
    options = webdriver.ChromeOptions()
    for flag in ["headless", "disable-gpu", "disable-background-networking", "window-size=1280,900",
                 "host-resolver-rules=MAP * ~NOTFOUND", *["no-sandbox"] * (os.geteuid() == 0)]:
        options.add_argument("--" + flag)
    print("| Bound | Bytes | First picture, ms | All samples, ms |\n|---|---|---|---|")
    with (tempfile.TemporaryDirectory() as folder,
          webdriver.Chrome(service=Service("chromedriver"), options=options) as browser):
        browser.set_script_timeout(120)
        np.save(Path(folder, "field.npy"), field)
        for bound in "0.1", "0.003":
            file = Path(folder, bound + ".thb")
            subprocess.run([thb, "compress", "-q", Path(folder, "field.npy"), file,
                            "--max-error", bound], check=True)
            browser.get((root / "lib/bindings/wasm/viewer.html").as_uri())
            browser.execute_script(WATCH)
            browser.find_element("id", "picker").send_keys(str(file))
            first, last = browser.execute_async_script("window.times.then(arguments[0])")
            print(f"| {bound} | {file.stat().st_size:,} | {first:.0f} | {last:.0f} |")


if __name__ == "__main__":
    main()
