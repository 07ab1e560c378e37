"""Runs what the flags of `python -m vo_app` ask for, and prints the results."""

import argparse
import sys
from pathlib import Path

from vo_app.batches.sequences import SequenceResult, is_batch, run_batch, with_kitti_root, write_submission
from vo_app.cli.console import Terminal, print_table
from vo_app.cli.flags import settings_in
from vo_app.display.tables.batch import batch_table
from vo_app.display.tables.run import summary
from vo_app.display.tables.text import as_csv, as_markdown
from vo_app.errors import BAD_INPUT_STATUS, InputError
from vo_app.pipeline.outputs.files import check_free, clear, new_folder_name, write_whole
from vo_app.pipeline.run import run
from vo_app.pipeline.runtime.observer import Outcome
from vo_app.pipeline.settings.files import load_settings
from vo_app.pipeline.settings.schema import Settings

_SUMMARY_FILES = ("summary.csv", "summary.md")
"""The files that a batch writes beside the folders of its sequences."""


class _SingleRunTerminal(Terminal):
    """A terminal that also prints the summary of a run, as soon as that is saved."""

    folder: Path
    """The folder of the run, once it is saved."""

    def __init__(self) -> None:
        super().__init__()
        self.lingers = sys.stdin is not None and sys.stdin.isatty()

    def saved(self, outcome: Outcome) -> None:
        """Print the run's table, its latency if that was measured, and where its files are."""
        self.end_stage()
        self.folder = outcome.folder
        table = summary(outcome.result)
        print_table(table.title, table.header, table.rows)
        print(table.caption)
        latency = outcome.latency
        if latency is not None:
            print(
                f"Latency: median {latency.median_ms:.1f} ms, 99th percentile {latency.p99_ms:.1f} ms; "
                f"missed deadlines: {latency.missed_deadlines}."
            )
        print(f"Results are in {outcome.folder}; open report.html there.", flush=True)


def track(arguments: argparse.Namespace) -> int:
    """Track one recording or a batch of KITTI sequences, and return the exit status."""
    settings = load_settings(arguments.config, settings_in(arguments))
    if settings.seq is not None:
        settings = with_kitti_root(settings, from_flag=arguments.data is not None)
        if is_batch(str(settings.seq)):
            out = arguments.out or new_folder_name("kitti")
            return _track_batch(settings, out, arguments.overwrite, arguments.scheduler)
    if arguments.scheduler is not None:
        raise InputError("--scheduler is for several sequences, such as --seq 00-10.")
    terminal = _SingleRunTerminal()
    with terminal.attending():
        run(settings, arguments.out, arguments.overwrite, terminal)
    if settings.seq is not None:
        write_submission(settings, terminal.folder, terminal.folder)
    return 0


def _track_batch(settings: Settings, out: Path, overwrite: bool, scheduler: str | None) -> int:
    """Track several sequences, and return the exit status. Those done are summarised even if it is cut short."""
    check_free(out, ("metrics.json",), overwrite=False)  # That would be a single run's folder.
    results: list[SequenceResult] = []
    terminal = Terminal()
    try:
        with terminal.attending():
            for result in run_batch(settings, out, overwrite, scheduler, terminal):
                results.append(result)
                if result.metrics is None:
                    terminal.say(f"Sequence {result.sequence} failed: {result.status}")
                elif result.status == "skipped":
                    terminal.say(f"Sequence {result.sequence} was finished before, and is skipped.")
    finally:
        if results:
            _summarise(results, out)
    has_failures = any(result.metrics is None for result in results)
    return BAD_INPUT_STATUS if has_failures else 0


def _summarise(results: list[SequenceResult], out: Path) -> None:
    """Print and write one table of all the sequences."""
    table = batch_table({result.sequence: result.metrics for result in results})
    print_table(table.title, table.header, table.rows, table.text_columns)
    print(table.caption)
    clear(out, _SUMMARY_FILES)
    write_whole(out / "summary.csv", as_csv(table))
    write_whole(out / "summary.md", as_markdown(table))
    print(f"Results are in {out}.")
