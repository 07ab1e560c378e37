"""Draws the figure that the flags of `python -m vo_app plot` ask for."""

import argparse
import sys
from pathlib import Path

from vo_app.arrays import Array
from vo_app.display.plots.figures import Drawn, write_figure
from vo_app.display.tables.run import ALIGNMENTS
from vo_app.errors import InputError
from vo_app.evaluation.metrics import Alignment, align, segment_errors
from vo_app.geometry.georeference import likely_up
from vo_app.geometry.poses import inverse
from vo_app.pipeline.outputs.files import writing
from vo_app.pipeline.outputs.finished import FinishedPath, read_finished

_FORMATS = (".png", ".pdf", ".svg")
"""The suffixes that the figure's file may have."""


def plot(arguments: argparse.Namespace) -> int:
    """Read the runs, write their figure, and return the exit status."""
    out = arguments.out
    _check_out(out, arguments.overwrite)
    notes: list[str] = []
    runs: list[FinishedPath] = []
    for path in arguments.runs:
        runs.extend(read_finished(path, arguments.truth, notes))
    labels = arguments.labels or [run.label for run in runs]
    if len(labels) != len(runs):
        raise InputError(f"--labels needs one for each of: {'; '.join(run.label for run in runs)}.")

    tracks, truths = _trajectories(runs, labels, arguments.align)
    if not any(track.segments is not None and len(track.segments.length_m) for track in tracks):
        notes.append("There are no curves of drift: they need a truth of at least 100 m.")
    for note in dict.fromkeys(notes):
        print(f"Note: {note}", file=sys.stderr)

    lacks_scale = any(run.is_relative and run.truth is None for run in runs)
    unit = "own unit" if lacks_scale else "m"
    with writing(out):
        out.parent.mkdir(parents=True, exist_ok=True)
        write_figure(tracks, truths, _up_direction(runs[0]), unit, out)
    print(f"The figure is in {out}.")
    return 0


def _check_out(out: Path, overwrite: bool) -> None:
    if out.suffix.lower() not in _FORMATS:
        raise InputError(f"--out must end in {', '.join(_FORMATS)}; got {out}.")
    if out.exists() and not overwrite:
        raise InputError(f"{out} exists. Choose another --out, or add --overwrite to replace it.")


def _trajectories(
    runs: list[FinishedPath], labels: list[str], alignment: Alignment | None
) -> tuple[list[Drawn], list[Drawn]]:
    """The estimates and the truths to draw.

    All truths share the origin of the first run's truth, if it has one. Any other path starts at its own origin.
    """
    tracks = []
    truths = []
    for run, label in zip(runs, labels, strict=True):
        if run.truth is None:
            poses = inverse(run.poses[0]) @ run.poses
            tracks.append(Drawn(label, poses[:, :3, 3], run.numbers))
            continue
        origin = run.truth[0] if runs[0].truth is None else runs[0].truth[0]
        truth = inverse(origin) @ run.truth
        tracks.append(_aligned_track(run, label, truth, alignment))
        truths.append(Drawn("Ground truth", truth[:, :3, 3], run.numbers))
    return tracks, truths


def _aligned_track(run: FinishedPath, label: str, truth: Array, alignment: Alignment | None) -> Drawn:
    """A run aligned to its (n, 4, 4) truth, with its drift. With no `alignment`, the run's scale decides on one."""
    if alignment is None:
        alignment = "sim3" if run.is_relative else "none"
    if alignment != "none":
        label += f" ({ALIGNMENTS[alignment]})"
    poses = align(run.poses, truth, alignment)
    drift = segment_errors(poses, truth, run.numbers, run.times_s)
    return Drawn(label, poses[:, :3, 3], run.numbers, drift)


def _up_direction(run: FinishedPath) -> Array:
    """The (3,) upward direction in the frame of the run's first camera, judged by its truth if it has one."""
    poses = run.poses if run.truth is None else run.truth
    return likely_up(inverse(poses[0]) @ poses)
