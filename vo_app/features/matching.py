"""Matching by descriptor alone, over the whole image, so that no turn or gap is too large to try."""

from collections.abc import Sequence

import cv2
import numpy as np

from vo_app.arrays import Array, rows_of
from vo_app.features.compact import nearest_two
from vo_app.features.description import DESCRIPTOR_LENGTH
from vo_app.features.detection import FeatureOptions, Features, keypoint_table
from vo_app.interrupts import uninterrupted
from vo_app.jit import kernel

_BLOCK_ROWS = 256
"""Similarities are computed for so many features at a time, which bounds memory and stays in the cache."""


@uninterrupted()
def match(first: Features, second: Features, ratio: float = 0.8) -> Array:
    """Mutual nearest neighbours that pass the ratio test, best first.

    Returns (n, 8) rows: `x1 y1 x2 y2 size1 size2 angle1 angle2`.
    """
    FeatureOptions(ratio=ratio)
    for name, features in (("first", first), ("second", second)):
        if not isinstance(features, Features):
            raise ValueError(f"{name} must be Features, as `detect` returns them; got {type(features).__name__}")
    return pixel_matches_of(first.keypoints, second.keypoints, match_indices(first, second, ratio))


def matches_from_opencv(
    keypoints1: Sequence[cv2.KeyPoint], keypoints2: Sequence[cv2.KeyPoint], dmatches: Sequence[cv2.DMatch]
) -> Array:
    """(n, 8) rows from OpenCV's matches, in their order. `keypoints1` is the query side."""
    if not all(isinstance(m, cv2.DMatch) for m in dmatches):
        raise ValueError("dmatches must be a flat sequence of cv2.DMatch; from knnMatch, keep each first match")
    pairs = np.array([(m.queryIdx, m.trainIdx) for m in dmatches], int).reshape(-1, 2)
    if ((pairs < 0) | (pairs >= (len(keypoints1), len(keypoints2)))).any():
        raise ValueError("dmatches point outside keypoints1 or keypoints2; are the two swapped?")
    return pixel_matches_of(keypoint_table(keypoints1), keypoint_table(keypoints2), pairs)


def pixel_matches_of(keypoints1: Array, keypoints2: Array, pairs: Array) -> Array:
    a, b = rows_of(keypoints1, pairs[:, 0]), rows_of(keypoints2, pairs[:, 1])
    return np.column_stack([a[:, :2], b[:, :2], a[:, 2], b[:, 2], a[:, 3], b[:, 3]])


def match_indices(first: Features, second: Features, ratio: float, only_mutual: bool = True) -> Array:
    """`match`, as (n, 2) indices of features. The descriptors may be compact."""
    a, b = np.asarray(first.descriptors), np.asarray(second.descriptors)
    if not len(a) or len(b) < 2:
        return np.empty((0, 2), int)
    compact = a.dtype == b.dtype == np.uint8 and a.shape[1] == b.shape[1] == DESCRIPTOR_LENGTH
    nearest, mutual, squared = (nearest_two if compact else _nearest_two)(*map(np.ascontiguousarray, (a, b)))
    kept = np.flatnonzero((mutual | (not only_mutual)) & (squared[:, 0] < ratio**2 * squared[:, 1]))
    kept = kept[np.argsort(squared[kept, 0] / squared[kept, 1], kind="stable")]
    return np.column_stack([kept, nearest[kept]])


def _nearest_two(a: Array, b: Array) -> tuple[Array, Array, Array]:
    """As `nearest_two`, for unit vectors."""
    a, b = a.astype(np.float32, copy=False), b.astype(np.float32, copy=False)
    nearest, top_two = np.empty(len(a), np.int32), np.empty((len(a), 2), np.int32)
    column_best, block = np.zeros(len(b), np.int32), np.empty((_BLOCK_ROWS, len(b)), np.float32)
    for start in range(0, len(a), _BLOCK_ROWS):
        rows = slice(start, start + _BLOCK_ROWS)
        similarities = np.matmul(a[rows], b.T, out=block[: len(nearest[rows])])
        _scan(similarities.view(np.int32), nearest[rows], top_two[rows], column_best)
    return nearest, column_best[nearest] == top_two[:, 0], np.maximum(2.0 - 2.0 * top_two.view(np.float32), 0.0)


@kernel
def _scan(similarities: Array, nearest: Array, top_two: Array, column_best: Array) -> None:
    """Each row's best column and two highest values, and the running highest of each column.

    The values are the bits of non-negative floats. They sort as the floats do, and integer maxima vectorise.
    """
    for i in range(len(similarities)):
        row, best, runner_up, place = similarities[i], np.int32(0), np.int32(0), np.int32(0)
        for j in range(len(row)):
            best, column_best[j] = max(best, row[j]), max(column_best[j], row[j])
        for j in range(len(row)):
            place = max(place, np.int32(j) if row[j] == best else np.int32(0))
        row[place] = 0
        for j in range(len(row)):
            runner_up = max(runner_up, row[j])
        nearest[i], top_two[i, 0], top_two[i, 1] = place, best, runner_up
