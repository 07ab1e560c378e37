"""A growing table, as one array per column."""

from typing import Any, ClassVar

import numpy as np

from vo_app.arrays import Array, Mask, starts_of_runs
from vo_app.jit import kernel

NONE = -1
"""In place of a row's number."""
_GROWTH = 1.3
_USUAL_CHAIN, _USUAL_TOTAL = 8, 12_000


class Table:
    """A subclass lists its COLUMNS, and has each as an attribute. Fetch it again after `append`, which may move it."""

    COLUMNS: ClassVar[dict[str, Any]]
    """NumPy's type of one entry, by name."""

    def __init__(self) -> None:
        self._stores = {name: np.empty(0, kind) for name, kind in self.COLUMNS.items()}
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
        """Delete the other rows. Indexed with an old number, the result gives the new one; NONE gives NONE."""
        for store in self._stores.values():
            rows = store[: self._length][kept]
            store[: len(rows)] = rows
        self._resize(int(kept.sum()))
        return np.r_[np.where(kept, np.cumsum(kept) - 1, NONE), NONE]

    def truncate(self, length: int) -> None:
        self._resize(length)

    def _resize(self, length: int) -> None:
        self._length = int(length)
        for name, store in self._stores.items():
            if length > len(store):
                self._stores[name] = np.empty(int(_GROWTH * length) + 64, self.COLUMNS[name])
                self._stores[name][: len(store)] = store
            setattr(self, name, self._stores[name][:length])


def distinct(numbers: Array) -> Array:
    """Each once, in rising order. For a few thousand, several times as fast as `np.unique`."""
    ordered = np.sort(numbers)
    return ordered[starts_of_runs(ordered)]


def among(numbers: Array, others: Array) -> Mask:
    """`np.isin` for the numbers of rows, without its overhead."""
    marked = np.zeros(max(numbers.max(initial=0), others.max(initial=0)) + 1, bool)
    marked[others] = True
    return marked[numbers]


def firsts(numbers: Array) -> Mask:
    """Where each of some small numbers, none negative, occurs first."""
    places, first = np.arange(len(numbers)), np.full(numbers.max(initial=0) + 1, len(numbers))
    np.minimum.at(first, numbers, places)
    return first[numbers] == places


@kernel
def link(newest: Array, earlier: Array, keys: Array, first: int) -> None:
    """Chain the rows from `first` on to the earlier ones with the same key. `newest` has each key's last row."""
    for row in range(first, len(keys)):
        earlier[row], newest[keys[row]] = newest[keys[row]], row


@kernel
def chained(newest: Array, earlier: Array, alive: Mask, keys: Array) -> Array:
    """The living rows of each key in turn, newest first."""
    room = _USUAL_CHAIN * len(keys) + _USUAL_TOTAL
    while True:
        rows, total = np.empty(room, np.int64), 0
        for key in keys:
            row = newest[key]
            while row != NONE:
                rows[min(total, room - 1)] = row
                row, total = earlier[row], total + alive[row]
        if total < room:
            return rows[:total]
        room = total + 1
