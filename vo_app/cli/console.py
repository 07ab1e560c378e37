"""Progress and notes on standard error, tables on standard output."""

import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from rich import box
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn
from rich.table import Table

from vo_app.jit import on_first_compilation
from vo_app.pipeline.runtime.observer import Observer

_COMPILING = "Compiling to machine code. This takes up to a minute, and later runs start at once."
_GAP = 3
_WIDE = 240
"""Off a terminal, tables are not squeezed."""


def _console(stderr: bool) -> Console:
    """Without markup, so that names and paths stay text."""
    width = None if (sys.stderr if stderr else sys.stdout).isatty() or "COLUMNS" in os.environ else _WIDE
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False, width=width)


class Terminal(Observer):
    def __init__(self) -> None:
        super().__init__()
        self._console = _console(stderr=True)
        self._progress: Progress | None = None

    def say(self, text: str) -> None:
        self._console.print(text, soft_wrap=True)

    def note(self, text: str) -> None:
        super().note(text)
        self.say(f"Note: {text}")

    def stage(self, title: str, total: int | None) -> None:
        self.end_stage()
        counts = [] if total is None else [MofNCompleteColumn(), TimeRemainingColumn(elapsed_when_finished=True)]
        columns = TextColumn("{task.description}", markup=False), BarColumn(), *counts
        self._progress = Progress(*columns, console=self._console, refresh_per_second=4, redirect_stdout=False)
        self._progress.add_task(title, total=total)
        self._progress.start()

    def advance(self) -> None:
        if self._progress:
            self._progress.advance(self._progress.task_ids[0])

    def end_stage(self) -> None:
        if self._progress:
            self._progress.stop()
            self._progress = None

    @contextmanager
    def attending(self) -> Iterator[None]:
        """Says so if the block has to compile, and leaves the terminal tidy however it ends."""
        try:
            with on_first_compilation(lambda: self.say(_COMPILING)):
                yield
        finally:
            self.end_stage()


def print_table(title: str, header: Sequence[str], rows: Sequence[Sequence[str]], text_columns: int = 1) -> None:
    """The first `text_columns` are set left, the figures right. A figure is never broken: the table is, in parts."""
    console, labels = _console(stderr=False), list(range(text_columns))
    widths = [max(map(len, [*heading.split(), *(row[k] for row in rows)])) for k, heading in enumerate(header)]
    parts = [labels.copy()]
    for column in range(text_columns, len(header)):
        if len(parts[-1]) > text_columns and sum(widths[k] + _GAP for k in (*parts[-1], column)) > console.width:
            parts.append(labels.copy())
        parts[-1].append(column)
    print(f"\n{title}", flush=True)
    for columns in parts:
        table, spare = (
            Table(box=box.SIMPLE_HEAD, pad_edge=False),
            console.width - sum(widths[k] + _GAP for k in columns),
        )
        for k in columns:
            width = widths[k] + (more := min(max(spare, 0), max(len(header[k]) - widths[k], 0)))
            spare -= more
            table.add_column(header[k], justify="left" if k in labels else "right", width=width)
        for row in rows:
            table.add_row(*(row[k] for k in columns))
        console.print(table, width=max(console.width, console.width - spare), crop=False)
