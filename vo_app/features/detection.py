"""Detects the SIFT features of an image, with our own detector or OpenCV's."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Literal, NamedTuple

import cv2
import numpy as np
from numpy.typing import ArrayLike

from vo_app.arrays import Array, Image, Mask, rows_of, starts_of_runs
from vo_app.errors import require, require_choice
from vo_app.features import scale_space
from vo_app.features.description import DESCRIPTOR_LENGTH, MOST_ANGLES, describe
from vo_app.features.extrema import RESPONSE, find_extrema
from vo_app.interrupts import uninterrupted

Detector = Literal["native", "opencv"]

SIGMA = 1.2
"""The first layer's blur in pixels. Lowe's 1.6 is for a doubled image; a little less wins back its finest features."""
LEAST_RESPONSE = 1.0
"""The least response of a keypoint, in grey levels.

It is just clear of sensor noise. It is the limit on their number that keeps features strong.
"""
_FAINT_RESPONSE = 0.4
"""The least response of a faint keypoint, in grey levels. Those may be noise, but bare walls have too few others."""
_GRID_CELLS = 100
"""The approximate number of cells in the grid that spreads keypoints over the image."""
_RANK_EXPONENT = 0.3
"""An extremum's priority is its response over this power of its rank within its cell of the grid."""


class Features(NamedTuple):
    """The SIFT features of one image."""

    keypoints: Array
    """(n, 4): x, y and size in pixels, and the angle in radians; otherwise as in OpenCV's KeyPoint."""
    descriptors: Array
    """(n, 128) float32, in OpenCV's order, as RootSIFT (Arandjelovic and Zisserman 2012): of unit length."""


@dataclass(frozen=True)
class FeatureOptions:
    """The settings of detection and matching. They are checked on construction."""

    detector: Detector = "native"
    """Our own SIFT, or OpenCV's."""
    max_features: int = 1200
    """Keypoints kept per image. One with two orientations gives two features."""
    ratio: float = 0.8
    """A match's descriptor distance is below this share of the second best."""
    mutual: bool = True
    """Whether each of a match's features must be the other's nearest."""

    def __post_init__(self) -> None:
        require_choice("detector", self.detector, Detector)
        require(
            "max_features",
            self.max_features,
            "a whole number from 1 to 100000",
            lambda n: isinstance(n, Integral) and 1 <= int(n) <= 100_000,
        )
        require("ratio", self.ratio, "above 0 and at most 1", lambda x: 0.0 < x <= 1.0)


@uninterrupted()
def detect(
    image: ArrayLike, max_features: int = 4000, *, detector: Detector = "native", mask: ArrayLike | None = None
) -> Features:
    """The SIFT features of an 8-bit grey, BGR or BGRA image, spread over it.

    `mask` has the image's height and width, and is zero where no feature is wanted.
    """
    FeatureOptions(detector, max_features)  # Checks the arguments as they were given.
    grey = as_grey(image)
    allowed = None if mask is None else np.asarray(mask) != 0
    if allowed is not None and allowed.shape != grey.shape:
        raise ValueError(f"mask must have the image's shape {grey.shape}; got {allowed.shape}")
    return find_features(grey, FeatureOptions(detector, int(max_features)), allowed)


def find_features(grey: Image, options: FeatureOptions, allowed: Mask | None, at_least: int = 0) -> Features:
    """Like `detect`, for checked arguments. Our detector adds faint keypoints to reach `at_least`, if it can."""
    if options.detector == "native":
        return _detect_natively(grey, options.max_features, allowed, at_least)
    return _detect_with_opencv(grey, options.max_features, allowed)


def as_grey(image: ArrayLike) -> Image:
    """An 8-bit grey, BGR or BGRA image as a (height, width) grey one. Raises ValueError for anything else."""
    array = np.asarray(image)
    channels = array.shape[2] if array.ndim == 3 else 1
    if array.dtype != np.uint8 or array.ndim not in (2, 3) or channels not in (1, 3, 4) or not array.size:
        raise ValueError(f"image must be uint8 grey, BGR or BGRA; got {array.dtype} of shape {array.shape}")
    if channels == 1:
        return array.reshape(array.shape[:2])
    return np.asarray(cv2.cvtColor(array, cv2.COLOR_BGR2GRAY))


def keypoint_table(keypoints: Sequence[cv2.KeyPoint]) -> Array:
    """OpenCV's keypoints as (n, 4) rows of x, y and size in pixels, and the angle in radians."""
    table = np.array([(*k.pt, k.size, k.angle) for k in keypoints], float).reshape(-1, 4)
    table[:, 3] = np.radians(table[:, 3])
    return table


