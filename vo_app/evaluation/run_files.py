"""What a run's folder knows about one of its pose files."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from vo_app.arrays import Array
from vo_app.formats.text import read_table, read_text

_POSE_FILES = ("poses_kitti.txt", "poses_tum.txt")


def frame_numbers(pose_file: Path) -> Array | None:
    """The frames of a run's pose file, from the steps.csv beside it; None for any other file."""
    steps = pose_file.parent / "steps.csv"
    if pose_file.name not in _POSE_FILES or not steps.is_file():
        return None
    table = read_table(steps, "a frame's number first")
    if not any(heading.cells[0].lower() == "frame" for heading in table.headings):
        return None
    numbers = np.array([row.number(0) for row in table.rows])
    table.require((numbers % 1 == 0) & (np.abs(numbers) < 2**53), "the frame number should be a whole number")
    return numbers.astype(int)


def run_metrics(pose_file: Path) -> dict[str, Any]:
    """The metrics.json of the run that wrote a pose file. It only adds detail, so a bad one is ignored."""
    if pose_file.name not in _POSE_FILES:
        return {}
    try:
        metrics = json.loads(read_text(pose_file.absolute().parent.parent / "metrics.json"))
    except (ValueError, RecursionError):  # An InputError is a ValueError.
        return {}
    return metrics if isinstance(metrics, dict) else {}
