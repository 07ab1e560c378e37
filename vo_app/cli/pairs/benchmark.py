"""Runs the two-view benchmark, and prints and writes its results."""

import argparse
from pathlib import Path

from vo_app.batches.pairs import kitti_jobs, photo_jobs, run_pairs
from vo_app.batches.sequences import with_kitti_root
from vo_app.cli.console import Terminal, print_table
from vo_app.cli.flags import frame_distances, settings_in
from vo_app.display.plots.pairs import write_cumulative_plot
from vo_app.display.tables.pairs import every_estimate, table_one
from vo_app.display.tables.text import FigureTable, as_csv, as_markdown
from vo_app.errors import InputError
from vo_app.evaluation.two_view import PROBLEMS, PairRecord
from vo_app.formats.reading.files import absolute
from vo_app.pipeline.outputs.files import check_free, clear, new_folder_name, write_whole, writing
from vo_app.pipeline.settings.files import as_yaml, load_settings

_FILES = ("config.yaml", "pairs.csv", "table.csv", "table.md", *(f"{problem}.png" for problem in PROBLEMS))
"""The files that the benchmark writes into its folder."""


def benchmark(arguments: argparse.Namespace) -> int:
    """Run the benchmark, and return the exit status. The pairs done are reported even if it is cut short."""
    if any(getattr(arguments, name) is not None for name in ("calib", "intrinsics", "fov")):
        raise InputError("--calib, --intrinsics and --fov are for two images; a benchmark set has its own cameras.")
    is_photo_set = arguments.seq is None
    default_preset = "photos" if is_photo_set else None
    settings = load_settings(arguments.config or default_preset, settings_in(arguments))
    if is_photo_set:
        folder = absolute(arguments.paths[0])
        name = folder.name
        jobs = photo_jobs(settings, folder)
    else:
        settings = with_kitti_root(settings, from_flag=arguments.data is not None)
        name = f"KITTI {settings.seq}"
        jobs = kitti_jobs(settings, frame_distances(arguments.distances))
    out = arguments.out or new_folder_name("pairs")
    check_free(out, _FILES, arguments.overwrite)

    records: list[PairRecord] = []
    terminal = Terminal()
    try:
        with terminal.attending():
            records.extend(run_pairs(jobs, arguments.scheduler, terminal))
    finally:
        if records:
            clear(out, _FILES)
            write_whole(out / "config.yaml", as_yaml(settings))
            _report(table_one(name, records, medians=is_photo_set), records, out)
    if not records:
        raise InputError(f"No pair of {name} could be read; see the notes above.")
    _write_plots(name, records, out)  # Not after Ctrl-C: these take seconds.
    return 0


def _report(table: FigureTable, records: list[PairRecord], out: Path) -> None:
    """Write the records and their table, and print the table."""
    write_whole(out / "pairs.csv", as_csv(every_estimate(records)))
    write_whole(out / "table.csv", as_csv(table))
    write_whole(out / "table.md", as_markdown(table))
    print_table(table.title, table.header, table.rows)
    print(table.caption)
    print(f"Results are in {out}.")


def _write_plots(name: str, records: list[PairRecord], out: Path) -> None:
    """Write a cumulative plot for each problem that has records."""
    for problem in PROBLEMS:
        chosen = [record for record in records if record.problem == problem]
        if chosen:
            with writing(out):
                write_cumulative_plot(f"{name}: the {problem} problem", problem, chosen, out / f"{problem}.png")
