"""Brings an atlas to metres by GPS fixes, and makes them priors on the keyframes' positions."""

from typing import NamedTuple

import numpy as np

from vo_app.arrays import Array
from vo_app.atlas.atlas import Atlas
from vo_app.atlas.frame_log import FrameLog
from vo_app.atlas.table import NONE
from vo_app.geometry.georeference import Georeference, at_times, georeference, likely_up
from vo_app.geometry.lie import Similarity
from vo_app.geometry.poses import inverse, rigid, transform
from vo_app.optimisation.factors.losses import Huber
from vo_app.optimisation.factors.position import PositionPriors
from vo_app.sensors.gps import GpsTrack

_WEIGHT = 2.0
"""A fix weighs so many times more than its sigma says. Keypoints' errors are correlated, so a path drifts more than
their noise alone would let it."""
_MOST_SIGMA_M = 2.0
"""A receiver's usual horizontal sigma. Residuals beyond it are taken for drift of the path."""
_LOSS = Huber(2.5)


class _SegmentFixes(NamedTuple):
    """The n fixes that were taken during one segment."""

    fit: Georeference
    keyframes: Array
    """(n,): the keyframe that the frame nearest each fix follows."""
    offsets: Array
    """(n, 3): from that keyframe's centre to where the camera was at the fix's time."""
    positions: Array
    """(n, 3) east, north and up."""


def align_to_gps(atlas: Atlas, frame_log: FrameLog, track: GpsTrack) -> PositionPriors | None:
    """Scale and place each segment on its fixes, in the first camera's frame. None if no segment has enough.

    A segment with too few fixes moves as the one before it does.
    """
    by_segment = _fit_segments(atlas, frame_log, track)
    if not by_segment:
        return None
    first = min(by_segment)
    world_from_earth = inverse(by_segment[first].fit.earth_from_world)
    origin_pose = atlas.keyframes.pose[atlas.origin].copy()
    rows = []
    for segment in np.unique(atlas.keyframes.segment).tolist():
        fixes = by_segment[max((other for other in by_segment if other <= segment), default=first)]
        similarity = Similarity(fixes.fit.scale, world_from_earth @ fixes.fit.earth_from_world)
        atlas.transform_segment(segment, similarity)
        if segment in by_segment:
            rows.append(_prior_rows(fixes, similarity, world_from_earth))
    # The first segment has only been scaled. This takes the rounding errors out of its first pose.
    atlas.keyframes.pose[atlas.origin] = rigid(origin_pose[:3, :3], by_segment[first].fit.scale * origin_pose[:3, 3])
    keyframes, positions, whitenings = (np.concatenate(column) for column in zip(*rows, strict=True))
    return PositionPriors(poses=keyframes[:, None], positions=positions, whitenings=whitenings, loss=_LOSS)


def _fit_segments(atlas: Atlas, frame_log: FrameLog, track: GpsTrack) -> dict[int, _SegmentFixes]:
    """For each segment whose fixes determine a similarity."""
    times_s = frame_log.times_s
    poses = frame_log.poses(locate_again=False)
    frame_segments = np.where(frame_log.keyframes == NONE, NONE, atlas.keyframes.segment[frame_log.keyframes])

    order = np.argsort(times_s)
    nearest_frames = order[np.rint(np.interp(track.times_s, times_s[order], np.arange(len(order)))).astype(int)]
    is_during = (track.times_s >= times_s.min()) & (track.times_s <= times_s.max())
    fix_segments = np.where(is_during, frame_segments[nearest_frames], NONE)
    camera_positions = at_times(times_s, poses[:, :3, 3], track.times_s)

    by_segment = {}
    for segment in np.unique(fix_segments[fix_segments != NONE]).tolist():
        own = np.flatnonzero(fix_segments == segment)
        fit = georeference(camera_positions[own], track.positions[own], likely_up(poses[frame_segments == segment]))
        if fit is not None:
            keyframes = frame_log.keyframes[nearest_frames[own]]
            offsets = camera_positions[own] - atlas.centres(keyframes)
            by_segment[segment] = _SegmentFixes(fit, keyframes, offsets, track.positions[own])
    return by_segment


def _prior_rows(fixes: _SegmentFixes, similarity: Similarity, world_from_earth: Array) -> tuple[Array, Array, Array]:
    """For each inlier among the fixes: its keyframe, where that should be, and the whitening."""
    fit = fixes.fit
    offsets = fit.scale * fixes.offsets @ similarity.rotation.T
    positions = transform(world_from_earth, np.nan_to_num(fixes.positions)) - offsets
    sigmas_m = fit.sigmas_m * min(1.0, _MOST_SIGMA_M / fit.sigmas_m[0, 0])
    whitenings = _WEIGHT / sigmas_m[:, :, None] * world_from_earth[:3, :3].T
    return fixes.keyframes[fit.inliers], positions[fit.inliers], whitenings[fit.inliers]
