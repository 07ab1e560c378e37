"""The adjustment of everything, at the end."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from math import inf
from typing import NamedTuple

import numpy as np

from vo_app.arrays import Array
from vo_app.geometry.camera import Camera
from vo_app.geometry.poses import inverse
from vo_app.mapping.adjustment.anchors import NO_ANCHORS, Anchors
from vo_app.mapping.adjustment.bundle import Bundle, Options
from vo_app.mapping.adjustment.lengths import NO_LENGTHS
from vo_app.mapping.adjustment.selection import Selection
from vo_app.mapping.adjustment.window import OUTLIER_PX
from vo_app.mapping.gps import Track, lay_on
from vo_app.mapping.lens import CALIBRATED, Doubt, lens_prior
from vo_app.mapping.map import Map
from vo_app.mapping.shutter import Readout, Shutter
from vo_app.mapping.trajectory import Trajectory

_PER_KEYFRAME, _AT_LEAST = 150, 4000
"""Only a keyframe's longest tracks move it. Short ones hide wrong matches, and bias the lens.
A small map has so many in all, as there noise matters more."""
_MOST_STEPS, _TOLERANCE = 20, 1e-4
_SCALE_PX, _DAMPING = 0.8, 1e-10
_LANDMARK_STEPS, _LANDMARK_SCALE_PX = 2, 4.0
_LANDMARKS_AT_ONCE = 50_000
_GPS_ROUNDS = 2
"""The first takes out the drift, which leaves the fixes' own errors to be seen."""


class Aids(NamedTuple):
    """What is known beside the images and the step lengths."""

    doubt: Doubt = CALIBRATED
    readout_s: float | None = None
    """None if it is to be estimated."""
    track: Track | None = None


@dataclass
class FinalAdjustment:
    world: Map
    trajectory: Trajectory
    camera: Camera
    aids: Aids
    readout: Readout | None = None
    focal_deviation: float = inf
    """As a share of it, once known."""
    error_px: float | None = None
    """The mean reprojection error, once known."""
    anchored: bool = False
    """Whether the GPS has given the map its unit."""

    def steps(self) -> Iterator[None]:
        """Adjust keyframes, landmarks and the camera. It pauses after each step, with the map whole."""
        world, aids = self.world, self.aids
        chosen = world.longest_tracks(max(_PER_KEYFRAME, _AT_LEAST // max(len(world.keyframes), 1)))
        if not chosen.any():
            return
        shutter, few = Shutter(world, self.trajectory, self.camera), world.longest_tracks(_PER_KEYFRAME)
        for settled in (False, True):  # A shutter's correction improves the velocities that it rests on.
            testing = Options(_SCALE_PX, _DAMPING, lens_prior(self.camera, 0, aids.doubt))
            if readout := shutter.estimate(few, testing, aids.readout_s, settled):
                shutter.correct(readout, settled)
                self.readout = readout
            last = settled or readout is None
            yield from self._adjust(chosen, OUTLIER_PX if last else inf)
            if last:
                break
        for _ in range(_GPS_ROUNDS if aids.track else 0):
            if len((anchors := self.lay_on_the_track()).cameras):
                yield from self._adjust(chosen, OUTLIER_PX, anchors)

    def lay_on_the_track(self) -> Anchors:
        anchors = lay_on(self.world, self.trajectory, self.aids.track) if self.aids.track else NO_ANCHORS
        self.anchored |= len(anchors.cameras) > 0
        return anchors

    def _adjust(self, chosen: Array, limit_px: float, anchors: Anchors = NO_ANCHORS) -> Iterator[None]:
        world, keyframes, ends = self.world, self.world.keyframes, self.world.links.ends
        segments, origin, before = keyframes.segment, keyframes.pose[0].copy(), world.landmarks.point[:, 3].copy()
        gaps = ends[(segments[ends[:, 0]] != segments[ends[:, 1]]) & ~np.isin(ends[:, 1], segments[anchors.cameras])]
        across, chosen = (
            inverse(keyframes.pose[gaps[:, 0]]) @ keyframes.pose[gaps[:, 1]],
            chosen & np.isfinite(world.landmarks.deviation),
        )
        selection = Selection(
            world, np.arange(len(keyframes)), np.flatnonzero(chosen), np.arange(len(ends)), anchors=anchors
        )
        bundle = selection.bundle
        yield from _converge(bundle, Options(_SCALE_PX, _DAMPING)) if len(anchors.cameras) else self._with_lens(bundle)
        selection.put_back(limit_px)
        errors_px = np.sqrt(bundle.squared_errors()) / bundle.weights()
        self.error_px = (
            float(errors_px[alive].mean())
            if (alive := world.observations.alive[selection.rows] & np.isfinite(errors_px)).any()
            else None
        )
        del selection, bundle
        others = np.flatnonzero(~chosen & np.isfinite(world.landmarks.deviation))
        _follow_the_unit(world, chosen, others, before)
        _keep_the_gaps(world, gaps, across)
        world.carry_all(origin @ inverse(keyframes.pose[0]))
        keyframes.pose[0] = origin  # Without the rounding.
        for start in range(0, len(others), _LANDMARKS_AT_ONCE):
            yield
            selection = Selection(world, others[:0], others[start : start + _LANDMARKS_AT_ONCE], others[:0])
            list(islice(selection.bundle.steps(Options(_LANDMARK_SCALE_PX, _DAMPING)), _LANDMARK_STEPS))
            selection.put_back(limit_px)

    def _with_lens(self, bundle: Bundle) -> Iterator[None]:
        """The lens comes from the images alone: lengths, which may be the truth's, only count once it is fixed."""
        start, lengths, bundle.lengths = bundle.state, bundle.lengths, NO_LENGTHS
        prior = lens_prior(self.camera, len(bundle.tracks.cameras), self.aids.doubt)
        yield from _converge(bundle, Options(_SCALE_PX, _DAMPING, prior))
        self.focal_deviation = float(np.sqrt(prior.weight * bundle.lens_covariance[0, 0]) / bundle.state.lens[0])
        if len(lengths.values):
            bundle.state, bundle.lengths = start._replace(lens=bundle.state.lens), lengths
            yield from _converge(bundle, Options(_SCALE_PX, _DAMPING))


def _converge(bundle: Bundle, options: Options) -> Iterator[None]:
    for at_stake in islice(bundle.steps(options), _MOST_STEPS):
        yield
        if at_stake < _TOLERANCE:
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
