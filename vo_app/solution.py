"""What a `Slam` has found."""

from typing import NamedTuple

from vo_app.arrays import Array
from vo_app.calibration.readout import Readout
from vo_app.geometry.camera import Camera


class MapSummary(NamedTuple):
    """What there is to say of an atlas and its global adjustment."""

    segments: Array
    """(n,): each frame's segment, numbered from 0."""
    loops: Array
    """(k, 2): the numbers of the old and the new frame of each loop."""
    keyframes: int
    recognition_s: float
    """The processor time spent on loops and relocalisation."""
    was_culled: bool
    """Whether the atlas reached its limit of observations."""
    error_px: float | None
    """The mean reprojection error; None before the global adjustment."""
    focal_sigma: float
    """The sigma of the focal length as a share of it; infinite before the global adjustment."""
    readout: Readout | None
    """The rolling shutter that was corrected, if any."""
    gps_aligned: bool
    """Whether GPS fixes have given the atlas its scale."""


class Solution(NamedTuple):
    """The poses of all n frames, and m points of the scene."""

    poses: Array
    """(n, 4, 4) world from camera."""
    points: Array
    """(m, 3) in the world: the landmarks with a clear depth, or without a map the triangulated inliers."""
    colours: Array
    """(m, 3) RGB."""
    camera: Camera
    """At the tracked size, as the global adjustment has refined it."""
    tracked_steps: int
    """The number of frames that moved."""
    measured_steps: int
    """The number of those whose length was measured in the images."""
    rescaled_frames: int
    """The number of frames at the start that were tracked in another unit, and brought to metres at the end."""
    map: MapSummary | None
