"""From a recording to pairs of frames ever further apart, and both modes' attempts on them."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from vo_app.arrays import Array
from vo_app.errors import InputError
from vo_app.evaluation.comparison import Attempt, Case, attempts_on
from vo_app.evaluation.two_view import KnownPair, try_pair
from vo_app.features.matching import match_indices, pixel_matches_of
from vo_app.geometry.camera import without_lens
from vo_app.geometry.poses import inverse, rigid
from vo_app.interrupts import interruptibly, uninterrupted
from vo_app.pipeline.first_pass.camera import with_estimated_camera
from vo_app.pipeline.inputs.source import Source, open_source
from vo_app.pipeline.runtime.observer import Observer
from vo_app.pipeline.runtime.prefetch import prefetch
from vo_app.pipeline.settings.schema import Settings
from vo_app.pipeline.warm_up import warm_up
from vo_app.robust.estimators import estimate_essential
from vo_app.sensors.view import View
from vo_app.tracking.two_view.descriptor_matcher import DescriptorMatcher
from vo_app.tracking.two_view.matcher import LEAST_PARALLAX_PX, ViewMatcher

_AGREED_DEG = 2.0
"""The modes agree on a pose if its rotation and its direction of travel both differ by fewer degrees than this."""


class Plan(NamedTuple):
    """Which pairs of frames a comparison tries, and how often."""

    distances: list[int]
    """How many frames apart the images of a pair are, in ascending order."""
    starts: int
    """The number of frames, spread evenly over the recording, at which pairs start."""
    seeds: int
    """The number of seeds that each mode tries on each pair."""


def open_for_comparison(settings: Settings, observer: Observer) -> Source:
    """Open the recording, warm up the kernels, and estimate the camera if it is not known."""
    if settings.is_live:
        raise InputError("compare needs a recording, and the input is a live camera.")
    source = open_source(settings, observer.note)
    for text in source.recording.notes:
        observer.note(text)
    interruptibly(lambda: warm_up(replace(settings, map=False)))
    if source.camera_origin:
        return source
    return with_estimated_camera(source, settings, observer)


def run_comparison(source: Source, settings: Settings, plan: Plan, observer: Observer) -> Iterator[Attempt]:
    """Yield both modes' attempts on every pair of the plan that can be compared."""
    starts = _start_indices(source, plan)
    total = len(starts) * len(plan.distances)
    compared = 0
    observer.stage(f"Comparing on {source.recording.name}", total)
    for start, views in _views_by_start(source, starts, plan.distances, settings):
        for distance in plan.distances:
            if start in views and start + distance in views:
                attempts = _attempts_on_pair(views[start], views[start + distance], distance, source, settings, plan)
                if attempts:
                    compared += 1
                yield from attempts
            observer.advance()

    no_pose = "the truth has no pose" if source.recording.truth else "the modes do not agree on the pose"
    why = f"the camera did not move, a frame is missing, or {no_pose}"
    if not compared:
        raise InputError(f"No pair of frames can be compared: in each, {why}.")
    if compared < total:
        observer.note(f"{total - compared} of {total} pairs are left out: in each, {why}.")


def _start_indices(source: Source, plan: Plan) -> list[int]:
    """The sorted indices of the frames at which pairs start. The last leaves room for the longest distance."""
    footage = source.recording.footage
    count = footage.count or sum(1 for _ in footage)
    last_start = max(count - 1 - plan.distances[-1], 0)
    evenly_spread = np.linspace(0, last_start, plan.starts).round().astype(int)
    return sorted(set(evenly_spread.tolist()))


def _views_by_start(
    source: Source, starts: list[int], distances: list[int], settings: Settings
) -> Iterator[tuple[int, dict[int, View]]]:
    """Yield each start with the readable views that its pairs need, by index, in one pass over the recording.

    Features are found between the starts, never while an attempt is timed.
    """
    frames = enumerate(source.recording.footage)
    frames_taken = 0
    views: dict[int, View] = {}
    for start in starts:
        end = start + distances[-1] + 1
        # The frames up to `end` pass only once, so those that later starts need are wanted now too.
        wanted = {first + distance for first in starts if first < end for distance in (0, *distances)}
        new_frames = {index: frame for index, frame in islice(frames, end - frames_taken) if index in wanted}
        frames_taken = end
        with closing(prefetch(new_frames.values(), source.view, settings.workers)) as queue:
            for index, prefetched in zip(new_frames, queue, strict=True):
                if prefetched.problem is None:
                    views[index] = prefetched.view
        views = {index: view for index, view in views.items() if index >= start}
        yield start, views


@uninterrupted()
def _attempts_on_pair(
    first: View, second: View, distance: int, source: Source, settings: Settings, plan: Plan
) -> list[Attempt]:
    """The attempts on a pair's filtered and unfiltered matches; none if it lacks parallax or a reference pose."""
    camera = without_lens(source.camera)
    descriptors = DescriptorMatcher(replace(settings.features, mutual=True))
    matched = ViewMatcher(camera, descriptors, settings.seed).match(first, second)
    if matched.parallax_px < LEAST_PARALLAX_PX:
        return []
    pair = KnownPair(matched.pixel_matches, camera, camera, np.eye(4))
    try_pair(pair, "essential", "sift", settings.ransac, 0)  # Untimed: it loads the kernels and fills the caches.
    pose = _true_pose(first, second, source) if source.recording.truth else _agreed_pose(pair, settings)
    if pose is None:
        return []

    filtered = pair._replace(second_from_first=pose)
    unfiltered = filtered._replace(rows=_unfiltered_matches(first, second, settings.seed))
    uniform_sampling = replace(settings.ransac, sampling="uniform")
    seeds = range(settings.seed, settings.seed + plan.seeds)
    on_filtered = attempts_on(filtered, Case("filtered", distance), settings.ransac, seeds)
    on_unfiltered = attempts_on(unfiltered, Case("unfiltered", distance), uniform_sampling, seeds)
    return on_filtered + on_unfiltered


def _unfiltered_matches(first: View, second: View, seed: int) -> Array:
    """The (n, 8) pixel matches of the first view's features with their nearest neighbours, in random order."""
    nearest = match_indices(first.features, second.features, 1.0, only_mutual=False)
    shuffled = np.random.default_rng(seed).permutation(nearest)
    return pixel_matches_of(first.features.keypoints, second.features.keypoints, shuffled)


def _true_pose(first: View, second: View, source: Source) -> Array | None:
    """The true (4, 4) `second_from_first`. None if the truth lacks either view, or has both in one place."""
    truth = source.recording.truth
    assert truth is not None
    world_from_first = truth.world_from_camera(first.number, first.time_s)
    world_from_second = truth.world_from_camera(second.number, second.time_s)
    if world_from_first is None or world_from_second is None:
        return None
    if np.array_equal(world_from_first[:3, 3], world_from_second[:3, 3]):
        return None
    return inverse(world_from_second) @ world_from_first


def _agreed_pose(pair: KnownPair, settings: Settings) -> Array | None:
    """The (4, 4) `second_from_first` that point mode finds on the filtered matches, if sift mode agrees with it."""
    seed = settings.seed - 1  # No attempt has this seed.
    by_points = estimate_essential(pair.rows, pair.first, **settings.ransac.as_keywords("point", seed))
    if not by_points.success or by_points.R is None or by_points.t is None:
        return None
    pose = rigid(by_points.R, by_points.t)
    by_sift = try_pair(pair._replace(second_from_first=pose), "essential", "sift", settings.ransac, seed)
    difference_deg = max(by_sift.rotation_deg, by_sift.translation_deg)
    return pose if difference_deg < _AGREED_DEG else None
