"""Features that a caller has found, by any detector: their checks, and their descriptors in our compact form."""

import numpy as np

from vo_app.arrays import Array
from vo_app.errors import InputError
from vo_app.features.compact import compacted
from vo_app.features.description import DESCRIPTOR_LENGTH
from vo_app.features.detection import Features

_UNIT_TOLERANCE = 1e-3
"""Descriptors whose lengths are this close to 1 are left as they are."""
_SIGNED_GAIN = 140.0
"""The length of a compact signed descriptor. Signed ones lie further apart than SIFT's, which this makes up for."""
_SIGNED_ZERO = 64
"""The compact entry that stands for 0. Distances do not depend on it."""


def checked_features(name: str, features: Features, needs_shapes: bool = True) -> Features:
    """The features with (n, 4) float64 keypoints and unit float32 descriptors. Raises InputError if they are unfit.

    Unless it `needs_shapes`, (n, 2) keypoints without a size and an angle are taken too.
    """
    if not isinstance(features, Features):
        raise InputError(f"{name} must be Features, as `detect` returns them; got {type(features).__name__}")
    keypoints = _checked_keypoints(name, features.keypoints, needs_shapes)
    if not len(keypoints):
        return Features(keypoints, np.empty((0, DESCRIPTOR_LENGTH), np.float32))
    return Features(keypoints, _checked_descriptors(name, features.descriptors, len(keypoints)))


class DescriptorCompactor:
    """Brings one detector's unit descriptors to 128 bytes each. The first that it is given decide how.

    SIFT's have that many entries, none negative, and are only rounded. Any others are first projected onto 128 random
    directions, which nearly keeps their distances (Johnson and Lindenstrauss 1984).
    """

    def __init__(self) -> None:
        self._width: int | None = None
        self._projection: Array | None = None

    def compact(self, descriptors: Array) -> Array:
        """(n, 128) uint8."""
        if not len(descriptors):
            return np.empty((0, DESCRIPTOR_LENGTH), np.uint8)
        width = descriptors.shape[1]
        is_like_sift = width == DESCRIPTOR_LENGTH and descriptors.min() >= 0.0
        if self._width is None:
            self._width = width
            self._projection = None if is_like_sift else _random_projection(width)
        if width != self._width or (self._projection is None and not is_like_sift):
            raise InputError("the descriptors are of another kind than those of the first frame; use one detector")
        if self._projection is None:
            return compacted(descriptors)
        projected = _unit_rows(descriptors @ self._projection)
        return np.clip(np.rint(_SIGNED_ZERO + _SIGNED_GAIN * projected), 0, 2 * _SIGNED_ZERO - 1).astype(np.uint8)


def _checked_keypoints(name: str, value: Array, needs_shapes: bool) -> Array:
    try:
        keypoints = np.array(value, np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"the keypoints of {name} must be an array of x, y, size and angle in radians") from error
    if not keypoints.size:
        return np.empty((0, 4))
    if keypoints.ndim == 2 and keypoints.shape[1] == 2 and not needs_shapes:
        keypoints = np.column_stack([keypoints, np.ones(len(keypoints)), np.zeros(len(keypoints))])
    if keypoints.ndim != 2 or keypoints.shape[1] != 4:
        raise InputError(
            f"the keypoints of {name} must have shape (n, 4): x, y, size and angle; got {keypoints.shape}. "
            'VisualOdometry takes (n, 2) positions with mode="point"'
        )
    if not np.isfinite(keypoints).all() or (keypoints[:, 2] <= 0.0).any():
        raise InputError(f"the keypoints of {name} must be finite, with positive sizes")
    return keypoints


def _checked_descriptors(name: str, value: Array, count: int) -> Array:
    descriptors = np.asarray(value)
    if (
        descriptors.ndim != 2
        or len(descriptors) != count
        or not descriptors.size
        or descriptors.dtype.kind not in "fiub"
    ):
        raise InputError(f"{name} must have a row of numbers in descriptors for each of its {count} keypoints")
    if descriptors.dtype == np.uint8 and descriptors.shape[1] != DESCRIPTOR_LENGTH:
        raise InputError(
            f"{name} has binary descriptors, such as ORB's, and matching needs real-valued ones. "
            "Convert them with np.unpackbits(descriptors, axis=1) - 0.5"
        )
    descriptors = np.array(descriptors, np.float32, order="C")
    if not np.isfinite(descriptors).all():
        raise InputError(f"the descriptors of {name} must not hold NaN or infinity")
    is_unit = np.abs(np.linalg.norm(descriptors, axis=1) - 1.0).max() < _UNIT_TOLERANCE
    return descriptors if is_unit else _unit_rows(descriptors)


def _unit_rows(rows: Array) -> Array:
    return rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), np.float32(1e-30))


def _random_projection(width: int) -> Array:
    """(width, 128), with orthonormal rows or columns."""
    size = max(width, DESCRIPTOR_LENGTH)
    basis = np.linalg.qr(np.random.default_rng(0).normal(size=(size, min(width, DESCRIPTOR_LENGTH))))[0]
    return (basis if width >= DESCRIPTOR_LENGTH else basis.T).astype(np.float32)