def _detect_natively(image: Image, max_features: int, allowed: Mask | None, at_least: int) -> Features:
    """Find the extrema of every octave, choose among them, and describe only those chosen."""
    octaves = scale_space.build(image, SIGMA)
    if not octaves:
        return Features(np.empty((0, 4)), np.empty((0, DESCRIPTOR_LENGTH), np.float32))
    least_response = _FAINT_RESPONSE if at_least else LEAST_RESPONSE
    per_octave = [_without_duplicates(find_extrema(octave, least_response)) for octave in octaves]
    extrema = np.concatenate(per_octave)
    octave_numbers = np.repeat(np.arange(len(per_octave)), [len(part) for part in per_octave])
    pixels = np.rint(extrema[:, :2] * 2.0 ** octave_numbers[:, None]).astype(int)

    eligible = np.arange(len(pixels)) if allowed is None else np.flatnonzero(allowed[pixels[:, 1], pixels[:, 0]])
    if len(eligible) > at_least > 0:
        eligible = eligible[_strong_or_needed(extrema[eligible, RESPONSE], at_least)]
    kept = eligible[_spread(rows_of(pixels, eligible), extrema[eligible, RESPONSE], image.shape, max_features)]
    return _described(octaves, rows_of(extrema, kept), octave_numbers[kept])


def _without_duplicates(extrema: Array) -> Array:
    """One extremum per position. Two starts can settle on one peak, and would fail each other's ratio test."""
    positions = extrema.view(np.int64)[:, 0]  # The float32 x and y as one key.
    order = np.argsort(positions)
    return rows_of(extrema, order[starts_of_runs(positions[order])])


def _strong_or_needed(responses: Array, at_least: int) -> Mask:
    """The extrema of the usual strength, and the strongest faint ones that it takes to reach `at_least`."""
    weakest_needed = -np.partition(-responses, at_least)[at_least]
    return responses >= min(LEAST_RESPONSE, weakest_needed)


def _spread(pixels: Array, responses: Array, shape: tuple[int, ...], most: int) -> Array:
    """The sorted indices of up to `most` strong extrema at (n, 2) pixels, with crowded places held back."""
    if len(pixels) <= most:
        return np.arange(len(pixels))
    height, width = shape
    cell_side = int(np.sqrt(height * width / _GRID_CELLS)) + 1
    cells_per_row = width // cell_side + 1
    cells = pixels[:, 1] // cell_side * cells_per_row + pixels[:, 0] // cell_side
    order = np.argsort(cells + 1.0 / (2.0 + responses))  # By cell, and within it strongest first.
    counts = np.bincount(cells)
    cell_starts = np.cumsum(counts) - counts
    ranks = np.arange(len(order)) - np.repeat(cell_starts, counts)
    priority = responses[order] / (1.0 + ranks) ** _RANK_EXPONENT
    return np.sort(order[np.argpartition(-priority, most)[:most]])


def _described(octaves: list[scale_space.Octave], extrema: Array, octave_numbers: Array) -> Features:
    """The features of (n, 4) extrema, each in the pixels of the octave that `octave_numbers` gives."""
    keypoints = np.empty((MOST_ANGLES * len(extrema), 4))
    descriptors = np.empty((len(keypoints), DESCRIPTOR_LENGTH), np.float32)
    total = 0
    for number, octave in enumerate(octaves):
        in_octave = extrema.compress(octave_numbers == number, axis=0)
        count = describe(octave, in_octave, SIGMA, keypoints[total:], descriptors[total:])
        keypoints[total : total + count, :3] *= 2.0**number
        total += count
    return Features(keypoints[:total], descriptors[:total])


def _detect_with_opencv(image: Image, max_features: int, allowed: Mask | None) -> Features:
    """OpenCV's SIFT features, with their descriptors turned into RootSIFT."""
    sift = cv2.SIFT.create(max_features, enable_precise_upscale=True)  # Else it is off by a quarter pixel.
    mask = None if allowed is None else allowed.view(np.uint8)
    keypoints, descriptors = sift.detectAndCompute(image, mask)
    if descriptors is None:
        descriptors = np.empty((0, DESCRIPTOR_LENGTH), np.float32)
    shares = descriptors / np.maximum(descriptors.sum(axis=1, keepdims=True), 1e-12)
    return Features(keypoint_table(keypoints), np.sqrt(shares))
