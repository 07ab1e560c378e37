"""Timestamps in whatever unit a log has them, and files with one time per frame."""

import numpy as np

from vo_app.arrays import Array
from vo_app.formats.files import File
from vo_app.formats.text import is_number, read_table

_LATEST_EPOCH_S = 1e11
"""The year 5138. Larger stamps count from 1970 in milli-, micro- or nanoseconds."""


def to_seconds(stamps: Array) -> Array:
    """Seconds from stamps of no stated unit. Their size tells it, where they count from 1970."""
    largest = np.max(np.abs(stamps))
    per_second = next((unit for unit in (1.0, 1e3, 1e6) if largest / unit < _LATEST_EPOCH_S), 1e9)
    return stamps / per_second


def read_times(path: File) -> Array:
    """KITTI's times.txt: the seconds of frame 0, 1, 2 and so on."""
    times = []
    for row in read_table(path, "one time in seconds").rows:
        # With one column, a comma can only be a decimal comma.
        cells = [row.text] if is_number(row.text) else row.cells
        if len(cells) != 1:
            raise row.error(f"expected one time in seconds, but found {len(cells)} values")
        times.append(row._replace(cells=cells).number(0))
        if len(times) > 1 and times[-1] < times[-2]:
            raise row.error("the time goes backwards. Each line should hold the time of the next frame")
    return to_seconds(np.array(times))
