"""Ctrl-C never raises inside a kernel's return, where numba would crash."""

import signal
import sys
from contextlib import contextmanager

import numpy as np
import pytest
from numba.core import serialize

import vo_app
from tests.helpers import CAMERA, ctrl_c_enabled, photograph, pose, run_cli


@contextmanager
def exposed_returns():
    """Yields the functions that got an array or a tuple from a kernel while Ctrl-C would have raised."""
    callers = set()
    seen = []

    def watch(frame, event, _):
        if event == "call" and frame.f_code is serialize._numba_unpickle.__code__:
            seen.append(frame.f_back.f_code.co_name)
            if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
                callers.add(frame.f_back.f_code.co_qualname)

    with ctrl_c_enabled():
        sys.setprofile(watch)
        try:
            yield callers
        finally:
            sys.setprofile(None)
    assert seen, "numba builds its results another way now"


@pytest.mark.parametrize(
    "command",
    [
        "--seq 00 --data {kitti} --scale road",
        "--input {kitti}/sequences/00/image_0 --mode sift --export colmap",
        "compare --seq 00 --data {kitti} --starts 1 --distances 1",
        "pairs --seq 00 --data {kitti} --frames :1 --distances 1 --workers 1 --config fast",
    ],
)
def test_no_command_is_exposed(kitti, tmp_path, command):
    words = [word.format(kitti=kitti) for word in command.split()]
    with exposed_returns() as callers:
        assert run_cli(*words, "--out", tmp_path) == 0
    assert not callers


def test_no_public_function_is_exposed(street):
    film = [photograph(street, pose(z=0.25 * k), seed=k) for k in range(16)]  # Not all are keyframes.
    with exposed_returns() as callers:
        rows = vo_app.match(vo_app.detect(film[0]), vo_app.detect(film[6]))
        vo_app.estimate_essential(rows, CAMERA.K)
        vo_app.estimate_fundamental(rows)
        vo_app.estimate_focal(rows, (CAMERA.cx, CAMERA.cy))
        vo_app.solvers.fundamental_4sift(rows[:4])
        odometry = vo_app.VisualOdometry(CAMERA.K, scale="relative")
        for image in film:
            odometry.track(image)
        assert np.isfinite(odometry.finish()).all()
        assert len(odometry.points()[0])
        assert odometry.camera
    assert not callers
