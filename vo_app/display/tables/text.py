"""A table of figures for the terminal, for Markdown and for spreadsheets."""

import csv
import io
from typing import NamedTuple

from vo_app.display.tables.run import figure

Cell = str | float | None


class Column(NamedTuple):
    key: str
    """Its name in CSV."""
    heading: str
    places: int | None = None
    """None for text."""


class FigureTable(NamedTuple):
    title: str
    columns: tuple[Column, ...]
    """Those of text come first."""
    cells: list[tuple[Cell, ...]]
    caption: str

    @property
    def header(self) -> list[str]:
        return [column.heading for column in self.columns]

    @property
    def text_columns(self) -> int:
        return sum(column.places is None for column in self.columns)

    @property
    def rows(self) -> list[list[str]]:
        return [[_shown(*pair) for pair in zip(self.columns, row, strict=True)] for row in self.cells]


def _shown(column: Column, cell: Cell) -> str:
    return cell if isinstance(cell, str) else figure(cell, column.places or 0)


def as_markdown(table: FigureTable) -> str:
    rule = ["---" if column.places is None else "---:" for column in table.columns]
    lines = [f"| {' | '.join(row)} |" for row in (table.header, rule, *table.rows)]
    return "\n".join([f"# {table.title}", "", *lines, "", table.caption, ""])


def as_csv(table: FigureTable) -> str:
    """With full precision. A missing figure is an empty cell."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(column.key for column in table.columns)
    writer.writerows([_inert(cell) for cell in row] for row in table.cells)
    return text.getvalue()


def _inert(cell: Cell) -> Cell:
    """A spreadsheet would run a name that starts like a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip(" ")[:1] in tuple("=+-@\t\r") else cell
