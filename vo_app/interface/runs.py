"""A whole recording in one call, and the scores of two trajectories."""

import json
import warnings
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from vo_app.arrays import Array
from vo_app.batches.sequences import is_batch, with_kitti_root
from vo_app.errors import InputError, require_choice
from vo_app.evaluation.metrics import Alignment, Scores, score
from vo_app.evaluation.pairing import pair_files
from vo_app.formats.trajectories import read_trajectory
from vo_app.geometry.camera import Camera
from vo_app.pipeline import run as pipeline
from vo_app.pipeline.runtime.observer import OutcomeKeeper
from vo_app.pipeline.settings.files import load_settings

FileName = str | PathLike[str]


@dataclass(frozen=True)
class Result:
    """What a run found. The arrays have a row per frame, and are those of its first mode."""

    poses: Array
    """(n, 4, 4) world from camera; the world is the first camera."""
    times_s: Array
    states: tuple[str, ...]
    camera: Camera
    """The camera as it was finally used."""
    metrics: dict[str, Any]
    """The content of metrics.json: every mode's scores, the scale, and the notes."""


def run(
    input: FileName | int | None = None,
    *,
    out: FileName | None = None,
    overwrite: bool = False,
    config: FileName | None = None,
    **settings: Any,
) -> Result:
    """Track a recording as the command line does, whose flags are the `settings`. Files are kept only with `out`.

    A setting of a section has a dotted name, "mapping.loops", or goes in a dictionary: mapping={"loops": False}.
    """
    loaded = load_settings(None if config is None else str(config), settings | {"input": input})
    if loaded.seq is not None:
        if is_batch(loaded.seq):
            raise InputError("seq must be one sequence; call run for each")
        loaded = with_kitti_root(loaded, from_flag="data" in settings)
    keeper = OutcomeKeeper()
    with TemporaryDirectory() as scratch:
        folder = Path(scratch if out is None else out)
        pipeline.run(loaded, folder, overwrite, keeper)
        if keeper.outcome is None:
            raise InputError("the recording gave no frame")
        result = keeper.outcome.result
        name, mode = next(iter(result.modes.items()))
        poses = read_trajectory(folder / name / "poses_kitti.txt").poses
        metrics = json.loads((folder / "metrics.json").read_text("utf-8"))
    assert result.camera is not None
    return Result(poses, result.times_s, mode.states, result.camera, metrics)


def evaluate(estimate: ArrayLike | FileName, truth: ArrayLike | FileName, align: Alignment = "none") -> Scores:
    """Score two pose files, or two (n, 4, 4) stacks of the same frames, after the alignment `none`, `se3` or `sim3`."""
    require_choice("align", align, Alignment)
    if isinstance(estimate, str | PathLike) and isinstance(truth, str | PathLike):
        pairs = pair_files(Path(estimate), Path(truth))
        for note in pairs.notes:
            warnings.warn(note, stacklevel=2)
        return score(pairs.estimate, pairs.truth, align, pairs.numbers)
    poses = _pose_stack("estimate", estimate)
    true_poses = _pose_stack("truth", truth)
    if len(poses) != len(true_poses) or not np.isfinite(poses).all():
        raise InputError(
            f"estimate must have a finite pose for each of the truth's {len(true_poses)}; it has {len(poses)}"
        )
    return score(poses, true_poses, align)


def _pose_stack(name: str, value: Any) -> Array:
    poses = read_trajectory(Path(value)).poses if isinstance(value, str | PathLike) else np.asarray(value, float)
    if poses.shape[1:] != (4, 4):
        raise InputError(f"{name} must have shape (n, 4, 4); got {poses.shape}")
    return poses
