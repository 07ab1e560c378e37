"""The one tolerant text layer: numbers, rows and tables as editors and spreadsheets save them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vo_app.arrays import Array, Mask
from vo_app.errors import InputError
from vo_app.formats.reading.addresses import redacted
from vo_app.formats.reading.cells import NUMBER, separator_of, split_cells
from vo_app.formats.reading.decoding import as_text
from vo_app.formats.reading.files import MEGABYTE, File, read_bytes

MAX_TEXT_BYTES = 100 * MEGABYTE
"""The size limit of a text file. An hour of poses at 100 Hz is about 60 MB."""
MAX_MAGNITUDE = 1e30
"""The largest number that is accepted: far above a timestamp in nanoseconds, and small enough to be squared."""

_GROUPED = re.compile(r"[-+]?\d{1,3}([.,' ]\d{3})+([.,]\d+)?")
"""A number with thousands separators."""
_THOUSANDS_OR_DECIMAL = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
"""A number whose one comma may be a thousands separator or a decimal mark."""
_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?])")
"""A spreadsheet's error value, such as `#DIV/0!`. It starts like a comment, but stands for data."""
_QUOTED_LENGTH = 40
"""The most characters of a file that a message quotes."""


def read_text(path: File, limit_bytes: int = MAX_TEXT_BYTES) -> str:
    """Read a file's text, with `\\n` for line ends and without a byte-order mark."""
    return as_text(path, read_bytes(path, limit_bytes))


def is_number(text: str) -> bool:
    """Whether the whole text is a number with a decimal point or a decimal comma."""
    return NUMBER.fullmatch(text) is not None


def may_be_thousands(text: str) -> bool:
    """Whether the text is a number like `1,234`, which is about a thousand to some and about one to others."""
    return _THOUSANDS_OR_DECIMAL.fullmatch(text) is not None


def parse_number(text: str) -> float:
    """Parse a finite number with a decimal point or a decimal comma. Raises InputError with a bare reason."""
    text = text.strip()
    if is_number(text):
        value = float(text.replace(",", "."))
        if abs(value) > MAX_MAGNITUDE:
            raise InputError(f"{quoted(text)} is too large to be a measurement")
        return value
    if _GROUPED.fullmatch(text):
        raise InputError(f"{quoted(text)} has thousands separators; write the number without them")
    raise InputError(f"{quoted(text)} is not a number" if text else "a number is missing")


def quoted(value: object) -> str:
    """Quote a piece of a file for a message: shortened, and with the secrets of any URL hidden."""
    text = redacted(str(value))
    if len(text) > _QUOTED_LENGTH:
        text = text[:_QUOTED_LENGTH] + "..."
    return repr(text)


class Row(NamedTuple):
    """A line of a text file, split into cells."""

    path: File
    line: int
    """The line's number, counted from 1 as editors do."""
    text: str
    cells: list[str]

    def error(self, problem: str) -> InputError:
        """Make an error that cites this line."""
        return InputError(f"{self.path}, line {self.line}: {problem}.")

    def number(self, column: int) -> float:
        """Parse the number in a column, counted from 0."""
        cell = self.cells[column] if column < len(self.cells) else ""
        try:
            return parse_number(cell)
        except InputError as error:
            raise self.error(f"in column {column + 1}, {error}") from None

    def numbers(self, start: int = 0, stop: int | None = None) -> list[float]:
        """Parse the numbers in the columns from `start` up to `stop`, or to the end."""
        if stop is None:
            stop = len(self.cells)
        return [self.number(column) for column in range(start, stop)]

    def as_one_cell(self) -> "Row":
        """Return the row with its whole text as its only cell."""
        return self._replace(cells=[self.text])

    @property
    def is_comment(self) -> bool:
        """Whether the row starts with `#`, `%` or `//`, other than as a spreadsheet's error value does."""
        return self.cells[0].startswith(("#", "%", "//")) and not _SPREADSHEET_ERROR.fullmatch(self.cells[0])

    @property
    def names(self) -> list[str]:
        """The row read as a header, in lower case. A unit in brackets stays with its name."""
        text = self.text.lower().lstrip("#%/ ")
        if separator_of(text):
            names = split_cells(text)
        elif "\t" in text:
            names = re.split(r"\s*\t\s*", text.strip())
        else:
            names = re.split(r"\s+(?![\s(\[])", text.strip())
        return [name.strip('" #') for name in names]

    @property
    def is_data(self) -> bool:
        """Whether the first cell, or most cells, are numbers.

        A row with a damaged first cell is still data: to skip it as a title would shift all the others.
        """
        if self.is_comment:
            return False
        numeric = [is_number(cell) or cell.lower().lstrip("+-") in ("nan", "inf") for cell in self.cells]
        return numeric[0] or 2 * sum(numeric) > len(numeric)


