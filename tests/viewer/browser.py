"""Headless Chromium with no network, and the viewer as a user meets it."""
import base64
import io
import json
import os
from pathlib import Path

import numpy as np
from PIL import Image
from selenium import webdriver
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.support.ui import Select, WebDriverWait

SETTLED = """const [done] = arguments;
requestAnimationFrame(() => setTimeout(() => done(document.body.dataset.state === 'shown'
  ? document.getElementById('stage').ariaBusy === 'false'
  : document.body.dataset.state !== 'opening')));"""


class Browser:
    def __init__(self, chromium, chromedriver):
        options = webdriver.ChromeOptions()
        options.binary_location = chromium
        for flag in ["headless", "disable-gpu", "disable-quic", "no-first-run", "disable-sync",
                     "disable-background-networking", "disable-component-update",
                     "host-resolver-rules=MAP * ~NOTFOUND", *["no-sandbox"] * (os.geteuid() == 0)]:
            options.add_argument("--" + flag)
        options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
        self.driver = webdriver.Chrome(service=Service(chromedriver), options=options)
        self.command("Network.enable")
        self.command("Network.emulateNetworkConditions", offline=True, latency=0,
                     downloadThroughput=-1, uploadThroughput=-1)

    def command(self, name, **parameters):
        return self.driver.execute_cdp_cmd(name, parameters)

    def resize(self, width, height, touch=False):
        self.command("Emulation.setDeviceMetricsOverride", width=width, height=height,
                     deviceScaleFactor=1, mobile=touch)
        self.command("Emulation.setTouchEmulationEnabled", enabled=touch)

    def until(self, condition):
        return WebDriverWait(self.driver, 60, 0.02).until(lambda _: condition())

    def settle(self):
        self.until(lambda: self.driver.execute_async_script(SETTLED))

    def open(self, page):
        self.driver.get(Path(page).resolve().as_uri())
        self.settle()

    def choose(self, path):
        self["picker"].send_keys(str(Path(path).resolve()))
        self.settle()

    def __getitem__(self, name):
        return self.driver.find_element("id", name)

    def run(self, script):
        return self.driver.execute_script("return " + script)

    def select(self, name, label):
        Select(self[name]).select_by_visible_text(label)
        self.settle()

    def press(self, keys):
        self["plot"].send_keys(keys)
        self.settle()

    def place(self, across, down):
        """Of the window, for shares of the plot's canvas."""
        box = self.run("document.getElementById('plot').getBoundingClientRect()")
        return {"x": box["x"] + across * box["width"], "y": box["y"] + down * box["height"]}

    def mouse(self, kind, across, down, **more):
        self.command("Input.dispatchMouseEvent", type=kind, **self.place(across, down), **more)
        self.settle()

    def touch(self, *moments):
        """Each moment has the places of all fingers."""
        for number, places in enumerate([*moments, []]):
            kind = "touchStart" if number == 0 else "touchMove" if places else "touchEnd"
            self.command("Input.dispatchTouchEvent", type=kind,
                         touchPoints=[self.place(*place) for place in places])
        self.settle()

    def reading(self):
        """What stands under the plot, by term."""
        return dict(self.run("[...document.querySelectorAll('#reading div')]"
                             ".map((row) => [...row.children].map((cell) => cell.textContent))"))

    def picture(self):
        """The plot's own pixels, as RGBA. They are clear around the data, but for the axes."""
        address = self.run("document.getElementById('plot').toDataURL()")
        return np.asarray(Image.open(io.BytesIO(base64.b64decode(address.split(",")[1]))))

    def data(self):
        """Only those of the data, as RGB."""
        picture = self.picture()
        solid = picture[..., 3] == 255
        rows, columns = (solid.sum(axis) > 0.8 * solid.sum(axis).max() for axis in (1, 0))
        return picture[rows][:, columns, :3].astype(int)

    def faults(self):
        """Since the last call: errors on the console, and requests for more than the page."""
        events = [json.loads(entry["message"])["message"]
                  for entry in self.driver.get_log("performance")]
        requests = [event["params"]["request"]["url"] for event in events
                    if event["method"] == "Network.requestWillBeSent"]
        return [*(url for url in requests if url.startswith(("http", "ws"))),
                *(entry["message"] for entry in self.driver.get_log("browser")
                  if entry["level"] == "SEVERE")]
