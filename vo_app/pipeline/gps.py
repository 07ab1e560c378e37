"""A run's GPS: finding it, and what becomes of it at the end."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from vo_app.arrays import Array
from vo_app.datasets.recording import Recording
from vo_app.errors import InputError
from vo_app.evaluation.results import Earth
from vo_app.formats.gps.fixes import Fixes
from vo_app.formats.gps.reader import read_fixes
from vo_app.formats.logs.speeds import Speeds
from vo_app.geometry.georeference import at_times, georeference, likely_up
from vo_app.geometry.poses import inverse, transform
from vo_app.mapping.gps import Track
from vo_app.pipeline.clocks import OTHER_CLOCK_S, offset_s
from vo_app.pipeline.settings import Settings

_INTERVAL_S = 0.95
"""A receiver's errors change slowly, so more fixes than one a second tell nothing new."""
_SPEED_SPAN, _SPEED_MEDIAN = 2, 7
"""In fixes."""
_LONG_GAP_S = 5.0
_USUAL_ERROR_M, _VAGUE = 1.0, 0.05


class Gps(NamedTuple):
    fixes: Fixes
    track: Track
    epoch_s: float
    """The log's own time at 0 on the frames' clock."""


def find_gps(settings: Settings, recording: Recording, note: Callable[[str], None]) -> Gps | None:
    """That of `--gps`, or else what came with the frames. A fault in the latter only costs the GPS."""
    notes, shift_s = list[str](), 0.0
    if settings.gps is not None:
        read = recording.topics.fixes if recording.topics and not settings.gps.exists() else read_fixes
        fixes = read(settings.gps, notes)
        span_s = float(fixes.times_s[0]), float(fixes.times_s[-1])
        shift_s = offset_s(settings.gps, span_s, next(iter(recording.footage)), notes.append, OTHER_CLOCK_S)
    else:
        try:
            if recording.gps is None or (found := recording.gps(notes)) is None:
                return None
        except InputError as error:
            note(f"{error} The run goes on without GPS.")
            return None
        fixes = found
    heights = "" if fixes.has_heights else " It has no heights, so the path is taken to be about level."
    for text in (f"GPS: {len(fixes.times_s)} fixes from {fixes.source}.{heights}", *notes):
        note(text)
    return Gps(fixes, track_of(fixes, shift_s), -shift_s)


def track_of(fixes: Fixes, shift_s: float) -> Track:
    kept = [0]
    for k, time_s in enumerate(fixes.times_s):
        kept += [k] if time_s >= fixes.times_s[kept[-1]] + _INTERVAL_S else []
    kept = kept if len(kept) >= _SPEED_MEDIAN else list(range(0, len(fixes.times_s), 1 + len(fixes.times_s) // 30))
    return Track(fixes.times_s[kept] + shift_s, fixes.local()[kept])


def speeds_of(track: Track) -> Speeds:
    """For a run without a map. They are taken over several fixes, and a median hides a bad one."""
    rows, places = np.arange(len(track.times_s)), np.nan_to_num(track.places) * (1.0, 1.0, 0.0)
    before, after = (np.clip(rows + shift, 0, rows[-1]) for shift in (-_SPEED_SPAN, _SPEED_SPAN))
    spans_s = np.maximum(track.times_s[after] - track.times_s[before], 1e-3)
    speeds = np.pad(np.linalg.norm(places[after] - places[before], axis=1) / spans_s, _SPEED_MEDIAN // 2, "reflect")
    return Speeds(track.times_s, np.median(np.lib.stride_tricks.sliding_window_view(speeds, _SPEED_MEDIAN), axis=1))


def on_earth(gps: Gps, poses: Array, times_s: Array, metric: bool, note: Callable[[str], None]) -> Earth | None:
    """Where a path lies; None if the fixes cannot tell."""
    during = (gps.track.times_s >= times_s.min()) & (gps.track.times_s <= times_s.max())
    fixed_s, places = gps.track.times_s[during], gps.track.places[during]
    positions = at_times(times_s, poses[:, :3, 3], fixed_s)
    if (fit := georeference(positions, places, likely_up(poses), 1.0 if metric else None)) is None:
        note(
            f"The path is too short for its GPS, or does not follow it: the {len(places)} fixes during the frames "
            "cannot give it a size or a heading. No track.gpx is written."
        )
        return None
    share = max(fit.error_m, _USUAL_ERROR_M) / fit.spread_m / np.sqrt(min(fit.inliers.sum(), 8))
    for text in _findings(fixed_s[fit.inliers], times_s, int((~fit.inliers).sum()), fit.error_m, float(share)):
        note(text)
    local, world_from_earth = (
        transform(fit.earth_from_world, fit.scale * poses[:, :3, 3]),
        inverse(fit.earth_from_world),
    )
    fixes = transform(world_from_earth, np.nan_to_num(places)) / fit.scale
    north, up = world_from_earth[:3, 1], world_from_earth[:3, 2]
    return Earth(gps.fixes.on_earth(local), gps.fixes.has_heights, times_s + gps.epoch_s, fixes, north, up)


def _findings(fixed_s: Array, times_s: Array, bad: int, error_m: float, share: float) -> Iterator[str]:
    left_out = f"; left out for lying far off: {bad}" if bad else ""
    yield f"The path lies a median of {error_m:.1f} m from its {len(fixed_s)} GPS fixes{left_out}."
    gap_s = np.diff(np.r_[times_s.min(), fixed_s, times_s.max()]).max()
    if gap_s > max(_LONG_GAP_S, 3.0 * np.median(np.abs(np.diff(times_s)))):
        yield f"The GPS has a gap of {gap_s:.0f} s, which the images alone bridge."
    if share > _VAGUE:
        yield (
            f"The path is short for GPS, so what that says of its size may be off by {share:.0%}, and of its heading "
            f"by {np.degrees(share):.0f} degrees."
        )
