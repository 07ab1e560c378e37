"""Search by projection: each point is looked for along the stretch of its epipolar line that its depth allows."""

import numpy as np

from vo_app.arrays import F32, Array, rows_of
from vo_app.atlas.descriptors import MOST_SQUARED_DISTANCE, squared_distance
from vo_app.atlas.local_map import LocalMap
from vo_app.atlas.table import NONE, first_occurrences
from vo_app.jit import kernel, leaf
from vo_app.optimisation.anchored_points import INVERSE_DEPTH, ORIGIN, RAY, SEARCH_RANGE
from vo_app.optimisation.projection import LensParameters, camera_pose, project, vector_at
from vo_app.sensors.sites import IndexedView

_RATIO = 0.85
"""Lowe's ratio test, among the sites near the projection."""
_CANDIDATE_HANDICAP = 0.25 * MOST_SQUARED_DISTANCE
"""Added to a candidate's distance where it competes with a landmark, which would otherwise get a duplicate."""
_KNOWN_PAIR_DISTANCE = 0.5 * MOST_SQUARED_DISTANCE
"""The squared distance at which a known pair competes, if the search has not found it again."""


def search_by_projection(
    local_map: LocalMap, indexed: IndexedView, pose: Array, radius_px: float, known_pairs: Array
) -> Array:
    """(m, 2) pairs of a point and a feature, one to one. The `known_pairs` stay unless a landmark fits better."""
    order = np.argsort(indexed.site_of_feature, kind="stable")
    order = order[~indexed.ignored[indexed.site_of_feature[order]]]
    nearest, distances = _nearest_features(
        local_map.points,
        local_map.descriptors,
        indexed.pixels.T.take(order, axis=1),
        rows_of(indexed.view.features.descriptors, order),
        indexed.site_of_feature[order],
        pose,
        local_map.lens,
        radius_px,
    )
    features = np.append(order, NONE)[nearest]

    known_points, known_features = known_pairs.T
    distances[known_points[features[known_points] != known_features]] = _KNOWN_PAIR_DISTANCE
    features[known_points] = known_features

    points = np.flatnonzero(features != NONE)
    costs = distances[points] + _CANDIDATE_HANDICAP * (local_map.landmarks[points] == NONE)
    points = points[np.argsort(costs, kind="stable")]
    return one_to_one(np.column_stack([points, features[points]]), indexed)


def one_to_one(pairs: Array, indexed: IndexedView) -> Array:
    """Of the pairs of a point and a feature that share a point or a site, only the first."""
    pairs = pairs.compress(first_occurrences(indexed.site_of_feature[pairs[:, 1]]), axis=0)
    return pairs.compress(first_occurrences(pairs[:, 0]), axis=0)


@leaf
def _count_below(ordered: Array, value: float) -> int:
    """By bisection."""
    low = 0
    high = len(ordered)
    while low < high:
        middle = (low + high) // 2
        is_below = ordered[middle] < value
        low = middle + 1 if is_below else low
        high = high if is_below else middle
    return low


@leaf
def _mark_near_segment(
    pixels: Array, first: int, end: int, segment: tuple[float, float, float, float], radius: float, near: Array
) -> None:
    """Mark which of the keypoints from `first` up to `end` lie within the radius of a segment. The loop vectorises."""
    x, y = F32(segment[0]), F32(segment[1])
    dx, dy = F32(segment[2] - segment[0]), F32(segment[3] - segment[1])
    inverse_squared_length = F32(1.0) / (dx * dx + dy * dy + F32(1e-6))
    limit = F32(radius * radius)
    for j in range(np.uint64(first), np.uint64(end)):
        u, v = pixels[0, j] - x, pixels[1, j] - y
        along = (u * dx + v * dy) * inverse_squared_length
        along = F32(0) if along < F32(0) else along
        along = F32(1) if along > F32(1) else along
        u, v = u - along * dx, v - along * dy
        near[j] = (u * u + v * v) * pixels[2, j] < limit


@kernel
def _nearest_features(
    points: Array,
    point_descriptors: Array,
    pixels: Array,
    descriptors: Array,
    sites: Array,
    world_from_camera: Array,
    lens: LensParameters,
    radius_px: float,
) -> tuple[Array, Array]:
    """Each point's feature or NONE, and its squared distance. The (3, n) weighted `pixels` are sorted by y."""
    nearest = np.full(len(points), NONE)
    distances = np.empty(len(points))
    pose = camera_pose(world_from_camera)
    near = np.empty(len(sites), np.bool_)
    for k in range(len(points)):
        origin = vector_at(points, k, ORIGIN)
        ray = vector_at(points, k, RAY)
        inverse_depth = points[k, INVERSE_DEPTH]
        far = project(lens, pose, origin, ray, max(inverse_depth - points[k, SEARCH_RANGE], 0.0))
        close = project(lens, pose, origin, ray, inverse_depth + points[k, SEARCH_RANGE])
        if not close.in_front:
            close = project(lens, pose, origin, ray, inverse_depth)
        best = np.inf
        second_best = np.inf
        chosen = NONE
        if far.in_front and close.in_front:
            first = _count_below(pixels[1], min(far.y, close.y) - 2.0 * radius_px)
            end = _count_below(pixels[1], max(far.y, close.y) + 2.0 * radius_px)
            _mark_near_segment(pixels, first, end, (far.x, far.y, close.x, close.y), radius_px, near)
            for j in range(first, end):
                if near[np.uint64(j)]:
                    distance = np.float64(squared_distance(point_descriptors[k], descriptors[j]))
                    if chosen == NONE or sites[j] != sites[chosen]:
                        second_best = min(second_best, max(best, distance))
                    if distance < best:
                        best = distance
                        chosen = j
        if best < min(MOST_SQUARED_DISTANCE, _RATIO**2 * second_best):
            nearest[k] = chosen
        distances[k] = best
    return nearest, distances
