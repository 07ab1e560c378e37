"""Releases frames at the recording's own rate, and measures how long after its release each has its pose."""

from array import array
from collections.abc import Iterable, Iterator
from time import perf_counter, sleep
from typing import NamedTuple

import numpy as np

from vo_app.datasets.recording import Frame


class Latency(NamedTuple):
    """The time from a frame's release to its pose."""

    median_ms: float
    p99_ms: float
    missed_deadlines: int
    """The number of frames whose pose came after the next frame did."""


class Playback:
    """The clock of one recording that is played in real time."""

    def __init__(self) -> None:
        self._started_s = 0.0
        self._first_time_s = 0.0
        self._times_s = array("d")
        self._latencies_s = array("d")

    def paced(self, frames: Iterable[Frame]) -> Iterator[Frame]:
        """The frames, each no earlier than it is due."""
        for count, frame in enumerate(frames):
            if count == 0:
                self._started_s = perf_counter()
                self._first_time_s = frame.time_s
            sleep(max(0.0, self._due_s(frame.time_s) - perf_counter()))
            yield frame

    def postpone(self, seconds: float) -> None:
        """Make up for a pause, which is no fault of the odometry."""
        self._started_s += seconds

    def done(self, time_s: float) -> None:
        """The frame with this time has its pose."""
        self._times_s.append(time_s)
        self._latencies_s.append(max(0.0, perf_counter() - self._due_s(time_s)))

    def latency(self) -> Latency | None:
        """Of the frames done so far; None if there are fewer than two."""
        if len(self._latencies_s) < 2:
            return None
        latencies_s = np.array(self._latencies_s)
        intervals_s = np.abs(np.diff(self._times_s))
        deadlines_s = np.append(intervals_s, intervals_s[-1])
        median_ms, p99_ms = np.percentile(1e3 * latencies_s, (50, 99)).tolist()
        return Latency(median_ms, p99_ms, int(np.count_nonzero(latencies_s > deadlines_s)))

    def _due_s(self, time_s: float) -> float:
        return self._started_s + abs(time_s - self._first_time_s)
