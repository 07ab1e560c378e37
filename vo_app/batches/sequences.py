"""Several KITTI sequences into one folder, which can be resumed."""

import json
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from vo_app.batches.parallel import run_jobs
from vo_app.datasets.kitti import odometry as kitti
from vo_app.errors import InputError
from vo_app.formats.reading.files import absolute
from vo_app.formats.reading.text import read_text
from vo_app.pipeline.outputs.files import write_whole, writing
from vo_app.pipeline.run import run
from vo_app.pipeline.runtime.cores import available_cores
from vo_app.pipeline.runtime.observer import Observer
from vo_app.pipeline.settings.files import load_settings
from vo_app.pipeline.settings.schema import Settings, parse_slice

_USUAL_ROOTS = (Path("data/kitti"), Path("dataset"))
_TEST_SEQUENCES = range(11, 22)
_CORES_PER_SEQUENCE = 3
"""About as many as one run keeps busy."""


class SequenceResult(NamedTuple):
    sequence: str
    metrics: dict[str, Any] | None
    """The content of its metrics.json."""
    status: str
    """`done`, `skipped` since it was done before, or why it failed."""


class _Job(NamedTuple):
    settings: Settings
    out: Path
    overwrite: bool
    observer: Observer


def is_batch(seq: str) -> bool:
    return not seq.isdecimal()


def with_kitti_root(settings: Settings, from_flag: bool) -> Settings:
    """`--data` alone if it was given; else $KITTI_ROOT, the config's and the usual folders, in that order."""
    assert settings.seq is not None
    variable = os.environ.get("KITTI_ROOT")
    places = [settings.data] if from_flag else [Path(variable) if variable else None, settings.data, *_USUAL_ROOTS]
    sequence = None if is_batch(settings.seq) else settings.seq
    if sequence is None and settings.seq.lower() != "all":
        _listed(settings.seq)
    return replace(settings, data=absolute(kitti.find_root([place for place in places if place], sequence)))


def sequences_of(settings: Settings) -> list[str]:
    assert settings.seq is not None and settings.data is not None
    return kitti.list_sequences(settings.data) if settings.seq.lower() == "all" else _listed(settings.seq)


def _listed(text: str) -> list[str]:
    numbers: list[int] = []
    for part in text.split(","):
        found = re.fullmatch(r"\s*(\d{1,2})(?:-(\d{1,2}))?\s*", part)
        if not found or int(found[2] or found[1]) < int(found[1]):
            raise InputError(f"seq must be like 00, 00,03, 00-10 or all; got {text!r}")
        numbers += range(int(found[1]), int(found[2] or found[1]) + 1)
    return [f"{number:02}" for number in dict.fromkeys(numbers)]


def run_batch(
    settings: Settings, out: Path, overwrite: bool, scheduler: str | None, observer: Observer
) -> Iterator[SequenceResult]:
    """Each sequence into out/NN. `observer` follows them frame by frame only if they run in this process."""
    for name in ("truth", "speeds", "gps"):
        if getattr(settings, name) is not None:
            raise InputError(f"--{name} is for one sequence, and --seq {settings.seq} names several.")
    sequences, cores = sequences_of(settings), settings.workers or available_cores()
    processes = 1 if settings.live or settings.realtime else min(len(sequences), cores // _CORES_PER_SEQUENCE) or 1
    away = scheduler is not None or processes > 1
    if away:
        observer.stage("Sequences", len(sequences))
        settings = replace(settings, workers=2)
    jobs = [
        _Job(replace(settings, seq=sequence), absolute(out), overwrite, Observer() if away else observer)
        for sequence in sequences
    ]
    for result in run_jobs(_run_sequence, jobs, processes, scheduler, _lost):
        if away:
            for text in result.metrics["notes"] if result.metrics and result.status == "done" else ():
                observer.note(f"{result.sequence}: {text}")
            observer.advance()
        yield result


def write_submission(settings: Settings, run_folder: Path, out: Path) -> None:
    """For a whole run of a test sequence: out/submission/MODE/NN.txt, as KITTI's server takes it."""
    number, frames = int(str(settings.seq)), parse_slice(settings.frames)
    if number in _TEST_SEQUENCES and not frames.start and frames.stop is None and frames.step in (None, 1):
        for mode in settings.modes:
            with writing(folder := out / "submission" / mode):
                folder.mkdir(parents=True, exist_ok=True)
            write_whole(folder / f"{number}.txt", read_text(run_folder / mode / "poses_kitti.txt"))


def _run_sequence(job: _Job) -> SequenceResult:
    sequence = str(job.settings.seq)
    folder, status = job.out / sequence, "skipped"
    try:
        resumed = not job.overwrite and _holds_same_run(folder, job.settings)
        if not (resumed and _metrics(folder).get("complete")):
            job.observer.notes.clear()
            run(job.settings, folder, job.overwrite or resumed, job.observer)
            status = "done"
        write_submission(job.settings, folder, job.out)
    except InputError as error:
        return SequenceResult(sequence, None, str(error))
    except Exception as error:  # Not even a fault of ours is to cost the other sequences.
        return SequenceResult(sequence, None, f"internal error: {error!r}")
    return SequenceResult(sequence, _metrics(folder), status)


def _lost(job: _Job, reason: str) -> SequenceResult:
    return SequenceResult(str(job.settings.seq), None, f"{reason}. The same command again does what is left.")


def _holds_same_run(folder: Path, settings: Settings) -> bool:
    if not (folder / "config.yaml").is_file():
        return False
    earlier = load_settings(str(folder / "config.yaml"), {})
    scale = settings.scale or earlier.scale
    settings = replace(settings, scale=scale, map=earlier.map if settings.map is None else settings.map)
    if replace(settings, data=earlier.data, workers=earlier.workers, live=earlier.live) != earlier:
        raise InputError(f"{folder} holds a run with other settings. Choose another --out, or add --overwrite.")
    return True


def _metrics(folder: Path) -> dict[str, Any]:
    with suppress(ValueError):  # Missing or damaged: the sequence is not done.
        return dict(json.loads(read_text(folder / "metrics.json")))
    return {}
