"""Several KITTI sequences into one folder, which can be resumed."""

import json
import os
import re
from collections.abc import Iterator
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
"""The last places, relative to the working directory, in which KITTI is looked for."""
_TEST_SEQUENCES = range(11, 22)
"""The numbers of KITTI's test sequences, which its server scores."""
_CORES_PER_SEQUENCE = 3
"""The cores set aside for each sequence that runs at a time: about as many as one run keeps busy."""


class SequenceResult(NamedTuple):
    """How one sequence of a batch ended."""

    sequence: str
    metrics: dict[str, Any] | None
    """The content of its metrics.json, or None if it failed."""
    status: str
    """`done`, `skipped` since it was done before, or why it failed."""


class _Job(NamedTuple):
    """One sequence of a batch, as a worker gets it."""

    settings: Settings
    out: Path
    """The folder of the whole batch."""
    overwrite: bool
    observer: Observer


def is_batch(seq: str) -> bool:
    """Whether a value of --seq is anything but a single number, such as a list, a range or `all`."""
    return not seq.isdecimal()


def with_kitti_root(settings: Settings, from_flag: bool) -> Settings:
    """The settings, with `data` set to the place where KITTI is found.

    Only `--data` is tried if it was given; else $KITTI_ROOT, the config's and the usual folders, in that order.
    """
    assert settings.seq is not None
    places = [settings.data] if settings.data else []
    if not from_flag:
        variable = os.environ.get("KITTI_ROOT")
        if variable:
            places.insert(0, Path(variable))
        places.extend(_USUAL_ROOTS)
    sequence = None if is_batch(settings.seq) else settings.seq
    if sequence is None and settings.seq.lower() != "all":
        _parse_sequences(settings.seq)  # Refuses a malformed list before the data is looked for.
    return replace(settings, data=absolute(kitti.find_root(places, sequence)))


def sequences_of(settings: Settings) -> list[str]:
    """The two-digit names of the sequences that `settings.seq` stands for."""
    assert settings.seq is not None
    assert settings.data is not None
    if settings.seq.lower() == "all":
        return kitti.list_sequences(settings.data)
    return _parse_sequences(settings.seq)


def _parse_sequences(text: str) -> list[str]:
    """The two-digit names in a list such as 00,03-05, in the given order and without repeats."""
    refusal = f"seq must be like 00, 00,03, 00-10 or all; got {text!r}"
    numbers: list[int] = []
    for part in text.split(","):
        found = re.fullmatch(r"\s*(\d{1,2})(?:-(\d{1,2}))?\s*", part)
        if not found:
            raise InputError(refusal)
        first = int(found[1])
        last = int(found[2] or first)
        if last < first:
            raise InputError(refusal)
        numbers.extend(range(first, last + 1))
    return [f"{number:02}" for number in dict.fromkeys(numbers)]


def run_batch(
    settings: Settings, out: Path, overwrite: bool, scheduler: str | None, observer: Observer
) -> Iterator[SequenceResult]:
    """Run each sequence into out/NN, and yield the results in order.

    `observer` follows the sequences frame by frame only if they run in this process.
    """
    for name in ("truth", "speeds", "gps"):
        if getattr(settings, name) is not None:
            raise InputError(f"--{name} is for one sequence, and --seq {settings.seq} names several.")
    sequences = sequences_of(settings)
    processes = _process_count(settings, len(sequences))
    runs_elsewhere = scheduler is not None or processes > 1
    if runs_elsewhere:
        observer.stage("Sequences", len(sequences))
        settings = replace(settings, workers=2)
    jobs = []
    for sequence in sequences:
        job_observer = Observer() if runs_elsewhere else observer
        jobs.append(_Job(replace(settings, seq=sequence), absolute(out), overwrite, job_observer))
    for result in run_jobs(_run_sequence, jobs, processes, scheduler, _result_of_lost_job):
        if runs_elsewhere:
            _pass_on_notes(result, observer)
            observer.advance()
        yield result


def _process_count(settings: Settings, sequence_count: int) -> int:
    """How many sequences to run at a time on this machine."""
    if settings.live or settings.realtime:
        return 1
    cores = settings.workers or available_cores()
    return min(sequence_count, cores // _CORES_PER_SEQUENCE) or 1


def _pass_on_notes(result: SequenceResult, observer: Observer) -> None:
    """Give the observer the notes of a sequence that has just run in another process."""
    if result.metrics and result.status == "done":
        for text in result.metrics["notes"]:
            observer.note(f"{result.sequence}: {text}")


def write_submission(settings: Settings, run_folder: Path, out: Path) -> None:
    """If the run is of a whole test sequence, write out/submission/MODE/NN.txt, as KITTI's server takes it."""
    number = int(str(settings.seq))
    frames = parse_slice(settings.frames)
    has_all_frames = not frames.start and frames.stop is None and frames.step in (None, 1)
    if number not in _TEST_SEQUENCES or not has_all_frames:
        return
    for mode in settings.modes:
        folder = out / "submission" / mode
        with writing(folder):
            folder.mkdir(parents=True, exist_ok=True)
        write_whole(folder / f"{number}.txt", read_text(run_folder / mode / "poses_kitti.txt"))


def _run_sequence(job: _Job) -> SequenceResult:
    """Run one sequence, unless its folder holds the same run, complete. A failure is returned, not raised."""
    sequence = str(job.settings.seq)
    folder = job.out / sequence
    try:
        is_resumed = not job.overwrite and _holds_same_run(folder, job.settings)
        if is_resumed and _read_metrics(folder).get("complete"):
            status = "skipped"
        else:
            job.observer.notes.clear()
            run(job.settings, folder, job.overwrite or is_resumed, job.observer)
            status = "done"
        write_submission(job.settings, folder, job.out)
    except InputError as error:
        return SequenceResult(sequence, None, str(error))
    except Exception as error:  # Not even a fault of ours is to cost the other sequences.
        return SequenceResult(sequence, None, f"internal error: {error!r}")
    return SequenceResult(sequence, _read_metrics(folder), status)


def _result_of_lost_job(job: _Job, reason: str) -> SequenceResult:
    return SequenceResult(str(job.settings.seq), None, f"{reason}. The same command again does what is left.")


def _holds_same_run(folder: Path, settings: Settings) -> bool:
    """Whether the folder holds a run with these settings. Raises InputError if it holds one with others."""
    config = folder / "config.yaml"
    if not config.is_file():
        return False
    earlier = load_settings(str(config), {})
    # What these settings leave open, and what has no effect on the results, is taken from the earlier run.
    comparable = replace(
        settings,
        scale=settings.scale or earlier.scale,
        map=earlier.map if settings.map is None else settings.map,
    )
    comparable = replace(comparable, data=earlier.data, workers=earlier.workers, live=earlier.live)
    if comparable != earlier:
        raise InputError(f"{folder} holds a run with other settings. Choose another --out, or add --overwrite.")
    return True


def _read_metrics(folder: Path) -> dict[str, Any]:
    """The content of a run's metrics.json. It is empty if that is missing or damaged: the sequence is not done."""
    try:
        return dict(json.loads(read_text(folder / "metrics.json")))
    except ValueError:
        return {}
