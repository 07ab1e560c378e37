"""Finished runs and pose files, read back for a figure."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from vo_app.arrays import Array
from vo_app.datasets.recording import Truth
from vo_app.datasets.stills import ASSUMED_RATE_HZ
from vo_app.datasets.truth import read_truth
from vo_app.display.palette import MODES
from vo_app.errors import InputError
from vo_app.evaluation.pairing import pair_files
from vo_app.evaluation.run_files import run_steps
from vo_app.formats.trajectories import read_trajectory
from vo_app.pipeline.inputs.source import open_source
from vo_app.pipeline.settings.files import load_settings


class FinishedPath(NamedTuple):
    """The n poses of one mode of a run, or of one file."""

    label: str
    poses: Array
    """(n, 4, 4)."""
    numbers: Array
    times_s: Array
    truth: Array | None
    """(n, 4, 4), pose for pose."""
    is_relative: bool
    """Whether it is from a run with relative scale."""


def read_finished(path: Path, truth_file: Path | None, notes: list[str]) -> Iterator[FinishedPath]:
    """One for a pose file, or for each mode of a run's folder. A run's own truth serves unless another is given."""
    if not path.is_dir():
        is_from_a_run = run_steps(path) is not None
        label = f"{path.absolute().parts[-3]}, {path.parent.name}" if is_from_a_run else path.stem
        yield _read_file(path, label, truth_file, notes)
        return
    modes = [mode for mode in MODES if (path / mode / "poses_tum.txt").is_file()]
    if not modes:
        raise InputError(f"{path} is no run's folder: it has no sift/poses_tum.txt. Name a run, or a pose file.")
    name = path.absolute().name
    for mode in modes:
        label = f"{name}, {MODES[mode].label}" if len(modes) > 1 else name
        finished = _read_file(path / mode / "poses_tum.txt", label, None, notes)
        truth = _truth_of_run(path, truth_file, notes)
        yield finished if truth is None else _paired_with(finished, truth)


def _read_file(path: Path, label: str, truth_file: Path | None, notes: list[str]) -> FinishedPath:
    trajectory = read_trajectory(path)
    steps = run_steps(path)
    is_relative = steps is not None and steps.scale == "relative"
    if truth_file is not None:
        pairs = pair_files(path, truth_file)
        notes += pairs.notes
        return FinishedPath(label, pairs.estimate, pairs.numbers, pairs.times_s, pairs.truth, is_relative)
    numbers = np.arange(len(trajectory.poses)) if trajectory.numbers is None else trajectory.numbers
    if steps is not None:
        numbers = np.sort(steps.numbers[: len(numbers)])
    times_s = numbers / ASSUMED_RATE_HZ if trajectory.times_s is None else trajectory.times_s
    return FinishedPath(label, trajectory.poses[: len(numbers)], numbers, times_s[: len(numbers)], None, is_relative)


def _truth_of_run(folder: Path, truth_file: Path | None, notes: list[str]) -> Truth | None:
    """The file that is given, or else what the run's config.yaml leads to. That the latter is gone is only a note."""
    try:
        settings = load_settings(str(folder / "config.yaml"), {})
        if truth_file is None and settings.truth is not None and settings.truth.exists():
            file: Path | None = settings.truth
        else:
            file = truth_file
        if file is not None:
            return read_truth(file, settings.input if isinstance(settings.input, Path) else None)
        return None if settings.is_live else open_source(replace(settings, mask=None, calib=None)).recording.truth
    except InputError as error:
        if truth_file is not None:
            raise
        notes.append(f"{folder} is drawn without its truth; --truth gives one. {error}")
        return None


def _paired_with(finished: FinishedPath, truth: Truth) -> FinishedPath:
    """Only the frames that the truth covers; or all of them without it, if it covers fewer than two."""
    frames = zip(finished.numbers.tolist(), finished.times_s, strict=True)
    true_poses = [truth.world_from_camera(number, time_s) for number, time_s in frames]
    rows = [row for row, pose in enumerate(true_poses) if pose is not None]
    if len(rows) < 2:
        return finished
    return finished._replace(
        poses=finished.poses[rows],
        numbers=finished.numbers[rows],
        times_s=finished.times_s[rows],
        truth=np.array([true_poses[row] for row in rows]),
    )
