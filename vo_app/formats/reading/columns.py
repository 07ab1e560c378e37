"""Choosing a column by its whole name, and the unit of length in that name."""

import re
from collections.abc import Sequence

METRES = {"mm": 1e-3, "cm": 1e-2, "km": 1e3, "ft": 0.3048, "feet": 0.3048}
"""The metres in each other unit of length that a column's name may state."""


def words(name: str) -> str:
    """Reduce a name to lower-case words with single spaces: `Speed_X (km/h)` becomes `speed x km h`."""
    return re.sub(r"[\W_]+", " ", name.lower()).strip()


def best_named(names: Sequence[str], patterns: Sequence[str]) -> list[int]:
    """Return the columns that match the first pattern that any column matches, or none.

    A pattern must match a whole name, as `words` spells it.
    """
    for pattern in patterns:
        columns = [column for column, name in enumerate(names) if re.fullmatch(pattern, words(name))]
        if columns:
            return columns
    return []
