"""The live window, as the odometry sees it. All drawing happens in another process: `process`."""

import os
import pickle
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import IO, Self

from vo_app.arrays import Array
from vo_app.display.live.history import history_row
from vo_app.display.live.messages import Batch, Failure, LiveMap, LiveMode, LiveUpdate, Request, Setup, send
from vo_app.geometry.camera import Camera

__all__ = ["LiveMap", "LiveMode", "LiveUpdate", "LiveWindow"]

OPENING_S = 60.0
"""How long the window may take to open. Open3D's first import can take many seconds from a cold disk."""
WAKE_S = 0.1
"""Waits are cut into pieces this long, since on Windows Ctrl-C cannot interrupt one."""
FRAMES_OF_POINTS = 64
"""When the window lags by more frames than this, the points of the older ones are dropped."""
CLOSED = "The live window was closed."
"""The warning when the user closes the window before the run has finished."""


class LiveWindow:
    """Shows a run as it happens. Whatever befalls the window, `warn` is told once and the run goes on.

    Entering waits until the window is open or has failed; leaving closes it. `warn` is only ever called
    from within this object's methods, on the caller's thread.
    """

    def __init__(
        self, title: str, modes: Sequence[str], camera: Camera, up: Array, unit: str, warn: Callable[[str], None]
    ) -> None:
        self._setup = Setup(title.encode(errors="replace").decode(), tuple(modes), camera, up, unit)
        self._warn = warn
        self._process: subprocess.Popen[bytes] | None = None
        self._server = threading.Thread(target=self._serve, name="live window", daemon=True)
        self._changed = threading.Condition()  # Guards all that follows.
        self._rows: list[Array] = []
        self._points: deque[tuple[Array, Array]] = deque(maxlen=FRAMES_OF_POINTS)
        self._latest: LiveUpdate | None = None
        self._map: LiveMap | None = None
        self._opened = False
        self._paused = False
        self._finished = False
        self._gone = False
        self._steps = 0
        self._pending_warning: str | None = None

    def __enter__(self) -> Self:
        try:
            self._open()
            self._deliver_warning()
        except BaseException:
            self._close()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self._close()
        self._deliver_warning()

    def show(self, update: LiveUpdate) -> None:
        """Hand over a frame. This copies a few numbers and returns, however far the window lags."""
        with self._changed:
            if not self._gone:
                self._rows.append(history_row(update, self._setup.modes))
                self._points.append((update.points_world, update.points_grey))
                self._latest = update
        self._deliver_warning()

    def show_map(self, shown: LiveMap) -> None:
        """Hand over the map, as of the last frame shown. One that the window has not fetched yet is dropped."""
        with self._changed:
            self._map = shown

    def wait_while_paused(self) -> None:
        """Call before each frame. While the user has paused, it returns once per press of the step key."""
        with self._changed:
            self._wait_until(lambda: not self._paused or self._steps > 0)
            self._steps = max(self._steps - 1, 0)
        self._deliver_warning()

    def linger(self) -> None:
        """Keep the finished view open until the user closes it."""
        with self._changed:
            self._finished = True
            self._wait_until(lambda: False)
        self._deliver_warning()

    def _wait_until(self, done: Callable[[], bool]) -> None:
        """Wait until `done`, or until the window is gone. The caller holds the lock."""
        while not (self._gone or done()):
            self._changed.wait(WAKE_S)

    def _open(self) -> None:
        """Start the window's process, and wait for its first request or its failure."""
        problem = _display_problem()
        if problem:
            self._give_up(problem)
            return
        try:
            self._process = _start_process()
        except OSError as error:
            self._give_up(f"The live window could not be started: {error}.")
            return
        self._server.start()
        with self._changed:
            if not self._changed.wait_for(lambda: self._opened or self._gone, OPENING_S):
                self._give_up(f"The live window did not open within {OPENING_S:.0f} s.")
                self._process.kill()

    def _close(self) -> None:
        self._give_up(None)
        if self._process is not None:
            self._process.kill()  # It holds nothing to save, and may be too busy to be asked.
            self._process.wait()
        if self._server.is_alive():
            self._server.join()

    def _give_up(self, reason: str | None) -> None:
        """Note that there is no window any more. Only the first reason counts."""
        with self._changed:
            if not self._gone:
                self._gone = True
                self._pending_warning = reason
                self._changed.notify_all()

    def _deliver_warning(self) -> None:
        """Tell `warn` why the window is gone, once. Closing the view of a finished run is not worth a warning."""
        with self._changed:
            reason = self._pending_warning
            self._pending_warning = None
        if reason is None:
            return
        if not self._finished:
            self._warn(f"{reason} The run goes on without it.")
        elif reason != CLOSED:
            self._warn(reason)

    def _serve(self) -> None:
        """Answer the window's requests until it ends, then find out why it did."""
        process = self._process
        assert process is not None
        assert process.stdin is not None
        assert process.stdout is not None
        with suppress(EOFError, OSError, pickle.UnpicklingError), process.stdin, process.stdout:
            failure = self._exchange_messages(process.stdin, process.stdout)
            self._give_up(failure.reason)
        status = process.wait()
        self._give_up(CLOSED if status == 0 else f"The live window crashed (exit status {status}).")

    def _exchange_messages(self, to_window: IO[bytes], from_window: IO[bytes]) -> Failure:
        """Send the setup, and answer requests until the window reports a failure. Raises if a pipe closes first."""
        send(to_window, self._setup)
        while True:
            message = pickle.load(from_window)
            if isinstance(message, Failure):
                return message
            send(to_window, self._answer(message))

    def _answer(self, request: Request) -> Batch:
        """Take in the state of the window's keys, and hand over all that has gathered since its last request."""
        with self._changed:
            self._opened = True
            self._paused = request.paused
            if request.paused:
                self._steps += request.steps
            else:
                self._steps = 0
            batch = Batch(self._rows, list(self._points), self._latest, self._finished, self._map)
            self._rows = []
            self._latest = None
            self._map = None
            self._points.clear()
            self._changed.notify_all()
        return batch


def _display_problem() -> str | None:
    """Why no window can open in this environment, or None if one may."""
    if sys.platform in ("win32", "darwin") or os.environ.get("DISPLAY"):
        return None
    if os.environ.get("WAYLAND_DISPLAY"):
        return "The live window cannot open on Wayland alone: Open3D needs XWayland, and DISPLAY is not set."
    return "The live window needs a display, and DISPLAY is not set (over SSH, connect with `ssh -X`)."


def _start_process() -> subprocess.Popen[bytes]:
    """Start the window in a fresh interpreter that shares neither our terminal's output nor its Ctrl-C."""
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join(sys.path),
        "OPENBLAS_NUM_THREADS": "1",
        "OMP_NUM_THREADS": "1",
        "XDG_SESSION_TYPE": "x11",  # Open3D's OpenGL loader fails on Wayland itself, but not on XWayland.
    }
    environment.pop("WAYLAND_DISPLAY", None)
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "vo_app.display.live.process"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=environment,
        process_group=0,
    )
