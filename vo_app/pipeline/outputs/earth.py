"""Places a finished path on the earth by its GPS fixes, and says how well they agree."""

from collections.abc import Callable, Iterator

import numpy as np

from vo_app.arrays import Array
from vo_app.evaluation.results import Earth
from vo_app.geometry.georeference import Georeference, at_times, georeference, likely_up
from vo_app.geometry.lie import Similarity
from vo_app.pipeline.inputs.gps import GpsLog

_LONG_GAP_S = 5.0
"""A longer time without a fix is worth a note, unless the frames themselves are about that far apart."""
_USUAL_ERROR_M = 1.0
"""Fixes are never taken to be better than this."""
_INDEPENDENT_FIXES = 8
"""A receiver's errors change slowly, so a short path has no more independent fixes than this."""
_VAGUE_SHARE = 0.05
"""A scale that is less certain than this is worth a note."""


def place_on_earth(
    gps: GpsLog, poses: Array, times_s: Array, is_metric: bool, note: Callable[[str], None]
) -> Earth | None:
    """Where a path of (n, 4, 4) poses lies; None if the fixes cannot tell."""
    is_during = (gps.track.times_s >= times_s.min()) & (gps.track.times_s <= times_s.max())
    fix_times_s = gps.track.times_s[is_during]
    fix_positions = gps.track.positions[is_during]
    camera_positions = at_times(times_s, poses[:, :3, 3], fix_times_s)
    fit = georeference(camera_positions, fix_positions, likely_up(poses), 1.0 if is_metric else None)
    if fit is None:
        note(
            f"The path is too short for its GPS, or does not follow it: the {len(fix_positions)} fixes during the "
            "frames cannot give it a size or a heading. No track.gpx is written."
        )
        return None
    for text in _notes(fit, fix_times_s[fit.inliers], times_s):
        note(text)
    earth_from_world = Similarity(fit.scale, fit.earth_from_world)
    world_from_earth = earth_from_world.inverse()
    return Earth(
        places=gps.fixes.on_earth(earth_from_world.transform_points(poses[:, :3, 3])),
        has_heights=gps.fixes.has_heights,
        times_s=times_s + gps.epoch_s,
        fixes=world_from_earth.transform_points(np.nan_to_num(fix_positions)),
        north=world_from_earth.rotation[:, 1],
        up=world_from_earth.rotation[:, 2],
    )


def _notes(fit: Georeference, inlier_times_s: Array, times_s: Array) -> Iterator[str]:
    outliers = int(np.count_nonzero(~fit.inliers))
    left_out = f"; left out for lying far off: {outliers}" if outliers else ""
    yield f"The path lies a median of {fit.error_m:.1f} m from its {len(inlier_times_s)} GPS fixes{left_out}."

    gap_s = np.diff(np.r_[times_s.min(), inlier_times_s, times_s.max()]).max()
    if gap_s > max(_LONG_GAP_S, 3.0 * np.median(np.abs(np.diff(times_s)))):
        yield f"The GPS has a gap of {gap_s:.0f} s, which the images alone bridge."

    independent = min(len(inlier_times_s), _INDEPENDENT_FIXES)
    relative_sigma = max(fit.error_m, _USUAL_ERROR_M) / fit.spread_m / np.sqrt(independent)
    if relative_sigma > _VAGUE_SHARE:
        yield (
            f"The path is short for GPS, so what that says of its size may be off by {relative_sigma:.0%}, and of its "
            f"heading by {np.degrees(relative_sigma):.0f} degrees."
        )
