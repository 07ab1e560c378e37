"""Approximate nearest neighbours of descriptors, in tables whose size is fixed.

A descriptor's signature says on which side of 64 random planes it lies (Charikar 2002). Each quarter of the signature
addresses a bucket of one table: multi-index hashing (Norouzi, Punjani and Fleet 2012). A query also probes the buckets
across its two nearest planes (Lv et al. 2007). Neither the memory nor the time of a query grows with the map.
"""

import numpy as np

from vo_app.arrays import Array, Mask
from vo_app.atlas.descriptors import MOST_SQUARED_DISTANCE, squared_distance
from vo_app.atlas.table import NONE
from vo_app.features.description import DESCRIPTOR_LENGTH
from vo_app.jit import inner, kernel, leaf

_TABLES = 4
_KEY_BITS = 16
_SLOTS = 8
"""The entries of one bucket."""
_PROBES = 3
"""The buckets that a query looks at in each table."""
_SLOTS_PER_QUERY = _TABLES * _PROBES * _SLOTS
_MOST_SQUARED_DISTANCE = 0.7 * MOST_SQUARED_DISTANCE
"""A neighbour must be nearer here than in a search by projection, where its position vouches for it."""
_MOST_FLIPS = 10
"""The most bits, of 32, in which the checks of two neighbours may differ. Near descriptors differ in about five."""


class DescriptorHash:
    """Holds the rows of landmarks, by their descriptors."""

    def __init__(self, sample: Array) -> None:
        """The planes pass through the mean of the (n, 128) sample."""
        self._centre = sample.mean(axis=0, dtype=np.float32)
        normals = np.random.default_rng(0).normal(size=(DESCRIPTOR_LENGTH, _TABLES * _KEY_BITS))
        self._normals = np.linalg.qr(normals)[0].astype(np.float32)
        self._buckets = np.full((_TABLES, 2**_KEY_BITS, _SLOTS), NONE, np.int32)
        self._checks = np.zeros(self._buckets.shape, np.uint32)
        """Two more quarters of each entry's signature. They spare a query from fetching most descriptors."""

    def insert(self, landmarks: Array, descriptors: Array) -> None:
        """Add landmarks. Adding one again changes nothing; in a full bucket, it replaces an arbitrary one."""
        _insert(self._buckets, self._checks, self._margins(descriptors), landmarks)

    def renumber(self, new_rows: Array) -> None:
        """Follow `Atlas.keep_landmarks`."""
        self._buckets[:] = new_rows[self._buckets]

    def nearest(self, queries: Array, descriptors: Array, hosts: Array, excluded_hosts: Mask) -> Array:
        """The nearest landmark to each query, or NONE. `descriptors` and `hosts` are the landmarks' columns."""
        margins = self._margins(queries)
        return _nearest(self._buckets, self._checks, margins, queries, descriptors, hosts, excluded_hosts)

    def _margins(self, descriptors: Array) -> Array:
        """(n, tables, bits): the signed distances from the planes."""
        return ((descriptors - self._centre) @ self._normals).reshape(-1, _TABLES, _KEY_BITS)


@leaf
def _keys(margins: Array) -> tuple[int, int, int]:
    """The key of one table, and that key with either of its two least certain bits flipped."""
    key = 0
    weakest_bit = 0
    second_bit = 0
    least_margin = np.inf
    second_margin = np.inf
    for bit in range(_KEY_BITS):
        key |= 1 << bit if margins[bit] > 0.0 else 0
        margin = abs(margins[bit])
        if margin < least_margin:
            second_bit = weakest_bit
            second_margin = least_margin
            weakest_bit = bit
            least_margin = margin
        elif margin < second_margin:
            second_bit = bit
            second_margin = margin
    return key, key ^ 1 << weakest_bit, key ^ 1 << second_bit


@leaf
def _check(margins: Array, table: int) -> int:
    """The keys of the two tables after this one, as 32 bits."""
    check = 0
    for bit in range(2 * _KEY_BITS):
        check |= (margins[(table + 1 + bit // _KEY_BITS) % _TABLES, bit % _KEY_BITS] > 0.0) << bit
    return check


@inner
def _count_ones(bits: int) -> int:
    count = 0
    while bits:  # The compiler knows this loop, and makes one instruction of it.
        bits &= bits - 1
        count += 1
    return count


@leaf
def _slot_for(bucket: Array, landmark: int) -> int:
    """The landmark's own slot if it has one, else the last empty one, else an arbitrary one."""
    chosen = landmark % _SLOTS
    for slot in range(_SLOTS):
        if bucket[slot] == landmark:
            return slot
        if bucket[slot] == NONE:
            chosen = slot
    return chosen


@kernel
def _insert(buckets: Array, checks: Array, margins: Array, landmarks: Array) -> None:
    for k in range(len(landmarks)):
        for table in range(_TABLES):
            key = _keys(margins[k, table])[0]
            slot = _slot_for(buckets[table, key], landmarks[k])
            buckets[table, key, slot] = landmarks[k]
            checks[table, key, slot] = _check(margins[k], table)


@inner
def _gather(table: Array, rows: Array) -> Array:
    """table[rows]. Nearly every read misses the cache; in a loop of their own, the processor awaits many at once."""
    gathered = np.empty(len(rows), table.dtype)
    for i in range(len(rows)):
        gathered[i] = table[rows[i]]
    return gathered


@inner
def _likely_slots(checks: Array, margins: Array) -> tuple[Array, Array]:
    """Pairs of a query and a probed slot, in the flattened buckets, whose check is like the query's."""
    slots = np.empty(len(margins) * _SLOTS_PER_QUERY, np.int32)
    own_checks = np.empty(len(margins) * _TABLES, np.int64)
    probed = 0
    for k in range(len(margins)):
        for table in range(_TABLES):
            own_checks[k * _TABLES + table] = _check(margins[k], table)
            for key in _keys(margins[k, table]):
                for slot in range(_SLOTS):
                    slots[probed] = ((table << _KEY_BITS) + key) * _SLOTS + slot
                    probed += 1
    stored_checks = _gather(checks.reshape(-1), slots)
    queries = np.empty(probed, np.int32)
    total = 0
    for i in range(probed):
        queries[total] = i // _SLOTS_PER_QUERY
        slots[total] = slots[i]
        total += _count_ones(stored_checks[i] ^ own_checks[i // (_PROBES * _SLOTS)]) <= _MOST_FLIPS
    return queries[:total], slots[:total]


@kernel
def _nearest(
    buckets: Array, checks: Array, margins: Array, asked: Array, descriptors: Array, hosts: Array, excluded: Mask
) -> Array:
    queries, slots = _likely_slots(checks, margins)
    landmarks = _gather(buckets.reshape(-1), slots)
    total = 0
    for i, host in enumerate(_gather(hosts, landmarks)):
        queries[total] = queries[i]
        landmarks[total] = landmarks[i]
        total += (landmarks[i] != NONE) & (not excluded[host])
    distances = np.empty(total)
    for i in range(total):
        distances[i] = squared_distance(asked[queries[i]], descriptors[landmarks[i]])
    nearest = np.full(len(asked), NONE)
    least = np.full(len(asked), _MOST_SQUARED_DISTANCE)
    for i in range(total):
        if distances[i] < least[queries[i]]:
            least[queries[i]] = distances[i]
            nearest[queries[i]] = landmarks[i]
    return nearest
