"""Puts a log on the frames' clock."""

from collections.abc import Callable

from vo_app.datasets.recording import Frame
from vo_app.errors import InputError

LATEST_START_S = 3.0
"""A log of speeds may start so long after the first frame."""
OTHER_CLOCK_S = 600.0
"""A log that starts later than this after a video's first frame has another clock."""


def clock_offset_s(
    name: object,
    span_s: tuple[float, float],
    first: Frame,
    note: Callable[[str], None],
    latest_start_s: float = LATEST_START_S,
) -> float:
    """What to add to the times of the log `name`. Refuses one that ends before the `first` frame or starts late."""
    start_s, end_s = span_s
    # A video's clock starts at 0, and a logger's at the time of day or the date.
    frames_start_at_zero = first.time_s <= first.number
    if frames_start_at_zero and start_s > first.time_s + OTHER_CLOCK_S:
        note(f"{name} has another clock than the frames; its first row is taken to be frame 0.")
        return -start_s
    if first.time_s > end_s:
        raise InputError(
            f"{name} ends at {end_s:.1f} s, before the first frame at {first.time_s:.1f} s. "
            "Give its times on the recording's clock."
        )
    if start_s > first.time_s + latest_start_s:
        raise InputError(
            f"{name} starts at {start_s:.1f} s, and the frames at {first.time_s:.1f} s. "
            "Give its times on the recording's clock, or start later with --frames."
        )
    return 0.0
