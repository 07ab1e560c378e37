"""Brings a map to metres by GPS fixes, and makes them anchors for the adjustment."""

from typing import NamedTuple

import numpy as np

from vo_app.arrays import Array
from vo_app.geometry.georeference import Georeference, at_times, georeference, likely_up
from vo_app.geometry.poses import inverse, rigid, transform
from vo_app.mapping.adjustment.anchors import NO_ANCHORS, Anchors
from vo_app.mapping.map import Map
from vo_app.mapping.table import NONE
from vo_app.mapping.trajectory import Trajectory

_WEIGHT = 2.0
"""Keypoints' errors are not independent, so a path drifts more than their noise alone would let it."""
_WORST_M = 2.0
"""Misfits beyond a receiver's usual deviation are taken for drift."""


class Track(NamedTuple):
    times_s: Array
    """On the frames' clock."""
    places: Array
    """(n, 3) metres east, north and up; up is NaN where there is no height."""


def lay_on(world: Map, trajectory: Trajectory, track: Track) -> Anchors:
    """Scale and place each segment, in the first camera's frame. One with too few fixes follows its neighbour."""
    times_s, followed = trajectory.times_s, trajectory.keyframes
    order, poses = np.argsort(times_s), trajectory.poses(located_anew=False)
    rows = order[np.rint(np.interp(track.times_s, times_s[order], np.arange(len(order)))).astype(int)]
    usable = (followed[rows] != NONE) & (track.times_s >= times_s.min()) & (track.times_s <= times_s.max())
    positions, segments = at_times(times_s, poses[:, :3, 3], track.times_s), world.keyframes.segment
    fits: dict[int, tuple[Georeference, Array]] = {}
    for segment in np.unique(segments[followed[rows[usable]]]).tolist():
        own = np.flatnonzero(usable & (segments[followed[rows]] == segment))
        up = likely_up(poses[(followed != NONE) & (segments[followed] == segment)])
        if fit := georeference(positions[own], track.places[own], up):
            fits[segment] = fit, own
    if not fits:
        return NO_ANCHORS
    origin = world.keyframes.pose[0].copy()
    world_from_earth, parts = inverse(fits[min(fits)][0].earth_from_world), []
    for segment in np.unique(segments).tolist():
        fit, own = fits[max((other for other in fits if other <= segment), default=min(fits))]
        move, keyframes = world_from_earth @ fit.earth_from_world, followed[rows[own]]
        beside = fit.scale * (positions[own] - world.keyframes.pose[keyframes, :3, 3]) @ move[:3, :3].T
        world.carry_segment(segment, fit.scale, move[:3, :3], move[:3, 3])
        if segment in fits:
            places = transform(world_from_earth, np.nan_to_num(track.places[own])) - beside
            deviations_m = fit.deviations_m * min(1.0, _WORST_M / fit.deviations_m[0, 0])
            whitenings = _WEIGHT / deviations_m[:, :, None] * world_from_earth[:3, :3].T
            parts.append((keyframes[fit.inliers], places[fit.inliers], whitenings[fit.inliers]))
    world.keyframes.pose[0] = rigid(origin[:3, :3], fits[min(fits)][0].scale * origin[:3, 3])  # Without the rounding.
    return Anchors(*map(np.concatenate, zip(*parts, strict=True)))
