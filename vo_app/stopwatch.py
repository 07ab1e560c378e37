"""Measures processor time."""

from time import get_clock_info, perf_counter, thread_time
from typing import Self

_clock = thread_time if "clock_gettime" in get_clock_info("thread_time").implementation else perf_counter
"""Leaves out the time that other threads take from the core, except where that clock ticks too slowly (Windows)."""


class Stopwatch:
    """Adds up the time of the `with` blocks that it is put around."""

    seconds = 0.0

    def __enter__(self) -> Self:
        self._started = _clock()
        return self

    def __exit__(self, *_: object) -> None:
        self.seconds += _clock() - self._started
