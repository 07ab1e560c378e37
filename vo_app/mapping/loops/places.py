"""Finds the keyframes that have seen what a frame sees, by hashing the landmarks' descriptors.

A descriptor's signature says on which side of 64 random planes it lies. Each quarter of that addresses a bucket
(multi-index hashing). Buckets have a fixed size, so neither memory nor the time of a query grows with the map.
"""

import numpy as np

from vo_app.arrays import Array, Mask
from vo_app.jit import inner, kernel, leaf
from vo_app.mapping.map import Map
from vo_app.mapping.table import NONE, distinct
from vo_app.mapping.tracking.frame import Frame
from vo_app.mapping.tracking.local_map import nearby
from vo_app.mapping.tracking.search import FARTHEST, squared_distance

_TABLES, _KEY_BITS, _SLOTS, _PROBES = 4, 16, 8, 3
_PER_QUERY = _TABLES * _PROBES * _SLOTS
_DELAY = 3
"""A keyframe's landmarks are indexed so many keyframes later, when it shows which of them last."""
_MOST_INDEXED, _MOST_ASKED = 150, 500
_TO_CENTRE = 500
"""The planes pass through the mean of so many descriptors."""
_NEAR = 0.7 * FARTHEST
_MOST_FLIPS = 10
"""Of a check's 32 bits. Descriptors that are near differ in about five."""
_LEAST_VOTES, _RIVAL_SHARE, _MOST_FOUND = 8, 0.5, 3


