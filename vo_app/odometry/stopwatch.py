"""Adds up the processor time of the blocks that it is put around."""

from time import get_clock_info, perf_counter, thread_time
from typing import Self

_clock = thread_time if "clock_gettime" in get_clock_info("thread_time").implementation else perf_counter
"""Without the time that other threads take from the core, except where that clock ticks too slowly (Windows)."""


class Stopwatch:
    seconds = 0.0

    def __enter__(self) -> Self:
        self._started = _clock()
        return self

    def __exit__(self, *_: object) -> None:
        self.seconds += _clock() - self._started
