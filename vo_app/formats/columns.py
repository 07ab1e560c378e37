"""Choosing a column by its whole name, and the unit of length in that name."""

import re
from collections.abc import Sequence

METRES = {"mm": 1e-3, "cm": 1e-2, "km": 1e3, "ft": 0.3048, "feet": 0.3048}


def words(name: str) -> str:
    return re.sub(r"[\W_]+", " ", name.lower()).strip()


def best_named(names: Sequence[str], patterns: Sequence[str]) -> list[int]:
    """The columns whose whole name, as `words`, fits the first pattern that any fits."""
    fitting = ([k for k, name in enumerate(names) if re.fullmatch(pattern, words(name))] for pattern in patterns)
    return next(filter(None, fitting), [])
