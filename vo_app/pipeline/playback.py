"""Releases frames at the recording's own rate, and times how long after that each has its pose."""

from array import array
from collections.abc import Iterable, Iterator
from time import perf_counter, sleep
from typing import NamedTuple

import numpy as np

from vo_app.datasets.recording import Frame


class Latency(NamedTuple):
    median_ms: float
    p99_ms: float
    missed_deadlines: int
    """Frames whose pose came after the next frame did."""


class Playback:
    def __init__(self) -> None:
        self._started = self._first_time_s = 0.0
        self._times_s, self._latencies_s = array("d"), array("d")

    def paced(self, frames: Iterable[Frame]) -> Iterator[Frame]:
        for count, frame in enumerate(frames):
            if count == 0:
                self._started, self._first_time_s = perf_counter(), frame.time_s
            sleep(max(0.0, self._due(frame.time_s) - perf_counter()))
            yield frame

    def postpone(self, seconds: float) -> None:
        """For a pause, which is no fault of the odometry."""
        self._started += seconds

    def done(self, time_s: float) -> None:
        self._times_s.append(time_s)
        self._latencies_s.append(max(0.0, perf_counter() - self._due(time_s)))

    def latency(self) -> Latency | None:
        if len(self._latencies_s) < 2:
            return None
        latencies_s, intervals_s = np.array(self._latencies_s), np.abs(np.diff(self._times_s))
        missed = np.count_nonzero(latencies_s > np.r_[intervals_s, intervals_s[-1]][: len(latencies_s)])
        median_ms, p99_ms = np.percentile(1e3 * latencies_s, (50, 99)).tolist()
        return Latency(median_ms, p99_ms, int(missed))

    def _due(self, time_s: float) -> float:
        return self._started + abs(time_s - self._first_time_s)
