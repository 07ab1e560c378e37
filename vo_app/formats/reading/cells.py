"""Splitting a line of text into cells, where a comma may be a separator or a decimal mark."""

import csv
import re

NUMBER = re.compile(r"[-+]?(\d+([.,]\d*)?|[.,]\d+)([eE][-+]?\d+)?", re.ASCII)
"""A number with a decimal point or a decimal comma, and an optional exponent."""
_NUMBER_OR_TIME = re.compile(rf"(\S*:)?{NUMBER.pattern}", re.ASCII)
"""A number, or a time of day that ends in one."""
_DECIMAL_COMMA = re.compile(r"[-+]?\d+,\d+([eE][-+]?\d+)?")
"""A number with digits on both sides of a decimal comma."""


def split_cells(line: str) -> list[str]:
    """Split a line at semicolons, commas, bars or white space. Empty cells at either end are dropped."""
    separator = separator_of(line)
    cells = line.split(separator)
    if '"' in line and len(line) < csv.field_size_limit():
        evenly_spaced = line if separator else " ".join(cells)
        cells = next(csv.reader([evenly_spaced], delimiter=separator or " ", skipinitialspace=True))
    cells = [cell.strip() for cell in cells]
    filled = [index for index, cell in enumerate(cells) if cell]
    if not filled:
        return []
    return cells[filled[0] : filled[-1] + 1]


def separator_of(line: str) -> str | None:
    """Return the character that separates a line's cells, or None for white space."""
    for separator in ";|":
        before, found, _ = line.partition(separator)
        # After comma-separated numbers, a semicolon or a bar belongs to a cell of free text.
        is_in_free_text = "," in before and before[0].isdigit() and not _NUMBER_OR_TIME.fullmatch(before.strip())
        if found and not is_in_free_text:
            return separator
    if "," not in line:
        return None
    words = line.split()
    commas_are_decimal = all(_DECIMAL_COMMA.fullmatch(word.strip('"')) for word in words if "," in word)
    if len(words) > 1 and commas_are_decimal:
        return None
    return ","
