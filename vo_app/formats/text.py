"""The one tolerant text layer: encodings, separators and numbers as editors and spreadsheets save them."""

import codecs
import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vo_app.arrays import Array, Mask
from vo_app.errors import InputError
from vo_app.formats.addresses import redacted
from vo_app.formats.files import MEGABYTE, File, read_bytes

MAX_TEXT_BYTES = 100 * MEGABYTE
"""An hour of poses at 100 Hz is about 60 MB."""
MAX_MAGNITUDE = 1e30
"""Far above a timestamp in nanoseconds, and small enough to be squared."""

_BYTE_ORDER_MARKS = (  # UTF-32 comes first, as its mark starts like that of UTF-16.
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LOOKALIKES = {
    "\r\r\n": "\n",  # A CRLF file that was written again in text mode.
    "\r\n": "\n",
    "\r": "\n",
    "\N{ZERO WIDTH NO-BREAK SPACE}": "",  # The byte-order mark, also where files were joined.
    "\N{ZERO WIDTH SPACE}": "",
    "\x1a": "",  # DOS's end-of-file mark.
    "\N{NO-BREAK SPACE}": " ",
    "\N{MINUS SIGN}": "-",
}
_NUMBER = re.compile(r"[-+]?(\d+([.,]\d*)?|[.,]\d+)([eE][-+]?\d+)?", re.ASCII)
_NUMBER_OR_TIME = re.compile(rf"(\S*:)?{_NUMBER.pattern}", re.ASCII)
_DECIMAL_COMMA = re.compile(r"[-+]?\d+,\d+([eE][-+]?\d+)?")
_GROUPED = re.compile(r"[-+]?\d{1,3}([.,' ]\d{3})+([.,]\d+)?")
_THOUSANDS_OR_DECIMAL = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?])")
_QUOTED_LENGTH = 40


def read_text(path: File, limit_bytes: int = MAX_TEXT_BYTES) -> str:
    """A file's text, with `\\n` for line ends and without a byte-order mark."""
    return as_text(path, read_bytes(path, limit_bytes))


def as_text(path: File, data: bytes) -> str:
    text = _decode(data)
    if "\0" in text:
        raise InputError(f"{path} is not a text file. Save or export it as plain text or CSV.")
    for lookalike, plain in _LOOKALIKES.items():
        text = text.replace(lookalike, plain)
    return text


def _decode(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return data.decode(encoding, errors="replace")
    even, odd = data[0:16:2], data[1:16:2]
    if all(even) != all(odd) and not (any(even) and any(odd)):  # ASCII in UTF-16: every other byte is zero.
        return data.decode("utf-16-le" if any(even) else "utf-16-be", errors="replace")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        # Whichever legacy code page it is, digits and keywords read the same.
        return data.decode("cp1252", errors="replace")


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(text) is not None


def may_be_thousands(text: str) -> bool:
    """`1,234` is a thousand to some and one to others."""
    return _THOUSANDS_OR_DECIMAL.fullmatch(text) is not None


def parse_number(text: str) -> float:
    """A finite number with a decimal point or a decimal comma."""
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
    """A piece of a file, short enough for a message."""
    text = redacted(str(value))
    return repr(text if len(text) <= _QUOTED_LENGTH else text[:_QUOTED_LENGTH] + "...")


def split_cells(line: str) -> list[str]:
    """Split a line at semicolons, commas, bars or white space. Empty cells at either end are dropped."""
    separator = _separator(line)
    cells = line.split(separator)
    if '"' in line and len(line) < csv.field_size_limit():
        spaced = line if separator else " ".join(cells)
        cells = next(csv.reader([spaced], delimiter=separator or " ", skipinitialspace=True))
    cells = [cell.strip() for cell in cells]
    filled = [index for index, cell in enumerate(cells) if cell]
    return cells[filled[0] : filled[-1] + 1] if filled else []


def _separator(line: str) -> str | None:
    """None stands for white space."""
    for separator in ";|":
        first, found, _ = line.partition(separator)
        is_in_free_text = "," in first and first[0].isdigit() and not _NUMBER_OR_TIME.fullmatch(first.strip())
        if found and not is_in_free_text:
            return separator
    if "," not in line:
        return None
    words = line.split()
    commas_are_decimal = all(_DECIMAL_COMMA.fullmatch(word.strip('"')) for word in words if "," in word)
    return None if len(words) > 1 and commas_are_decimal else ","


class Row(NamedTuple):
    path: File
    line: int
    """Counted from 1, as editors do."""
    text: str
    cells: list[str]

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.path}, line {self.line}: {problem}.")

    def number(self, column: int) -> float:
        try:
            return parse_number(self.cells[column] if column < len(self.cells) else "")
        except InputError as error:
            raise self.error(f"in column {column + 1}, {error}") from None

    def numbers(self, start: int = 0, stop: int | None = None) -> list[float]:
        return [self.number(column) for column in range(start, len(self.cells) if stop is None else stop)]

    @property
    def is_comment(self) -> bool:
        return self.cells[0].startswith(("#", "%", "//")) and not _SPREADSHEET_ERROR.fullmatch(self.cells[0])

    @property
    def names(self) -> list[str]:
        """The row read as a header, in lower case. A unit in brackets stays with its name."""
        text = self.text.lower().lstrip("#%/ ")
        if _separator(text):
            names = split_cells(text)
        else:
            names = re.split(r"\s*\t\s*" if "\t" in text else r"\s+(?![\s(\[])", text.strip())
        return [name.strip('" #') for name in names]

    @property
    def is_data(self) -> bool:
        """A row with a damaged first cell is still data: to skip it as a title would shift all the others."""
        if self.is_comment:
            return False
        numeric = [is_number(cell) or cell.lower().lstrip("+-") in ("nan", "inf") for cell in self.cells]
        return numeric[0] or 2 * sum(numeric) > len(numeric)


