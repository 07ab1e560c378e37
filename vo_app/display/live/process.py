"""The window's process: asks the odometry for news over its standard streams, and draws it.

When the odometry ends, however abruptly, the pipes close and so does this process.
"""

import ctypes
import os
import pickle
import signal
import sys
import time
from typing import IO

from vo_app.display.live.messages import Failure, Setup, send

NICENESS = 15
"""How far the window's process lowers its priority."""
SHORTEST_TICK_S = 1 / 25
"""The least time between two drawings."""
REST_PER_WORK = 1.0
"""The least rest after a drawing, as a multiple of its time. So even a software renderer leaves half its time free."""
NO_OPEN3D = 'The live window needs Open3D: in the project\'s folder, run `pip install ".[viewer]"`.'
"""The message for a user who lacks Open3D."""
LIBRARIES = "on Debian or Ubuntu, `apt install libgl1 libegl1 libusb-1.0-0 libgl1-mesa-dri`"
"""The advice for a user who lacks one of Open3D's system libraries."""


def main() -> None:
    """Run the window until it closes, report any failure to the odometry, and end the process."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    to_odometry = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # Open3D prints to standard output, which would garble the messages.
    try:
        setup = pickle.load(sys.stdin.buffer)
        _show(setup, sys.stdin.buffer, to_odometry)
    except Exception as error:
        send(to_odometry, Failure(_explain(error)))
    os._exit(0)  # Graphics drivers are prone to crash in the interpreter's orderly shutdown.


def _show(setup: Setup, from_odometry: IO[bytes], to_odometry: IO[bytes]) -> None:
    """Open the window, and then request, draw and rest in turn until it is closed."""
    _check_display()
    from vo_app.display.live.viewer import SceneViewer  # Here, so that a failure to load Open3D is reported.

    if hasattr(os, "nice"):
        os.nice(NICENESS)
    viewer = SceneViewer(setup)
    while True:
        started = time.monotonic()
        if not viewer.poll():
            return
        send(to_odometry, viewer.controls.request())
        viewer.update(pickle.load(from_odometry))
        work_s = time.monotonic() - started
        time.sleep(max(SHORTEST_TICK_S - work_s, REST_PER_WORK * work_s))


def _check_display() -> None:
    """Raise if the X display cannot be reached. Open3D would draw off screen instead, as if all were well."""
    if sys.platform == "linux":
        connect = ctypes.CDLL("libX11.so.6").XOpenDisplay
        connect.restype = ctypes.c_void_p
        if connect(None) is None:
            raise ConnectionError(f"the display {os.environ.get('DISPLAY')} cannot be reached")


def _explain(error: Exception) -> str:
    """The message for the user about why the window failed."""
    detail = " ".join(str(error).split()).rstrip(".")
    if isinstance(error, ModuleNotFoundError) and error.name == "open3d":
        return NO_OPEN3D
    if "shared object" in detail:
        return f"The live window lacks a system library ({detail}): {LIBRARIES}."
    return f"The live window failed: {detail or type(error).__name__}."


if __name__ == "__main__":
    main()
