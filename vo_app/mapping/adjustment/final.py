"""The adjustment of everything, at the end."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from vo_app.arrays import Array
from vo_app.geometry.camera import Camera
from vo_app.geometry.poses import inverse
from vo_app.mapping.adjustment.bundle import Bundle, Options
from vo_app.mapping.adjustment.lengths import NO_LENGTHS
from vo_app.mapping.adjustment.selection import Selection
from vo_app.mapping.adjustment.window import OUTLIER_PX
from vo_app.mapping.lens import lens_prior
from vo_app.mapping.map import Map

_PER_KEYFRAME, _AT_LEAST = 150, 4000
"""Only a keyframe's longest tracks move it. Short ones hide wrong matches, and bias the lens.
A small map has so many in all, as there noise matters more."""
_MOST_STEPS, _TOLERANCE = 20, 1e-4
_SCALE_PX, _DAMPING = 0.8, 1e-10
_LANDMARK_STEPS, _LANDMARK_SCALE_PX = 2, 4.0
_LANDMARKS_AT_ONCE = 50_000


def adjust_all(world: Map, camera: Camera) -> Iterator[None]:
    """Adjust keyframes, landmarks and the lens. It pauses after each step, and the map is whole at every pause."""
    keyframes = world.keyframes
    chosen = world.longest_tracks(max(_PER_KEYFRAME, _AT_LEAST // max(len(keyframes), 1)))
    if not chosen.any():
        return
    gaps = world.links.ends[keyframes.segment[world.links.ends[:, 0]] != keyframes.segment[world.links.ends[:, 1]]]
    across, before = (
        inverse(keyframes.pose[gaps[:, 0]]) @ keyframes.pose[gaps[:, 1]],
        world.landmarks.point[:, 3].copy(),
    )
    selection = Selection(world, np.arange(len(keyframes)), np.flatnonzero(chosen), np.arange(len(world.links)))
    yield from _with_lens(selection.bundle, camera)
    selection.put_back(OUTLIER_PX)
    del selection
    others = np.flatnonzero(~chosen & np.isfinite(world.landmarks.deviation))
    _follow_the_unit(world, chosen, others, before)
    _keep_the_gaps(world, gaps, across)
    for start in range(0, len(others), _LANDMARKS_AT_ONCE):
        yield
        selection = Selection(world, others[:0], others[start : start + _LANDMARKS_AT_ONCE], others[:0])
        for _ in islice(selection.bundle.steps(Options(_LANDMARK_SCALE_PX, _DAMPING)), _LANDMARK_STEPS):
            pass
        selection.put_back(OUTLIER_PX)


def _with_lens(bundle: Bundle, camera: Camera) -> Iterator[None]:
    """The lens comes from the images alone: lengths, which may be the ground truth's, only count once it is fixed."""
    start, lengths, bundle.lengths = bundle.state, bundle.lengths, NO_LENGTHS
    yield from _converge(bundle, Options(_SCALE_PX, _DAMPING, lens_prior(camera, len(bundle.tracks.cameras))))
    if len(lengths.values):
        bundle.state, bundle.lengths = start._replace(lens=bundle.state.lens), lengths
        yield from _converge(bundle, Options(_SCALE_PX, _DAMPING))


def _converge(bundle: Bundle, options: Options) -> Iterator[None]:
    for saved in islice(bundle.steps(options), _MOST_STEPS):
        yield
        if saved < _TOLERANCE:
            return


def _follow_the_unit(world: Map, chosen: Array, others: Array, before: Array) -> None:
    """Scale each keyframe's depth, and the landmarks that were left out, as its adjusted landmarks were scaled."""
    seen, inverse_depths, size = world.observations, world.landmarks.point[:, 3], len(world.keyframes)
    rows = np.flatnonzero(seen.alive & (chosen & world.has_depth(np.arange(len(chosen))))[seen.landmark])
    logs = np.log(before[seen.landmark[rows]] / inverse_depths[seen.landmark[rows]])
    growths = np.exp(
        np.bincount(seen.keyframe[rows], logs, size) / np.maximum(np.bincount(seen.keyframe[rows], None, size), 1)
    )
    world.keyframes.depth[:] *= growths
    inverse_depths[others] /= growths[world.landmarks.host[others]]


def _keep_the_gaps(world: Map, gaps: Array, across: Array) -> None:
    """Put each segment back where it was guessed to lie, as seen from the keyframe before it."""
    for (before, after), guess in zip(gaps, across, strict=True):
        if world.keyframes.segment[after] == after:
            move = world.keyframes.pose[before] @ guess @ inverse(world.keyframes.pose[after])
            world.carry_segment(after, 1.0, move[:3, :3], move[:3, 3])
