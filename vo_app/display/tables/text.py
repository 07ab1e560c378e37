"""A table of figures for the terminal, for Markdown and for spreadsheets."""

import csv
import io
from typing import NamedTuple

from vo_app.display.tables.run import figure

Cell = str | float | None
"""Text, a number, or None for a figure that is missing."""

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
"""A spreadsheet runs a cell that starts with one of these as a formula."""


class Column(NamedTuple):
    """How a column of a table is named and formatted."""

    key: str
    """The column's name in CSV."""
    heading: str
    """The column's name for a reader."""
    places: int | None = None
    """The decimal places shown, or None for a column of text."""


class FigureTable(NamedTuple):
    """A table of unformatted cells, with its title and caption."""

    title: str
    columns: tuple[Column, ...]
    """The columns of text come first."""
    cells: list[tuple[Cell, ...]]
    """A tuple per row."""
    caption: str

    @property
    def header(self) -> list[str]:
        """The headings of the columns."""
        return [column.heading for column in self.columns]

    @property
    def text_columns(self) -> int:
        """The number of leading columns that hold text."""
        return sum(column.places is None for column in self.columns)

    @property
    def rows(self) -> list[list[str]]:
        """The cells as a reader sees them."""
        return [
            [_formatted(column, cell) for column, cell in zip(self.columns, row, strict=True)] for row in self.cells
        ]


def _formatted(column: Column, cell: Cell) -> str:
    return cell if isinstance(cell, str) else figure(cell, column.places or 0)


def as_markdown(table: FigureTable) -> str:
    """The table as a Markdown document, with its numbers aligned to the right."""
    rule = ["---" if column.places is None else "---:" for column in table.columns]
    lines = [f"| {' | '.join(row)} |" for row in (table.header, rule, *table.rows)]
    return "\n".join([f"# {table.title}", "", *lines, "", table.caption, ""])


def as_csv(table: FigureTable) -> str:
    """The table as CSV, with full precision. A missing figure is an empty cell."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(column.key for column in table.columns)
    writer.writerows([_escape_formula(cell) for cell in row] for row in table.cells)
    return text.getvalue()


def _escape_formula(cell: Cell) -> Cell:
    """Quote text that starts like a formula, which a spreadsheet would run."""
    if isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_STARTS):
        return f"'{cell}"
    return cell
