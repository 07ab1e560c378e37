"""From a recording to pairs of frames ever further apart, and both modes' attempts on them."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from vo_app.arrays import Array
from vo_app.errors import InputError
from vo_app.evaluation.comparison import FILTERS, Attempt, Case, attempts_on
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


class Plan(NamedTuple):
    distances: list[int]
    starts: int
    seeds: int


def opened(settings: Settings, observer: Observer) -> Source:
    if settings.is_live:
        raise InputError("compare needs a recording, and the input is a live camera.")
    source = open_source(settings, observer.note)
    for text in source.recording.notes:
        observer.note(text)
    interruptibly(lambda: warm_up(replace(settings, map=False)))
    return source if source.camera_origin else with_estimated_camera(source, settings, observer)


def compared(source: Source, settings: Settings, plan: Plan, observer: Observer) -> Iterator[Attempt]:
    """Features are found between the starts, never while an attempt is timed."""
    count = source.recording.footage.count or sum(1 for _ in source.recording.footage)
    last = max(count - 1 - plan.distances[-1], 0)
    starts = sorted(set(np.linspace(0, last, plan.starts).round().astype(int).tolist()))
    frames, views, seen, done = enumerate(source.recording.footage), dict[int, View](), 0, 0
    observer.stage(f"Comparing on {source.recording.name}", total := len(starts) * len(plan.distances))
    for start in starts:
        end = start + plan.distances[-1] + 1
        wanted = {first + distance for first in starts if first < end for distance in (0, *plan.distances)}
        fresh = {index: frame for index, frame in islice(frames, end - seen) if index in wanted}
        with closing(prefetch(fresh.values(), source.view, settings.workers)) as found:
            views |= {index: one.view for index, one in zip(fresh, found, strict=True) if one.problem is None}
        views, seen = {index: view for index, view in views.items() if index >= start}, end
        for distance in plan.distances:
            if start in views and start + distance in views:
                attempts = _on_pair(views[start], views[start + distance], distance, source, settings, plan)
                done += bool(attempts)
                yield from attempts
            observer.advance()
    no_pose = "the truth has no pose" if source.recording.truth else "the modes do not agree on the pose"
    why = f"the camera did not move, a frame is missing, or {no_pose}"
    if not done:
        raise InputError(f"No pair of frames can be compared: in each, {why}.")
    if done < total:
        observer.note(f"{total - done} of {total} pairs are left out: in each, {why}.")


@uninterrupted()
def _on_pair(first: View, second: View, distance: int, source: Source, settings: Settings, plan: Plan) -> list[Attempt]:
    camera = without_lens(source.camera)
    descriptors = DescriptorMatcher(replace(settings.features, mutual=True))
    matched = ViewMatcher(camera, descriptors, settings.seed).match(first, second)
    if matched.parallax_px < LEAST_PARALLAX_PX:
        return []
    pair = KnownPair(matched.pixel_matches, camera, camera, np.eye(4))
    try_pair(pair, "essential", "sift", settings.ransac, 0)  # Untimed: it loads the kernels and fills the caches.
    if (pose := _true_pose(first, second, source) if source.recording.truth else _agreed_pose(pair, settings)) is None:
        return []
    every = match_indices(first.features, second.features, 1.0, only_mutual=False)
    shuffled = np.random.default_rng(settings.seed).permutation(every)
    rows = pair.rows, pixel_matches_of(first.features.keypoints, second.features.keypoints, shuffled)
    options = settings.ransac, replace(settings.ransac, sampling="uniform")
    seeds = range(settings.seed, settings.seed + plan.seeds)
    return [
        attempt
        for name, matches, rules in zip(FILTERS, rows, options, strict=True)
        for attempt in attempts_on(KnownPair(matches, camera, camera, pose), Case(name, distance), rules, seeds)
    ]


def _true_pose(first: View, second: View, source: Source) -> Array | None:
    assert source.recording.truth is not None
    start, end = (source.recording.truth.world_from_camera(view.number, view.time_s) for view in (first, second))
    return None if start is None or end is None or (start == end)[:3, 3].all() else inverse(end) @ start


def _agreed_pose(pair: KnownPair, settings: Settings) -> Array | None:
    """On the filtered matches, with a seed that no attempt has."""
    seed = settings.seed - 1
    found = estimate_essential(pair.rows, pair.first, **settings.ransac.as_keywords("point", seed))
    if not found.success or found.R is None or found.t is None:
        return None
    pose = rigid(found.R, found.t)
    other = try_pair(pair._replace(second_from_first=pose), "essential", "sift", settings.ransac, seed)
    return pose if max(other.rotation_deg, other.translation_deg) < _AGREED_DEG else None
