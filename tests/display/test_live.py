"""The live window for real: on a virtual screen, with keys pressed and the picture checked."""

import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from importlib.util import find_spec

import numpy as np
import pytest

from tests.display.virtual_screen import (
    FRAME,
    PATIENCE_S,
    eventually,
    off_centre_px,
    painted,
    press,
    shows_frame,
    window_pid,
    xdotool,
    xvfb,
)
from vo_app.display.live.window import LiveMode, LiveUpdate, LiveWindow
from vo_app.geometry.camera import Camera

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="these tests need X11")

SIFT = (213, 94, 0)
"""The RGB colour of the 3SIFT mode."""
POINT = (0, 114, 178)
"""The RGB colour of the five-point mode."""
TRUTH = (188, 195, 202)
"""The RGB colour of the ground truth."""
INLIER = (0, 158, 115)
"""The RGB colour of an inlier."""
OUTLIER = (240, 228, 66)
"""The RGB colour of an outlier."""
MAP_POINT = (51, 51, 51)
"""The RGB colour in which a black point of the map is drawn."""


def window(warnings):
    camera = Camera.centred(560, (960, 360))
    up = np.array([0.0, -1.0, 0.0])
    return LiveWindow("test", ["sift", "point"], camera, up, "m", warnings.append)


def update(number, pose=None):
    """A frame whose picture is one shade, its number; the modes lie to either side of the truth."""
    truth = np.eye(4) if pose is None else pose
    rng = np.random.default_rng(number)
    modes = {}
    for name, offset in ("sift", 3.0), ("point", -3.0):
        estimate = truth.copy()
        estimate[[0, 2], 3] += offset
        pixels = rng.uniform((0, 0), (960, 360), (60, 2))
        modes[name] = LiveMode(estimate, "tracked", pixels, np.arange(60) < 45, 12, 0.5, 4.2)
    points = truth[:3, 3] + rng.uniform(-20, 20, (5, 3)) * (1, 0.1, 1)
    return LiveUpdate(number, np.full((360, 960), number, np.uint8), truth, modes, points, np.zeros(5, np.uint8))


@pytest.fixture
def screen(monkeypatch):
    with xvfb() as display:
        monkeypatch.setenv("DISPLAY", display)
        yield


@pytest.fixture
def desktop(screen):
    if not (find_spec("open3d") and shutil.which("xdotool")):
        pytest.skip("the live window's tests need Open3D and xdotool")


@pytest.fixture
def warnings():
    return []


@pytest.fixture
def live(desktop, warnings):
    with window(warnings) as opened:
        if warnings and "system library" in warnings[0]:
            pytest.skip(warnings[0])
        assert warnings == []
        yield opened


def in_thread(work):
    thread = threading.Thread(target=work, daemon=True)
    thread.start()
    return thread


def test_a_stalled_window_holds_nothing_up_and_then_draws_the_whole_run(live, warnings, make_result):
    pid = window_pid()
    assert os.getpriority(os.PRIO_PROCESS, pid) > 0
    os.kill(pid, signal.SIGINT)
    os.kill(pid, signal.SIGSTOP)
    for number, pose in enumerate(make_result().truth):
        live.wait_while_paused()
        live.show(update(number, pose))
    os.kill(pid, signal.SIGCONT)
    assert shows_frame(199)
    assert painted(INLIER, FRAME).sum() > 100
    assert painted(OUTLIER, FRAME).sum() > 100
    assert painted(MAP_POINT).sum() > 20

    def encloses_an_area(colour):
        """Is the line there on all four sides of the view's middle?"""
        # Both strips are wider than the gap between two dashes.
        down = painted(colour)[:, 625:655]
        across = painted(colour)[285:315]
        return all(side.any() for side in (down[:300], down[300:], across[:, :640], across[:, 640:]))

    assert off_centre_px(TRUTH) > 100  # Following the camera, at the square's left corner.
    press("f")
    assert eventually(lambda: off_centre_px(TRUTH) < 20)
    assert all(map(encloses_an_area, (TRUTH, SIFT, POINT)))
    press("1")
    assert eventually(lambda: not painted(SIFT).any())
    assert encloses_an_area(POINT)
    press("1", "2")
    assert eventually(lambda: not painted(POINT).any())
    assert encloses_an_area(SIFT)
    assert warnings == []


def test_modes_that_coincide_below_the_truth_both_show(live, make_result):
    for number, pose in enumerate(make_result().truth):
        frame = update(number, pose)
        for mode in frame.modes.values():
            mode.world_from_camera[:3, 3] = pose[:3, 3] + (0.0, 0.3, 0.0)
        live.show(frame)
    assert shows_frame(199)
    press("f")
    assert eventually(lambda: off_centre_px(TRUTH) < 20)
    assert min(painted(colour).sum() for colour in (SIFT, POINT, TRUTH)) > 1000


