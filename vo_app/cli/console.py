"""Progress and notes on standard error, tables on standard output."""

import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from rich import box
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, ProgressColumn, TextColumn, TimeRemainingColumn
from rich.table import Table

from vo_app.jit import on_first_compilation
from vo_app.pipeline.runtime.observer import Observer

_COMPILING = "Compiling to machine code. This takes up to a minute, and later runs start at once."
"""The message that explains the wait when the first kernel is compiled."""
_COLUMN_GAP = 3
"""The characters that a table's column takes up beyond its own width."""
_WIDTH_OFF_TERMINAL = 240
"""The line width, in characters, of output to a file or a pipe. It is large so that tables are not squeezed."""


def _console(stderr: bool) -> Console:
    """A console on standard error or output. It has no markup, so that names and paths stay text."""
    stream = sys.stderr if stderr else sys.stdout
    has_own_width = stream.isatty() or "COLUMNS" in os.environ
    width = None if has_own_width else _WIDTH_OFF_TERMINAL
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False, width=width)


class Terminal(Observer):
    """An observer that shows notes and progress bars on standard error."""

    def __init__(self) -> None:
        super().__init__()
        self._console = _console(stderr=True)
        self._progress: Progress | None = None

    def say(self, text: str) -> None:
        """Print a line that is not kept among the notes."""
        self._console.print(text, soft_wrap=True)

    def note(self, text: str) -> None:
        """Keep a note for the results, and print it."""
        super().note(text)
        self.say(f"Note: {text}")

    def stage(self, title: str, total: int | None) -> None:
        """Start a new progress bar. It shows a count and the time left if the total is known."""
        self.end_stage()
        columns: list[ProgressColumn] = [TextColumn("{task.description}", markup=False), BarColumn()]
        if total is not None:
            columns.append(MofNCompleteColumn())
            columns.append(TimeRemainingColumn(elapsed_when_finished=True))
        self._progress = Progress(*columns, console=self._console, refresh_per_second=4, redirect_stdout=False)
        self._progress.add_task(title, total=total)
        self._progress.start()

    def advance(self) -> None:
        """Move the progress bar on by one step."""
        if self._progress:
            self._progress.advance(self._progress.task_ids[0])

    def end_stage(self) -> None:
        """Stop the progress bar, if there is one."""
        if self._progress:
            self._progress.stop()
            self._progress = None

    @contextmanager
    def attending(self) -> Iterator[None]:
        """Tell the user if the block has to compile, and stop the progress bar however the block ends."""
        try:
            with on_first_compilation(lambda: self.say(_COMPILING)):
                yield
        finally:
            self.end_stage()


def print_table(title: str, header: Sequence[str], rows: Sequence[Sequence[str]], text_columns: int = 1) -> None:
    """Print a table, with its first `text_columns` set left and its figures right.

    A figure is never broken. A table that is too wide is printed in parts, each of which repeats the text columns.
    """
    console = _console(stderr=False)
    widths = _least_widths(header, rows)
    parts = _split_columns(widths, text_columns, console.width)
    print(f"\n{title}", flush=True)
    for columns in parts:
        table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
        needed = _total_width(widths, columns)
        spare = max(console.width - needed, 0)
        for column in columns:
            # Spare room goes to the headings that would wrap, from left to right.
            heading_overhang = max(len(header[column]) - widths[column], 0)
            extra = min(spare, heading_overhang)
            spare -= extra
            is_text = column < text_columns
            table.add_column(header[column], justify="left" if is_text else "right", width=widths[column] + extra)
        for row in rows:
            table.add_row(*(row[column] for column in columns))
        console.print(table, width=max(console.width, needed), crop=False)


def _least_widths(header: Sequence[str], rows: Sequence[Sequence[str]]) -> list[int]:
    """For each column, the width that breaks none of its cells and no word of its heading."""
    widths = []
    for column, heading in enumerate(header):
        cells = [row[column] for row in rows]
        widths.append(max(len(text) for text in heading.split() + cells))
    return widths


def _split_columns(widths: list[int], text_columns: int, line_width: int) -> list[list[int]]:
    """The column indices of each part of a table: the text columns, then as many others as fit, but at least one."""
    parts = [list(range(text_columns))]
    for column in range(text_columns, len(widths)):
        has_figures = len(parts[-1]) > text_columns
        if has_figures and _total_width(widths, [*parts[-1], column]) > line_width:
            parts.append(list(range(text_columns)))
        parts[-1].append(column)
    return parts


def _total_width(widths: list[int], columns: list[int]) -> int:
    return sum(widths[column] + _COLUMN_GAP for column in columns)