def split_rows(path: File, text: str) -> Iterator[Row]:
    """Every line of a file's text that holds something."""
    for index, line in enumerate(text.split("\n")):
        if cells := split_cells(line):
            yield Row(path, index + 1, line.strip(), cells)


@dataclass(frozen=True)
class Table:
    headings: list[Row]
    """The titles, comments and column names above the data."""
    rows: list[Row]
    """At least one."""

    @property
    def width(self) -> int:
        return len(self.rows[0].cells)

    def column_names(self) -> list[str]:
        """From the last heading that has a name for every column, with any row of units below it; else empty."""
        headings, units = self.headings, self.headings[-1].names if len(self.headings) > 1 else []
        if len(set(units)) + 2 <= len(units) and len(headings[-2].names) == self.width:  # Units repeat; names do not.
            units = [""] * (len(headings[-1].text) - len(headings[-1].text.lstrip(",;"))) + units
            return with_units(headings[-2].names, units)
        return next((row.names for row in reversed(headings) if len(row.names) == self.width), [])

    def numbers(self, columns: list[int] | None = None) -> Array:
        """The chosen columns, or all, as an array. Every row must be as wide as the first."""
        chosen = range(self.width) if columns is None else columns
        values = np.empty((len(self.rows), len(chosen)))
        for index, row in enumerate(self.rows):
            if len(row.cells) != self.width:
                raise row.error(
                    f"it has {len(row.cells)} columns, but line {self.rows[0].line} has {self.width}. "
                    "Correct or delete the odd line"
                )
            values[index] = [row.number(column) for column in chosen]
        self._refuse_ambiguous_commas()
        return values

    def require(self, holds: Mask, problem: str) -> None:
        """Cite the first row for which a check fails."""
        if not holds.all():
            raise self.rows[int(np.argmin(holds))].error(problem)

    def _refuse_ambiguous_commas(self) -> None:
        for row in self.rows:
            if "," in row.text and "." in row.text:
                commas, points = ([cell for cell in row.cells if mark in cell and is_number(cell)] for mark in ",.")
                grouped = points if all(may_be_thousands(cell.replace(".", ",")) for cell in points) else []
                for cell in (*filter(may_be_thousands, commas), *grouped) if commas and points else ():
                    raise row.error(
                        f"the mark in {quoted(cell)} may be for thousands or decimals, as other numbers have "
                        "another. Use one decimal mark, and none for thousands"
                    )


def with_units(names: list[str], units: list[str]) -> list[str]:
    units = [unit.lower().strip("[]()- ") for unit in units] + [""] * len(names)
    return [f"{name} [{unit}]" if unit else name for name, unit in zip(names, units, strict=False)]


def read_table(path: File, expected: str) -> Table:
    """Rows of data under any titles, comments and column names. `expected` describes a row, for messages."""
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
