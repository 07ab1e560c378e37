"""report.html in a real headless browser, with the mouse moved and the canvases read."""

import json
import os
import shutil
import signal
import subprocess
from itertools import count
from pathlib import Path

import numpy as np
import pytest

from vo_app.display.report.page import write_report

FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --remote-debugging-pipe --window-size=1400,1500"
)
"""Chromium's flags: headless, without background traffic, and driven through a pipe."""


class Browser:
    """Just enough of the DevTools protocol to load a page, move a real mouse and ask questions."""

    def __init__(self, process):
        self.process = process
        self.numbers = count(1)
        self.session = {}
        self.events = []
        target = self.call("Target.createTarget", url="about:blank")
        self.session = self.call("Target.attachToTarget", flatten=True, **target)
        for domain in "Page", "Runtime", "Network":
            self.call(f"{domain}.enable")

    def receive(self):
        """Read and record the next message. Each ends with a zero byte."""
        message_bytes = iter(lambda: self.process.stdout.read(1) or b"\0", b"\0")
        message = json.loads(b"".join(message_bytes))
        self.events.append(message)
        return message

    def call(self, method, **params):
        """Send a command, and wait for its result."""
        request = {"id": next(self.numbers), "method": method, "params": params, **self.session}
        self.process.stdin.write(json.dumps(request).encode() + b"\0")
        self.process.stdin.flush()
        while True:
            reply = self.receive()
            if reply.get("id") == request["id"]:
                return reply["result"]

    def seen(self, method):
        """The parameters of every event of one kind since the page was opened."""
        return [event["params"] for event in self.events if event.get("method") == method]

    def open(self, path):
        self.events.clear()
        self.call("Page.navigate", url=path.as_uri())
        while not self.seen("Page.loadEventFired"):
            self.receive()

    def ask(self, expression):
        """The value of an expression, once the page has been redrawn."""
        drawn = "new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))"
        script = f"{drawn}.then(() => {expression})"
        reply = self.call("Runtime.evaluate", expression=script, awaitPromise=True, returnByValue=True)
        return reply["result"]["value"]

    def text(self, selector):
        return self.ask(f"document.querySelector({selector!r}).textContent")

    def at(self, selector, x=0.5, y=0.5):
        """A place given as shares of an element's width and height."""
        box = self.ask(f"document.querySelector({selector!r}).getBoundingClientRect().toJSON()")
        return np.array([box["x"] + x * box["width"], box["y"] + y * box["height"]])

    def mouse(self, kind, place, **details):
        self.call("Input.dispatchMouseEvent", type=f"mouse{kind}", x=place[0], y=place[1], **details)

    def drag(self, start, end, clicks=1):
        self.mouse("Pressed", start, button="left", clickCount=clicks)
        self.mouse("Moved", end, button="left", buttons=1)
        self.mouse("Released", end, button="left", clickCount=clicks)

    def frame_under(self, place):
        """Move the mouse, and return the number of the frame that the page then names, or None."""
        self.mouse("Moved", place)
        words = self.text("#frame").replace(",", "").split()
        return int(words[1]) if words[0] == "Frame" else None

    def pictures(self):
        """A checksum of every canvas: the map, then the charts."""
        checksum = "[...c.toDataURL()].reduce((sum, letter) => (sum * 31 + letter.charCodeAt(0)) | 0, 0)"
        return np.array(self.ask(f"[...document.querySelectorAll('canvas')].map((c) => {checksum})"))

    def truth_box(self):
        """The top left and bottom right corners, in the window, of the truth's grey on the map."""
        pixels = self.ask("""{
            const canvas = document.querySelector("#map"), found = [];
            const { data, width } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
            new Uint32Array(data.buffer).forEach((abgr, i) => {
                if (abgr === 0xffcac3bc) found.push([i % width, Math.floor(i / width)]);
            });
            return [Math.min, Math.max].map((pick) => [0, 1].map((k) => pick(...found.map((p) => p[k]))));
        }""")
        return self.at("#map", 0, 0) + pixels


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    chromium = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if chromium is None or os.name != "posix":
        pytest.skip("the report's tests need chromium on PATH, on Linux or macOS")
    flags = [*FLAGS.split(), f"--user-data-dir={tmp_path_factory.mktemp('profile')}"]
    if os.geteuid() == 0:
        flags.append("--no-sandbox")
    on_descriptors_3_and_4 = ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1', "sh"]
    command = [*on_descriptors_3_and_4, chromium, *flags]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, process_group=0) as process:
        try:
            yield Browser(process)
        finally:
            os.killpg(process.pid, signal.SIGKILL)


