"""Matching by descriptor alone, over the whole image, so that no turn or gap is too large to try.

A match is a pair of mutual nearest neighbours that passes the ratio test (Lowe 2004).
"""

from collections.abc import Sequence

import cv2
import numpy as np

from vo_app.arrays import Array, rows_of
from vo_app.errors import InputError
from vo_app.features.compact import nearest_two
from vo_app.features.detection import FeatureOptions, Features, keypoint_table
from vo_app.features.foreign import checked_features
from vo_app.interrupts import uninterrupted
from vo_app.jit import kernel

_BLOCK_ROWS = 256
"""Similarities are computed for so many features at a time, which bounds the memory and stays in the cache."""


def match(first: Features, second: Features, ratio: float = 0.8) -> Array:
    """Mutual nearest neighbours that pass the ratio test, best first. Descriptors are real-valued, of any length.

    Returns (n, 8) rows: `x1 y1 x2 y2 size1 size2 angle1 angle2`.
    """
    FeatureOptions(ratio=ratio)
    first = checked_features("first", first)
    second = checked_features("second", second)
    widths = first.descriptors.shape[1], second.descriptors.shape[1]
    if len(first.keypoints) and len(second.keypoints) and widths[0] != widths[1]:
        raise InputError(f"first has descriptors of {widths[0]} entries, and second of {widths[1]}; use one detector")
    return match_rows(first, second, ratio)


def matches_from_opencv(
    keypoints1: Sequence[cv2.KeyPoint], keypoints2: Sequence[cv2.KeyPoint], dmatches: Sequence[cv2.DMatch]
) -> Array:
    """(n, 8) rows from OpenCV's matches, in their order. `keypoints1` is the query side."""
    if not all(isinstance(dmatch, cv2.DMatch) for dmatch in dmatches):
        raise ValueError("dmatches must be a flat sequence of cv2.DMatch; from knnMatch, keep each first match")
    pairs = np.array([(dmatch.queryIdx, dmatch.trainIdx) for dmatch in dmatches], int).reshape(-1, 2)
    if ((pairs < 0) | (pairs >= (len(keypoints1), len(keypoints2)))).any():
        raise ValueError("dmatches point outside keypoints1 or keypoints2; are the two swapped?")
    return pixel_matches_of(keypoint_table(keypoints1), keypoint_table(keypoints2), pairs)


def pixel_matches_of(keypoints1: Array, keypoints2: Array, pairs: Array) -> Array:
    """The (n, 8) rows of `match`, for (n, 2) pairs of indices."""
    a = rows_of(keypoints1, pairs[:, 0])
    b = rows_of(keypoints2, pairs[:, 1])
    return np.column_stack([a[:, :2], b[:, :2], a[:, 2], b[:, 2], a[:, 3], b[:, 3]])


@uninterrupted()
def match_rows(first: Features, second: Features, ratio: float) -> Array:
    """`match`, for features that need no checks. Their descriptors are unit vectors, or compact."""
    return pixel_matches_of(first.keypoints, second.keypoints, match_indices(first, second, ratio))


def match_indices(first: Features, second: Features, ratio: float, only_mutual: bool = True) -> Array:
    """`match_rows`, as (n, 2) indices of features."""
    if not len(first.descriptors) or len(second.descriptors) < 2:
        return np.empty((0, 2), int)
    search = nearest_two if first.descriptors.dtype == np.uint8 else _nearest_two_of_unit_vectors
    nearest, mutual, squared = search(np.ascontiguousarray(first.descriptors), np.ascontiguousarray(second.descriptors))
    passes = squared[:, 0] < ratio**2 * squared[:, 1]
    kept = np.flatnonzero(passes & mutual if only_mutual else passes)
    kept = kept[np.argsort(squared[kept, 0] / squared[kept, 1], kind="stable")]
    return np.column_stack([kept, nearest[kept]])


def _nearest_two_of_unit_vectors(first: Array, second: Array) -> tuple[Array, Array, Array]:
    """As `nearest_two`, for float32 descriptors."""
    nearest = np.empty(len(first), np.int32)
    top_two = np.empty((len(first), 2), np.int32)
    column_best = np.zeros(len(second), np.int32)
    block = np.empty((_BLOCK_ROWS, len(second)), np.float32)
    for start in range(0, len(first), _BLOCK_ROWS):
        rows = slice(start, start + _BLOCK_ROWS)
        similarities = np.matmul(first[rows], second.T, out=block[: len(nearest[rows])])
        _scan(similarities.view(np.int32), nearest[rows], top_two[rows], column_best)
    mutual = column_best[nearest] == top_two[:, 0]
    return nearest, mutual, np.maximum(2.0 - 2.0 * top_two.view(np.float32), 0.0)


@kernel
def _scan(similarities: Array, nearest: Array, top_two: Array, column_best: Array) -> None:
    """Find each row's best column and its two highest values, and raise the running highest of each column.

    The values are the bits of floats. Positive ones sort as the floats do, negative ones count as zero, and integer
    maxima vectorise.
    """
    for i in range(len(similarities)):
        row = similarities[i]
        best = np.int32(0)
        for j in range(len(row)):
            best = max(best, row[j])
            column_best[j] = max(column_best[j], row[j])
        place = np.int32(0)
        for j in range(len(row)):
            place = max(place, np.int32(j) if row[j] == best else np.int32(0))
        row[place] = 0
        runner_up = np.int32(0)
        for j in range(len(row)):
            runner_up = max(runner_up, row[j])
        nearest[i] = place
        top_two[i, 0] = best
        top_two[i, 1] = runner_up
