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
from vo_app.pipeline.config import load_settings
from vo_app.pipeline.source import open_source


class Finished(NamedTuple):
    label: str
    poses: Array
    numbers: Array
    times_s: Array
    truth: Array | None
    """Pose for pose."""
    is_relative: bool


def read_finished(path: Path, truth_file: Path | None, notes: list[str]) -> Iterator[Finished]:
    """One for a pose file, or for each mode of a run's folder. A run's own truth serves unless another is given."""
    if not path.is_dir():
        yield _of_file(
            path,
            path.stem if run_steps(path) is None else f"{path.absolute().parts[-3]}, {path.parent.name}",
            truth_file,
            notes,
        )
        return
    if not (modes := [mode for mode in MODES if (path / mode / "poses_tum.txt").is_file()]):
        raise InputError(f"{path} is no run's folder: it has no sift/poses_tum.txt. Name a run, or a pose file.")
    for mode in modes:
        label = ", ".join([path.absolute().name, MODES[mode].label][: 1 + (len(modes) > 1)])
        one = _of_file(path / mode / "poses_tum.txt", label, None, notes)
        yield _with_truth(one, path, truth_file, notes)


def _of_file(path: Path, label: str, truth_file: Path | None, notes: list[str]) -> Finished:
    trajectory, steps = read_trajectory(path), run_steps(path)
    is_relative = steps is not None and steps.scale == "relative"
    if truth_file is not None:
        notes += (pairs := pair_files(path, truth_file)).notes
        return Finished(label, pairs.estimate, pairs.numbers, pairs.times_s, pairs.truth, is_relative)
    numbers = np.arange(len(trajectory.poses)) if trajectory.numbers is None else trajectory.numbers
    numbers = numbers if steps is None else np.sort(steps.numbers[: len(numbers)])
    times_s = numbers / ASSUMED_RATE_HZ if trajectory.times_s is None else trajectory.times_s
    return Finished(label, trajectory.poses[: len(numbers)], numbers, times_s[: len(numbers)], None, is_relative)


def _with_truth(one: Finished, folder: Path, truth_file: Path | None, notes: list[str]) -> Finished:
    try:
        settings = load_settings(str(folder / "config.yaml"), {})
        if (file := truth_file or settings.truth) is not None and (truth_file or file.exists()):
            truth: Truth | None = read_truth(file, settings.input if isinstance(settings.input, Path) else None)
        else:
            truth = None if settings.is_live else open_source(replace(settings, mask=None, calib=None)).recording.truth
    except InputError as error:
        if truth_file is not None:
            raise
        notes.append(f"{folder} is drawn without its truth; --truth gives one. {error}")
        return one
    found = [truth and truth.world_from_camera(*frame) for frame in zip(one.numbers.tolist(), one.times_s, strict=True)]
    if len(rows := [row for row, pose in enumerate(found) if pose is not None]) < 2:
        return one
    poses, numbers, times_s = (column[rows] for column in one[1:4])
    return one._replace(poses=poses, numbers=numbers, times_s=times_s, truth=np.array([found[row] for row in rows]))
