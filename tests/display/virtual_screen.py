"""A virtual X screen for the live window's tests: starting it, pressing keys on it and reading its pixels."""

import shutil
import subprocess
import time
from contextlib import contextmanager

import numpy as np
import pytest
from PIL import ImageGrab

PATIENCE_S = 30
"""How long a test waits for the window to react."""
SCENE = np.s_[50:635, 50:1330]
"""The part of the screen that has the 3-D view."""
FRAME = np.s_[676:916, 64:704]
"""The part of the screen that has the camera's picture."""


def eventually(condition):
    """Whether a condition comes true within PATIENCE_S."""
    deadline = time.monotonic() + PATIENCE_S
    while not condition():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.05)
    return True


def xdotool(*words):
    return subprocess.run(["xdotool", *map(str, words)], check=True, capture_output=True, text=True).stdout


def press(*keys):
    xdotool("mousemove", 600, 300, "key", *keys)


def window_pid():
    return int(xdotool("search", "--name", "vo_app: test", "getwindowpid"))


def screenshot(part):
    return np.array(ImageGrab.grab().convert("RGB"))[part]


def painted(colour, part=SCENE):
    """The mask of the pixels of exactly this colour in a part of the screen."""
    return np.all(screenshot(part) == colour, axis=2)


def off_centre_px(colour):
    """How far the mean column of a colour is from the middle of the 3-D view."""
    return abs(np.nonzero(painted(colour))[1].mean() - 640)


def shows_frame(number):
    return eventually(lambda: painted((number,) * 3, FRAME).mean() > 0.9)


@contextmanager
def xvfb(*options):
    """Run a virtual X server inside the block, and yield the name of its display."""
    if not shutil.which("Xvfb"):
        pytest.skip("the live window's tests need Xvfb")
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "1400x1000x24", "-nolisten", "tcp", "-noreset", *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        try:
            yield f":{server.stdout.readline().strip()}"
        finally:
            server.terminate()