@pytest.fixture
def view(browser, tmp_path):
    def open_report(result):
        write_report(result, tmp_path / "report.html")
        browser.open(tmp_path / "report.html")
        return browser

    yield open_report
    assert browser.seen("Runtime.exceptionThrown") == []


def test_the_report_shows_the_table_notes_and_settings_and_fetches_nothing(view, make_result):
    page = view(make_result(notes=("Assumed 10 Hz.",)))
    assert "t_rel (%)0.250.50" in page.text("#scores")
    assert page.text("#notes") == "Assumed 10 Hz."
    assert "threshold_px: 0.75" in page.text("#settings")
    assert len(page.seen("Network.requestWillBeSent")) == 1


def test_names_and_paths_stay_text(view, make_result):
    name = "</script></title><b id=made>&amp; $data 東京"
    page = view(make_result(name=name, synthetic=False, notes=(name,), settings={"input": Path(name)}))
    assert page.text("h1") == name
    assert page.text("#notes") == name
    assert name in page.text("#settings")
    assert page.ask("document.querySelectorAll('#made').length") == 0


def test_pointing_at_the_map_finds_the_frame_in_every_chart(view, make_result):
    page = view(make_result())
    (left, top), (right, bottom) = page.truth_box()
    assert right - left == pytest.approx(bottom - top, abs=3)
    before = page.pictures()
    assert page.frame_under((left + 4, top + 4)) == 1050  # The first corner, 100 m ahead.
    assert page.ask("document.querySelectorAll('.readout')[2].textContent") == "0.1260.251"
    assert np.all(page.pictures() != before)


def test_pointing_at_a_chart_marks_the_frame_on_the_map_and_the_other_charts(view, make_result):
    page = view(make_result())
    before = page.pictures()
    assert 1085 < page.frame_under(page.at("#charts canvas")) < 1105
    assert np.all(page.pictures() != before)


def test_the_map_zooms_about_the_pointer_pans_and_resets(view, make_result):
    page = view(make_result())
    whole = page.truth_box()
    middle = whole.mean(axis=0)
    page.mouse("Wheel", whole[0], deltaX=0, deltaY=150)
    small = page.truth_box()
    np.testing.assert_allclose(small[0], whole[0], atol=3)
    assert np.all(small[1] < whole[1] - 50)
    page.drag(middle, middle + np.array([40, 25]))
    np.testing.assert_allclose(page.truth_box() - small, [(40, 25)] * 2, atol=2)
    page.drag(middle, middle, clicks=2)
    np.testing.assert_allclose(page.truth_box(), whole, atol=1)


def test_zooming_one_chart_of_a_very_long_run_zooms_the_others(view, make_result):
    page = view(make_result(frames=50_000))

    def frames_across_the_last_chart():
        first, last = (page.frame_under(page.at("#charts canvas:last-child", x)) for x in (0.2, 0.9))
        return last - first

    assert frames_across_the_last_chart() > 30_000
    page.mouse("Wheel", page.at("#charts canvas"), deltaX=0, deltaY=-1500)
    assert 0 < frames_across_the_last_chart() < 3_000


def test_the_worst_frames_are_the_lost_then_the_least_accurate_and_lead_to_their_place(view, make_result):
    result = make_result(modes=("sift",), lost=(30,))
    result.modes["sift"].rotation_error_deg[[120, 77]] = 5.0, 4.0
    page = view(result)
    listed = page.ask("[...document.querySelectorAll('#worst td:first-child')].map((c) => c.textContent)")
    assert listed[:3] == ["1030", "1120", "1077"]
    place = page.at("#worst tbody tr:nth-child(2)")
    page.drag(place, place)
    assert page.text("#frame") == "Frame 1120, at 12.00 s"


def test_a_single_frame_without_truth_makes_a_working_page(view, make_result):
    page = view(make_result(frames=1, with_truth=False))
    assert "Inliers" in page.text("#charts")
    assert page.frame_under(page.at("#map")) == 1000
