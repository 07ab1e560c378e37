"""A growing table that is stored as one array per column, and helpers for arrays of row numbers."""

from typing import Any, ClassVar, NamedTuple

import numpy as np

from vo_app.arrays import Array, Mask, starts_of_runs

NONE = -1
"""Stands in place of a row's number where there is no row."""
_GROWTH = 1.3
"""The factor by which a full table's room grows."""


class _Column(NamedTuple):
    dtype: str


def column(dtype: str) -> Any:
    """Declare a column of a `ColumnTable` by NumPy's type of one entry, such as "i4" or "(4,4)f8"."""
    return _Column(dtype)


class ColumnTable:
    """A subclass declares columns, and has each as an array. Fetch it again after `append`, which may move it."""

    _dtypes: ClassVar[dict[str, str]]

    def __init_subclass__(cls) -> None:
        cls._dtypes = {name: value.dtype for name, value in vars(cls).items() if isinstance(value, _Column)}

    def __init__(self) -> None:
        self._stores = {name: np.empty(0, dtype) for name, dtype in self._dtypes.items()}
        self._resize(0)

    def __len__(self) -> int:
        return self._length

    def append(self, count: int, **values: Any) -> Array:
        """Add rows, with zeros in the columns not given, and return their numbers."""
        first = self._length
        self._resize(first + count)
        for name, store in self._stores.items():
            store[first : first + count] = values.get(name, 0)
        return np.arange(first, first + count)

    def keep(self, kept: Mask) -> Array:
        """Delete the other rows. Indexed with an old row number, the result gives the new one; NONE gives NONE."""
        for store in self._stores.values():
            rows = store[: self._length][kept]
            store[: len(rows)] = rows
        self._resize(int(kept.sum()))
        return np.r_[np.where(kept, np.cumsum(kept) - 1, NONE), NONE]

    def truncate(self, length: int) -> None:
        """Delete the rows from `length` on."""
        self._resize(length)

    def _resize(self, length: int) -> None:
        self._length = int(length)
        for name, store in self._stores.items():
            if length > len(store):
                self._stores[name] = np.empty(int(_GROWTH * length) + 64, self._dtypes[name])
                self._stores[name][: len(store)] = store
            setattr(self, name, self._stores[name][:length])


def distinct(rows: Array) -> Array:
    """Each row number once, sorted. For a few thousand, this is several times as fast as `np.unique`."""
    ordered = np.sort(rows)
    return ordered[starts_of_runs(ordered)]


def among(rows: Array, others: Array) -> Mask:
    """`np.isin` for row numbers, without its overhead."""
    marked = np.zeros(max(rows.max(initial=0), others.max(initial=0)) + 1, bool)
    marked[others] = True
    return marked[rows]


def first_occurrences(rows: Array) -> Mask:
    """The places at which each row number occurs for the first time."""
    places = np.arange(len(rows))
    first_places = np.full(rows.max(initial=0) + 1, len(rows))
    np.minimum.at(first_places, rows, places)
    return first_places[rows] == places
