"""Preparing frames ahead of the tracker, and playing them in real time."""

import threading
import time
from contextlib import closing

import pytest

from vo_app.datasets.recording import Frame
from vo_app.errors import InputError
from vo_app.pipeline.runtime import playback
from vo_app.pipeline.runtime.prefetch import prefetch


def frames(count, taken=None):
    """Yield frames without images at 10 Hz. The list `taken` gets the number of each as it is yielded."""
    for number in range(count):
        if taken is not None:
            taken.append(number)
        yield Frame(number, 0.1 * number, "", None)


def test_frames_arrive_in_order_however_long_each_takes():
    def unevenly_slow(frame):
        time.sleep(0.003 * (frame.number % 4))
        return frame.number

    found = prefetch(frames(20), unevenly_slow, 4)
    assert [frame.view for frame in found] == list(range(20))


def test_the_front_end_stays_only_a_few_frames_ahead():
    taken = []
    with closing(prefetch(frames(1000, taken), lambda frame: None, 2)) as queue:
        next(queue)
        time.sleep(0.1)
    assert len(taken) < 10


def test_a_frame_names_the_next_only_once_that_is_ready():
    first_is_out = threading.Event()
    fourth_begun = threading.Event()

    def view_of(frame):
        if frame.number == 1:
            first_is_out.wait()
        if frame.number == 3:
            fourth_begun.set()
        return frame.number

    with closing(prefetch(frames(4), view_of, 1)) as queue:
        assert next(queue).following is None
        first_is_out.set()
        fourth_begun.wait()
        assert next(queue).following == 2


def test_an_error_of_the_footage_reaches_the_tracker_after_the_good_frames():
    def broken():
        yield from frames(2)
        raise InputError("the video ends")

    queue = prefetch(broken(), lambda frame: frame.number, 1)
    assert next(queue).view == 0
    assert next(queue).view == 1
    with pytest.raises(InputError, match="the video ends"):
        next(queue)


def test_playback_waits_for_each_frame_and_counts_those_that_overrun_the_next(monkeypatch):
    now_s = 50.0

    def let_pass(seconds):
        nonlocal now_s
        now_s += seconds

    monkeypatch.setattr(playback, "perf_counter", lambda: now_s)
    monkeypatch.setattr(playback, "sleep", let_pass)
    clock = playback.Playback()
    for frame, work_s in zip(clock.paced(frames(5)), [0.02, 0.15, 0.02, 0.02, 0.02], strict=True):
        let_pass(work_s)
        clock.done(frame.time_s)
    assert now_s == pytest.approx(50.42)
    assert clock.latency() == pytest.approx((20.0, 146.8, 1))
