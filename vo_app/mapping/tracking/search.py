"""Search by projection: each point is looked for along the stretch of its epipolar line that its depth allows."""

import numpy as np

from vo_app.arrays import F32, Array, rows_of
from vo_app.features.compact import DESCRIPTOR_GAIN
from vo_app.jit import kernel, leaf
from vo_app.mapping.projection import Lens, pose_of, project, vector_at
from vo_app.mapping.table import NONE, firsts
from vo_app.mapping.tracking.frame import Frame
from vo_app.mapping.tracking.local_map import INVERSE_DEPTH, ORIGIN, RAY, REACH, LocalMap

FARTHEST = (0.42 * DESCRIPTOR_GAIN) ** 2
"""The squared distance beyond which two descriptors are taken to show different things."""
_RATIO = 0.85
_HANDICAP = 0.25 * FARTHEST
"""Of a candidate against a landmark, which would otherwise get a double."""


def search(local: LocalMap, frame: Frame, pose: Array, lens: Lens, radius_px: float, known: Array) -> Array:
    """(m, 2) rows of the local map, and features, one to one. The `known` pairs stay unless a landmark fits better."""
    order = np.argsort(frame.spots, kind="stable")
    order = order[~frame.attached[frame.spots[order]]]
    seen = frame.pixels.T.take(order, axis=1), rows_of(frame.descriptors, order), frame.spots[order]
    found, distances = _nearest(local.points, local.descriptors, *seen, pose, lens, radius_px)
    features = np.append(order, NONE)[found]
    again = features[known[:, 0]] == known[:, 1]
    features[known[:, 0]], distances[known[~again, 0]] = known[:, 1], 0.5 * FARTHEST
    entries = np.flatnonzero(features != NONE)
    entries = entries[np.argsort(distances[entries] + _HANDICAP * (local.landmarks[entries] == NONE), kind="stable")]
    return one_to_one(np.column_stack([entries, features[entries]]), frame)


def one_to_one(pairs: Array, frame: Frame) -> Array:
    """The first of the pairs that share a row or a spot."""
    pairs = pairs.compress(firsts(frame.spots[pairs[:, 1]]), axis=0)
    return pairs.compress(firsts(pairs[:, 0]), axis=0)


@leaf
def squared_distance(first: Array, second: Array) -> int:
    total = np.int32(0)
    for k in range(len(first)):
        difference = np.int32(np.int32(first[k]) - np.int32(second[k]))
        total = np.int32(total + np.int32(difference * difference))
    return total  # type: ignore[return-value]


@leaf
def _rank(ys: Array, y: float) -> int:
    low, high = 0, len(ys)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if ys[middle] < y else (low, middle)
    return low


@leaf
def _mark(
    pixels: Array, first: int, end: int, ends: tuple[float, float, float, float], radius: float, near: Array
) -> None:
    """Which keypoints lie within the radius of a line segment. This loop vectorises."""
    x, y, dx, dy = F32(ends[0]), F32(ends[1]), F32(ends[2] - ends[0]), F32(ends[3] - ends[1])
    gain, limit = F32(1.0) / (dx * dx + dy * dy + F32(1e-6)), F32(radius * radius)
    for j in range(np.uint64(first), np.uint64(end)):
        u, v = pixels[0, j] - x, pixels[1, j] - y
        along = (u * dx + v * dy) * gain
        along = F32(0) if along < F32(0) else F32(1) if along > F32(1) else along
        u, v = u - along * dx, v - along * dy
        near[j] = (u * u + v * v) * pixels[2, j] < limit


@kernel
def _nearest(
    points: Array,
    wanted: Array,
    pixels: Array,
    descriptors: Array,
    spots: Array,
    world_from_camera: Array,
    lens: Lens,
    radius_px: float,
) -> tuple[Array, Array]:
    """Each point's feature or NONE, and its squared distance. The (3, n) `pixels` run from the top down."""
    found, distances = np.full(len(points), NONE), np.empty(len(points))
    pose, near = pose_of(world_from_camera), np.empty(len(spots), np.bool_)
    for k in range(len(points)):
        origin, ray = vector_at(points, k, ORIGIN), vector_at(points, k, RAY)
        inverse_depth, reach = points[k, INVERSE_DEPTH], points[k, REACH]
        far = project(lens, pose, origin, ray, max(inverse_depth - reach, 0.0))
        close = project(lens, pose, origin, ray, inverse_depth + reach)
        close = close if close.in_front else project(lens, pose, origin, ray, inverse_depth)
        best, second, chosen = np.inf, np.inf, NONE
        if far.in_front and close.in_front:
            first = _rank(pixels[1], min(far.y, close.y) - 2.0 * radius_px)
            end = _rank(pixels[1], max(far.y, close.y) + 2.0 * radius_px)
            _mark(pixels, first, end, (far.x, far.y, close.x, close.y), radius_px, near)
            for j in range(first, end):
                if near[np.uint64(j)]:
                    distance = np.float64(squared_distance(wanted[k], descriptors[j]))
                    if chosen == NONE or spots[j] != spots[chosen]:
                        second = min(second, max(best, distance))
                    if distance < best:
                        best, chosen = distance, j
        found[k], distances[k] = chosen if best < min(FARTHEST, _RATIO**2 * second) else NONE, best
    return found, distances
