"""Linked lists through the rows of a table, one for each key. They find a key's rows without a search."""

import numpy as np

from vo_app.arrays import Array, Mask
from vo_app.atlas.table import NONE
from vo_app.jit import kernel

_USUAL_LENGTH = 8
"""The room first made for each key's rows."""
_SPARE_ROOM = 12_000
"""The room first made beyond that, in rows. If it is too little, the lists are walked a second time."""


@kernel
def extend_chains(heads: Array, previous: Array, keys: Array, first: int) -> None:
    """Link the rows from `first` on. `heads` has each key's last row, and `previous` each row's predecessor."""
    for row in range(first, len(keys)):
        previous[row] = heads[keys[row]]
        heads[keys[row]] = row


@kernel
def walk_chains(heads: Array, previous: Array, alive: Mask, keys: Array) -> Array:
    """The rows of each key in turn that are alive, the newest first."""
    room = _USUAL_LENGTH * len(keys) + _SPARE_ROOM
    while True:
        rows = np.empty(room, np.int64)
        total = 0
        for key in keys:
            row = heads[key]
            while row != NONE:
                rows[min(total, room - 1)] = row
                total += alive[row]
                row = previous[row]
        if total < room:
            return rows[:total]
        room = total + 1