def split_rows(path: File, text: str) -> Iterator[Row]:
    """Yield a row for every line of a file's text that holds something."""
    for number, line in enumerate(text.split("\n"), start=1):
        cells = split_cells(line)
        if cells:
            yield Row(path, number, line.strip(), cells)


@dataclass(frozen=True)
class Table:
    """The rows of a text file, divided into headings and data."""

    headings: list[Row]
    """The titles, comments and column names above the data."""
    rows: list[Row]
    """The rows of data, of which there is at least one."""

    @property
    def width(self) -> int:
        """The number of cells in the first row of data."""
        return len(self.rows[0].cells)

    def column_names(self) -> list[str]:
        """Return the names in the last heading that names every column, with any row of units below it; or none."""
        if self._has_row_of_units():
            name_row, unit_row = self.headings[-2:]
            leading_empty_cells = len(unit_row.text) - len(unit_row.text.lstrip(",;"))
            return with_units(name_row.names, [""] * leading_empty_cells + unit_row.names)
        for heading in reversed(self.headings):
            if len(heading.names) == self.width:
                return heading.names
        return []

    def numbers(self, columns: list[int] | None = None) -> Array:
        """Parse the chosen columns, or all, into a (rows, columns) array. Every row must be as wide as the first."""
        chosen = range(self.width) if columns is None else columns
        values = np.empty((len(self.rows), len(chosen)))
        for index, row in enumerate(self.rows):
            if len(row.cells) != self.width:
                raise row.error(
                    f"it has {len(row.cells)} columns, but line {self.rows[0].line} has {self.width}. "
                    "Correct or delete the odd line"
                )
            values[index] = [row.number(column) for column in chosen]
        for row in self.rows:
            if "," in row.text and "." in row.text:
                _refuse_ambiguous_marks(row)
        return values

    def column(self, column: int) -> Array:
        """Parse one column into a (rows,) array."""
        return self.numbers([column])[:, 0]

    def require(self, holds: Mask, problem: str) -> None:
        """Raise an error that cites the first row for which the (rows,) mask is false, if there is one."""
        if not holds.all():
            raise self.rows[int(np.argmin(holds))].error(problem)

    def _has_row_of_units(self) -> bool:
        if len(self.headings) < 2:
            return False
        units = self.headings[-1].names
        repeats = len(units) - len(set(units))  # Units repeat; names do not.
        return repeats >= 2 and len(self.headings[-2].names) == self.width


def _refuse_ambiguous_marks(row: Row) -> None:
    """Refuse a row whose numbers have both commas and points, if either mark may separate thousands."""
    with_comma = [cell for cell in row.cells if "," in cell and is_number(cell)]
    with_point = [cell for cell in row.cells if "." in cell and is_number(cell)]
    if not with_comma or not with_point:
        return
    ambiguous = [cell for cell in with_comma if may_be_thousands(cell)]
    if all(may_be_thousands(cell.replace(".", ",")) for cell in with_point):
        ambiguous += with_point
    if ambiguous:
        raise row.error(
            f"the mark in {quoted(ambiguous[0])} may be for thousands or decimals, as other numbers have "
            "another. Use one decimal mark, and none for thousands"
        )


def with_units(names: list[str], units: list[str]) -> list[str]:
    """Append each column's unit to its name, as in `x [cm]`. There may be fewer units than names."""
    bare_units = [unit.lower().strip("[]()- ") for unit in units]
    padded_units = bare_units + [""] * len(names)
    return [f"{name} [{unit}]" if unit else name for name, unit in zip(names, padded_units, strict=False)]


def read_table(path: File, expected: str) -> Table:
    """Read rows of data under any titles, comments and column names. `expected` describes a row, for messages."""
    headings: list[Row] = []
    rows: list[Row] = []
    for row in split_rows(path, read_text(path)):
        if not rows and not row.is_data:
            headings.append(row)
        elif not row.is_comment:
            rows.append(row)
    if not rows:
        raise InputError(f"{path} has no rows of numbers. Each line should hold {expected}.")
    return Table(headings, rows)