class Places:
    def __init__(self, world: Map) -> None:
        self._world, self._indexed = world, 0
        self._planes = np.linalg.qr(np.random.default_rng(0).normal(size=(128, _TABLES * _KEY_BITS)))[0].astype("f4")
        self._buckets = np.full((_TABLES, 2**_KEY_BITS, _SLOTS), NONE, np.int32)
        self._checks = np.zeros(self._buckets.shape, np.uint32)
        """Two more quarters of each entry's signature, which spare fetching most descriptors."""
        self._centre: Array | None = None

    def update(self, delay: int = _DELAY) -> None:
        """Index the longest-lived landmarks of the keyframes that are old enough."""
        world, descriptors = self._world, self._world.landmarks.descriptor
        if self._centre is None and len(descriptors) >= (_TO_CENTRE if delay else 1):
            self._centre = descriptors[:_TO_CENTRE].mean(axis=0, dtype=np.float32)
        while self._centre is not None and self._indexed < len(world.keyframes) - delay:
            seen = world.seen_from(np.array([self._indexed]))
            rows = world.made_of(seen[world.landmarks.host[seen] == self._indexed])
            hosted, counts = np.unique(world.observations.landmark[rows], return_counts=True)
            best = hosted[np.argsort(-counts, kind="stable")[:_MOST_INDEXED]]
            _insert(self._buckets, self._checks, self._sides(descriptors[best]), best)
            self._indexed += 1

    def renumber(self, renumbered: Array) -> None:
        self._buckets[:] = renumbered[self._buckets]

    def find(self, frame: Frame, excluded: Mask) -> list[int]:
        """The keyframe that shares the most with the frame, and any from elsewhere that shares nearly as much.

        Landmarks that the `excluded` keyframes host have no say.
        """
        if self._centre is None or not len(self._world.landmarks):
            return []
        world, asked = self._world, frame.chosen[np.argsort(frame.landmarks == NONE, kind="stable")]
        asked = asked[:: 1 + len(asked) // (2 * _MOST_ASKED)] if not len(frame.seen()) else asked[:_MOST_ASKED]
        descriptors, table = frame.descriptors[asked], world.landmarks
        index, sides = (self._buckets, self._checks), self._sides(descriptors)
        nearest = _nearest(*index, sides, descriptors, table.descriptor, table.host, excluded)
        voters, found, least = distinct(nearest[nearest != NONE]), list[int](), float(_LEAST_VOTES)
        while len(found) < _MOST_FOUND:
            keyframes, votes = world.observers(voters)
            if not (allowed := ~excluded[keyframes] & (votes >= least)).any():
                break
            found.append(int(keyframes[allowed][0]))
            least = max(least, _RIVAL_SHARE * votes[allowed][0])
            voters = voters[~np.isin(voters, nearby(world, world.seen_from(np.array(found[-1:]))))]
        return found

    def _sides(self, descriptors: Array) -> Array:
        """(n, tables, bits): the signed distances from the planes."""
        return ((descriptors - self._centre) @ self._planes).reshape(-1, _TABLES, _KEY_BITS)


@leaf
def _keys(sides: Array) -> tuple[int, int, int]:
    """The key, and that with either of its two least certain bits flipped (multi-probe hashing)."""
    key = weakest = next_weakest = 0
    least = second = np.inf
    for bit in range(_KEY_BITS):
        key, margin = key | (1 << bit if sides[bit] > 0.0 else 0), abs(sides[bit])
        if margin < least:
            weakest, next_weakest, least, second = bit, weakest, margin, least
        elif margin < second:
            next_weakest, second = bit, margin
    return key, key ^ 1 << weakest, key ^ 1 << next_weakest


@leaf
def _check(sides: Array, table: int) -> int:
    check = 0
    for bit in range(2 * _KEY_BITS):
        check |= (sides[(table + 1 + bit // _KEY_BITS) % _TABLES, bit % _KEY_BITS] > 0.0) << bit
    return check


@inner
def _flips(difference: int) -> int:
    count = 0
    while difference:  # The compiler knows this loop, and makes one instruction of it.
        difference, count = difference & (difference - 1), count + 1
    return count


@kernel
def _insert(buckets: Array, checks: Array, sides: Array, landmarks: Array) -> None:
    """In a full bucket, a new landmark takes the place of an arbitrary one."""
    for k in range(len(landmarks)):
        for table in range(_TABLES):
            key, slot = _keys(sides[k, table])[0], landmarks[k] % _SLOTS
            for other in range(_SLOTS):
                slot = other if buckets[table, key, other] == NONE else slot
            buckets[table, key, slot], checks[table, key, slot] = landmarks[k], _check(sides[k], table)


@inner
def _gathered(table: Array, numbers: Array) -> Array:
    """Nearly every read misses the cache. In a loop that does nothing else, the processor waits for many at once."""
    found = np.empty(len(numbers), table.dtype)
    for i in range(len(numbers)):
        found[i] = table[numbers[i]]
    return found


@inner
def _likely(checks: Array, sides: Array) -> tuple[Array, Array]:
    """Pairs of a descriptor and a place in the flattened buckets whose check is like its own."""
    places, own, n = np.empty(len(sides) * _PER_QUERY, np.int32), np.empty(len(sides) * _TABLES, np.int64), 0
    for k in range(len(sides)):
        for table in range(_TABLES):
            own[k * _TABLES + table] = _check(sides[k], table)
            for key in _keys(sides[k, table]):
                for slot in range(_SLOTS):
                    places[n], n = ((table << _KEY_BITS) + key) * _SLOTS + slot, n + 1
    theirs, askers, total = _gathered(checks.reshape(-1), places), np.empty(n, np.int32), 0
    for i in range(n):
        askers[total], places[total] = i // _PER_QUERY, places[i]
        total += _flips(theirs[i] ^ own[i // (_PROBES * _SLOTS)]) <= _MOST_FLIPS
    return askers[:total], places[:total]


@kernel
def _nearest(
    buckets: Array, checks: Array, sides: Array, asked: Array, descriptors: Array, hosts: Array, excluded: Mask
) -> Array:
    askers, places = _likely(checks, sides)
    landmarks, total = _gathered(buckets.reshape(-1), places), 0
    for i, host in enumerate(_gathered(hosts, landmarks)):
        askers[total], landmarks[total] = askers[i], landmarks[i]
        total += (landmarks[i] != NONE) & (not excluded[host])
    distances, found, least = np.empty(total), np.full(len(asked), NONE), np.full(len(asked), _NEAR)
    for i in range(total):
        distances[i] = squared_distance(asked[askers[i]], descriptors[landmarks[i]])
    for i in range(total):
        if distances[i] < least[askers[i]]:
            least[askers[i]], found[askers[i]] = distances[i], landmarks[i]
    return found