def test_new_frames_keep_the_view_that_the_mouse_chose(live, warnings, make_result):
    poses = make_result().truth[:40]
    for number, pose in enumerate(poses):
        live.show(update(number, pose))
    assert shows_frame(39)

    def trail_width_px():
        """Narrow from behind, wide from the side."""
        return np.ptp(np.nonzero(painted(SIFT))[1])

    assert trail_width_px() < 100

    def drag_further():
        """Waits for the window, or moves would queue up on a busy machine and turn the view too far."""
        xdotool("mousemove_relative", 50, 0)
        for number in 60, 70:
            live.show(update(number, poses[-1]))
            assert shows_frame(number)
        return trail_width_px()

    xdotool("mousemove", 100, 300, "mousedown", 1)
    assert eventually(lambda: drag_further() > 300)
    xdotool("mouseup", 1)
    live.show(update(90, poses[-1]))
    assert shows_frame(90)
    assert trail_width_px() > 300

    lingering = in_thread(live.linger)
    lingering.join(0.3)
    assert lingering.is_alive()
    press("Escape")
    lingering.join(PATIENCE_S)
    assert not lingering.is_alive()
    assert warnings == []


def test_pausing_holds_the_run_a_step_frees_one_frame_and_closing_frees_the_rest(live, warnings):
    done = []
    enough = threading.Event()

    def run():
        while not enough.wait(0.01):
            live.wait_while_paused()
            live.show(update(50))
            done.append(1)

    def at_rest():
        before = len(done)
        time.sleep(0.4)
        return len(done) == before

    runner = in_thread(run)
    press("space")
    assert eventually(at_rest)
    held = len(done)
    press("n", "Right")
    assert eventually(lambda: len(done) > held + 1)
    assert at_rest()
    assert len(done) == held + 2
    press("space")
    assert eventually(lambda: len(done) > held + 10)
    press("space")
    assert eventually(at_rest)
    held = len(done)
    press("q")
    assert eventually(lambda: len(done) > held + 10)
    enough.set()
    runner.join()
    assert warnings == ["The live window was closed. The run goes on without it."]


def is_running(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True).stdout
    return state.strip()[:1] not in ("", "Z")


def test_the_window_ends_when_the_odometry_is_killed(desktop):
    script = (
        f"import runpy; helpers = runpy.run_path({__file__!r})\n"
        "with helpers['window']([]) as live: print(flush=True); live.linger()"
    )
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, env=environment) as odometry:
        try:
            odometry.stdout.readline()
            pid = window_pid()
            assert is_running(pid)
        finally:
            odometry.kill()
    assert eventually(lambda: not is_running(pid))


def only_message(capfd):
    """The one warning of a short run whose window cannot open."""
    warnings = []
    with window(warnings) as live:
        for number in range(3):
            live.wait_while_paused()
            live.show(update(number))
        live.linger()
    assert capfd.readouterr() == ("", "")
    (message,) = warnings
    assert message.endswith("The run goes on without it.")
    return message


@pytest.mark.parametrize(("wayland", "advice"), [("", "needs a display"), ("wayland-0", "XWayland")])
def test_without_an_x_display_there_is_one_message(monkeypatch, capfd, wayland, advice):
    monkeypatch.delenv("DISPLAY", raising=False)
    monkeypatch.setenv("WAYLAND_DISPLAY", wayland)
    assert advice in only_message(capfd)


def test_a_display_that_has_gone_gives_one_message(monkeypatch, capfd):
    with xvfb() as display:
        monkeypatch.setenv("DISPLAY", f"unix{display}")
    assert "cannot be reached" in only_message(capfd)


def test_a_display_without_opengl_gives_one_message(desktop, monkeypatch, capfd):
    with xvfb("-extension", "GLX") as display:
        monkeypatch.setenv("DISPLAY", display)
        assert "OpenGL" in only_message(capfd)


@pytest.mark.parametrize(
    ("broken_open3d", "advice"),
    [
        ("raise ModuleNotFoundError(name='open3d')", "[viewer]"),
        ("raise ImportError('libGL.so.1: cannot open shared object file')", "apt install libgl1"),
        ("import os; os.write(1, b'noise'); os.write(2, b'noise'); os.kill(os.getpid(), 9)", "crashed"),
    ],
)
def test_a_missing_or_broken_open3d_gives_one_message(screen, monkeypatch, tmp_path, capfd, broken_open3d, advice):
    (tmp_path / "open3d.py").write_text(broken_open3d)
    monkeypatch.syspath_prepend(tmp_path)
    assert advice in only_message(capfd)
