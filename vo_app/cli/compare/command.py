"""Runs the comparison, and prints and writes its results."""

import argparse
from pathlib import Path

from vo_app.batches.comparison import Plan, open_for_comparison, run_comparison
from vo_app.batches.sequences import is_batch, with_kitti_root
from vo_app.cli.console import Terminal, print_table
from vo_app.cli.flags import frame_distances, settings_in
from vo_app.display.plots.comparison import write_comparison_plot
from vo_app.display.tables.comparison import by_mode, side_by_side
from vo_app.display.tables.text import as_csv, as_markdown
from vo_app.errors import InputError, require
from vo_app.evaluation.comparison import Attempt, Comparison
from vo_app.pipeline.outputs.files import check_free, clear, new_folder_name, write_whole, writing
from vo_app.pipeline.runtime.cores import single_threaded_libraries
from vo_app.pipeline.settings.files import as_yaml, load_settings
from vo_app.pipeline.settings.schema import Settings

_FILES = ("config.yaml", "compare.csv", "compare.md", "compare.png")
"""The files that a comparison writes into its folder."""


@single_threaded_libraries()
def compare(arguments: argparse.Namespace) -> int:
    """Run the comparison, and return the exit status. The attempts made are reported even if it is cut short."""
    settings = load_settings(arguments.config, settings_in(arguments))
    plan = _plan(arguments)
    if settings.seq is not None:
        if is_batch(settings.seq):
            raise InputError("compare takes one sequence, such as --seq 00.")
        settings = with_kitti_root(settings, from_flag=arguments.data is not None)
    out = arguments.out or new_folder_name("compare")
    if (out / "metrics.json").exists():
        raise InputError(f"{out} holds a run, whose config.yaml would be lost. Choose another --out.")
    check_free(out, _FILES, arguments.overwrite)

    attempts: list[Attempt] = []
    terminal = Terminal()
    with terminal.attending():
        source = open_for_comparison(settings, terminal)
        recording = source.recording
        name = f"{recording.name} (synthetic)" if recording.synthetic else recording.name
        try:
            attempts.extend(run_comparison(source, settings, plan, terminal))
        finally:
            terminal.end_stage()
            if attempts:
                _report(Comparison(name, recording.truth is not None, attempts), settings, out)
    return 0


def _plan(arguments: argparse.Namespace) -> Plan:
    for name in ("starts", "seeds"):
        require(f"--{name}", getattr(arguments, name), "from 1 to 1000", lambda n: 1 <= n <= 1000)
    return Plan(frame_distances(arguments.distances), arguments.starts, arguments.seeds)


def _report(comparison: Comparison, settings: Settings, out: Path) -> None:
    """Print the comparison's table, and write all its files."""
    table = side_by_side(comparison)
    clear(out, _FILES)
    write_whole(out / "config.yaml", as_yaml(settings))
    write_whole(out / "compare.csv", as_csv(by_mode(comparison)))
    write_whole(out / "compare.md", as_markdown(table))
    print_table(table.title, table.header, table.rows, text_columns=2)
    print(table.caption)
    with writing(out):
        write_comparison_plot(comparison, out / "compare.png")
    print(f"Results are in {out}; see compare.png there.")
