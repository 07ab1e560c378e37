"""Keyframes are neighbours if they observe the same landmarks (Mur-Artal, Montiel and Tardos 2015)."""

from typing import NamedTuple

import numpy as np

from vo_app.arrays import Array, Mask
from vo_app.atlas.atlas import Atlas
from vo_app.atlas.table import among, distinct

_LOCAL_KEYFRAMES = 12
"""A local map has the landmarks of so many covisible keyframes."""
_ENOUGH_LONG_TRACKS = 25
"""A keyframe with fewer landmarks that three keyframes see also gets those that only two see."""
_HASH = np.uint32(2654435761)
"""Knuth's multiplicative hash. It breaks ties between landmarks; by their rows, the picture's top would always win."""


class Observers(NamedTuple):
    """The keyframes that observe any of some landmarks, from the one that sees the most down."""

    keyframes: Array
    counts: Array
    """How many of the landmarks each sees."""


def observers_of(atlas: Atlas, landmarks: Array) -> Observers:
    """The keyframes that are covisible with a view of these landmarks. Of two that see as many, the newer is first."""
    counts = np.bincount(atlas.observations.keyframe[atlas.observations_of_landmarks(landmarks)])
    keyframes = np.flatnonzero(counts)
    keyframes = keyframes[np.argsort(counts[keyframes], kind="stable")[::-1]]
    return Observers(keyframes, counts[keyframes])


def local_landmarks(atlas: Atlas, landmarks: Array) -> Array:
    """These landmarks, and all those of the keyframes that see the most of them; sorted."""
    neighbours = observers_of(atlas, landmarks).keyframes[:_LOCAL_KEYFRAMES]
    return distinct(np.append(landmarks, atlas.landmarks_in_keyframes(neighbours)))


def covisibility_window(atlas: Atlas, keyframe: int, size: int) -> Array:
    """Up to `size` keyframes that covisibility connects to this one, itself included; sorted.

    Those among its `size` predecessors come first, since they have been adjusted least. Ranked by shared landmarks
    alone, a keyframe at a narrow place, such as a doorway, would be fixed before it has settled.
    """
    recent = _grown(atlas, np.array([keyframe]), size, oldest=keyframe - size + 1)
    return np.sort(_grown(atlas, recent, size, oldest=0))


def longest_tracks(atlas: Atlas, per_keyframe: int) -> Mask:
    """The landmarks that are among the `per_keyframe` most often observed of any keyframe's.

    Two views cannot expose a wrong match along its epipolar line, so a landmark needs three, unless those are few.
    """
    observations = atlas.observations
    keyframes = observations.keyframe[observations.alive]
    landmarks = observations.landmark[observations.alive]
    track_lengths = np.bincount(landmarks, minlength=len(atlas.landmarks))

    order = np.lexsort((landmarks.astype(np.uint32) * _HASH, -track_lengths[landmarks], keyframes))
    keyframes = keyframes[order]
    landmarks = landmarks[order]
    ranks = np.arange(len(order)) - np.searchsorted(keyframes, keyframes)
    longest = np.zeros(len(track_lengths), bool)
    longest[landmarks[ranks < per_keyframe]] = True

    long_enough = longest & (track_lengths > 2)
    is_poor = np.bincount(keyframes[long_enough[landmarks]], minlength=len(atlas.keyframes)) < _ENOUGH_LONG_TRACKS
    long_enough[landmarks[is_poor[keyframes]]] = True
    return longest & long_enough & (track_lengths >= 2)


def _grown(atlas: Atlas, window: Array, size: int, oldest: int) -> Array:
    """The window with the keyframes from `oldest` on that share the most with it, and then theirs, up to `size`."""
    frontier = window
    while len(window) < size and len(frontier):
        neighbours = observers_of(atlas, atlas.landmarks_in_keyframes(frontier)).keyframes
        frontier = neighbours[(neighbours >= oldest) & ~among(neighbours, window)][: size - len(window)]
        window = np.append(window, frontier)
    return window
