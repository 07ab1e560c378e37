"""The four tables of an atlas."""

from vo_app.arrays import Array, Mask
from vo_app.atlas.table import ColumnTable, column


class Keyframes(ColumnTable):
    """The frames whose poses are adjusted. None is ever deleted, so a keyframe's row is its id."""

    pose: Array = column("(4,4)f8")
    """World from camera."""
    frame: Array = column("i8")
    """The frame's number in its recording."""
    time_s: Array = column("f8")
    """On its recording's clock."""
    recording: Array = column("i4")
    """The recording that it is from, counted from 0."""
    camera: Array = column("i4")
    """The camera that took it, as an index of `Atlas.cameras`."""
    segment: Array = column("i4")
    """Keyframes that landmarks tie together share a segment. Its id is that of its first keyframe."""
    depth: Array = column("f8")
    """The median distance of the scene. Lengths near the keyframe are judged relative to it."""
    noise: Array = column("f4")
    """The noise of its keypoints, relative to that of a sharp frame."""
    flatness: Array = column("f8")
    """0, or the inverse of the relative sigma of a prior that puts the landmarks that it hosts at `depth`."""
    last_observation: Array = column("i4")
    """The head of the chain of its observations."""


class Landmarks(ColumnTable):
    """The points of the scene. Culling changes their rows, but not their ids or their order."""

    id: Array = column("i4")
    host: Array = column("i4")
    """The keyframe that it is anchored to, and moves with: mostly the first that saw it."""
    point: Array = column("4f8")
    """The unit ray from the host's centre, in the world, and the inverse depth along it."""
    sigma: Array = column("f4")
    """The sigma of the inverse depth, for keypoint noise of one pixel. Infinite once it has no observation left."""
    descriptor: Array = column("128u1")
    """The compact descriptor of its newest observation."""
    colour: Array = column("3u1")
    """RGB."""
    last_observation: Array = column("i4")
    """The head of the chain of its observations."""


class Observations(ColumnTable):
    """Where keyframes see landmarks."""

    keyframe: Array = column("i4")
    landmark: Array = column("i4")
    """The landmark's row."""
    pixel: Array = column("2f4")
    """Where it was detected, in the frame at its tracked size. Nothing ever changes it."""
    keypoint: Array = column("4f4")
    """x, y, size and angle, undistorted, and corrected for a rolling shutter once one is found."""
    alive: Mask = column("?")
    """False for an outlier, until culling deletes it."""
    previous_in_keyframe: Array = column("i4")
    """The next link in the chain of the keyframe's observations."""
    previous_of_landmark: Array = column("i4")
    """The next link in the chain of the landmark's observations."""


class Links(ColumnTable):
    """The edges of the pose graph."""

    ends: Array = column("2i8")
    """Two keyframes, the earlier first. If their segments differ, the link is a guess across a gap."""
    length: Array = column("f8")
    """The distance between them according to the source of scale; NaN if it gave none."""
    sigma: Array = column("f8")
    """The sigma of the length, as a share of it."""
