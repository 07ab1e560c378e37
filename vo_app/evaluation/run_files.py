"""What a run's folder knows about one of its pose files."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from vo_app.arrays import Array
from vo_app.formats.reading.text import read_table

_POSE_FILES = ("poses_kitti.txt", "poses_tum.txt", "online_kitti.txt")
"""The names of the pose files that a run writes beside its steps.csv."""
_SCALES = frozenset({"truth", "road", "speed", "gps", "relative"})
"""The sources of scale that steps.csv can name."""


class RunSteps(NamedTuple):
    """What a run's steps.csv says about its poses."""

    numbers: Array
    """The frames, in the order in which they were tracked."""
    scale: str | None
    """The run's source of scale, if the file names one."""


def run_steps(pose_file: Path) -> RunSteps | None:
    """Read the steps.csv beside a run's pose file, which even a killed run has. None for any other file."""
    steps = pose_file.parent / "steps.csv"
    if pose_file.name not in _POSE_FILES or not steps.is_file():
        return None
    table = read_table(steps, "a frame's number first")
    if not any(heading.cells[0].lower() == "frame" for heading in table.headings):
        return None
    numbers = np.array([row.number(0) for row in table.rows])
    is_whole = (numbers % 1 == 0) & (np.abs(numbers) < 2**53)
    table.require(is_whole, "the frame number should be a whole number")
    scales = _SCALES.intersection(table.rows[0].cells)
    return RunSteps(numbers.astype(int), min(scales, default=None))


def frame_numbers(pose_file: Path) -> Array | None:
    """The frame numbers of a run's pose file, in the order of tracking. None for any other file."""
    steps = run_steps(pose_file)
    return None if steps is None else steps.numbers
