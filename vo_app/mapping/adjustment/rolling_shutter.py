"""Finds a rolling shutter's readout time, and corrects the atlas's keypoints for it.

The readout time is the one with which bundle adjustment fits best, after each keypoint has been moved to where it was
when the middle row was taken.
"""

from collections.abc import Callable

import numpy as np

from vo_app.arrays import Array, Mask
from vo_app.atlas.atlas import Atlas
from vo_app.atlas.frame_log import FrameLog
from vo_app.atlas.table import NONE
from vo_app.calibration.readout import Readout, RowMotion, best_direction, row_motion, search_readout
from vo_app.mapping.adjustment.problem import BundleProblem
from vo_app.optimisation.optimiser import SolverOptions

_LONGEST_INTERVAL_S = 0.15
"""Frames that are further apart do not tell how the camera moved during one."""
_TEST_KEYFRAMES = 40
"""A readout time is tested on so many keyframes in a row."""
_TEST_STEPS = 3
"""Each test adjusts them by so many steps."""
_LEAST_KEYFRAMES = 6
"""With fewer keyframes, a made-up readout time can fit their noise."""
_CHUNK = 100_000
"""So many keypoints are corrected at once, which bounds the memory."""


class RollingShutter:
    """It keeps the keypoints as they were before its first correction, so that it can correct them anew.

    `locate_again` is passed to the frame log. It gives better velocities once the atlas has been adjusted.
    """

    def __init__(self, atlas: Atlas, frame_log: FrameLog) -> None:
        self._atlas = atlas
        self._frame_log = frame_log
        self._uncorrected: tuple[Array, Array] | None = None
        """The (n, 2) pixels of the atlas's observations, and of the frame log's sightings."""

    def estimate(
        self, landmarks: Mask, options: SolverOptions, given_s: float | None, locate_again: bool
    ) -> Readout | None:
        """The readout that these landmarks show, if any. Of a time that is given, only the direction is sought."""
        interval_s = float(np.median(np.abs(np.diff(self._frame_log.times_s))))
        least_keyframes = 2 if given_s else _LEAST_KEYFRAMES
        if (
            given_s == 0.0
            or len(self._atlas.keyframes) < least_keyframes
            or not 0.0 < interval_s <= _LONGEST_INTERVAL_S
        ):
            return None
        cost = self._cost_function(landmarks, options, locate_again)
        if cost is None:
            return None
        return best_direction(cost, given_s) if given_s else search_readout(cost, interval_s)

    def correct(self, readout: Readout, locate_again: bool) -> None:
        """Move the keypoints of all observations and sightings."""
        observations = self._atlas.observations
        frame_log = self._frame_log
        sightings = frame_log.sightings
        if self._uncorrected is None:
            self._uncorrected = observations.keypoint[:, :2].copy(), sightings.pixel[:, :2].copy()
        poses = frame_log.poses(locate_again)
        velocities = frame_log.velocities(_LONGEST_INTERVAL_S, locate_again)

        def correct_table(corrected: Array, uncorrected: Array, landmarks: Array, frames: Array) -> None:
            usable = np.flatnonzero(landmarks != NONE)
            for rows in np.split(usable, range(_CHUNK, len(usable), _CHUNK)):
                own = frames[rows]
                motion = self._row_motion(uncorrected[rows], landmarks[rows], poses[own], velocities[own])
                corrected[rows, :2] = motion.corrected(readout)

        frames = frame_log.rows_of_keyframes()[observations.keyframe]
        correct_table(observations.keypoint, self._uncorrected[0], observations.landmark, frames)
        correct_table(sightings.pixel, self._uncorrected[1], frame_log.sighted_landmarks(), sightings.frame)

    def _cost_function(
        self, landmarks: Mask, options: SolverOptions, locate_again: bool
    ) -> Callable[[Readout], float] | None:
        """The cost of a window's adjustment as a function of the readout; None if the window has no observations."""
        atlas = self._atlas
        velocities = self._frame_log.velocities(_LONGEST_INTERVAL_S, locate_again)[self._frame_log.rows_of_keyframes()]
        window = _most_agitated_keyframes(velocities)
        seen = np.intersect1d(atlas.landmarks_in_keyframes(window), np.flatnonzero(landmarks))
        problem = BundleProblem(atlas, window, seen, other_observers=False)
        rows = problem.observations
        if not len(rows):
            return None
        keypoints = atlas.observations.keypoint if self._uncorrected is None else self._uncorrected[0]
        keyframes = atlas.observations.keyframe[rows]
        motion = self._row_motion(
            keypoints[rows, :2],
            atlas.observations.landmark[rows],
            atlas.keyframes.pose[keyframes],
            velocities[keyframes],
        )
        optimiser = problem.optimiser
        optimiser.set_pixels(motion.pixels)
        optimiser.minimise(options, _TEST_STEPS)
        start = optimiser.variables

        def cost(readout: Readout) -> float:
            optimiser.variables = start
            optimiser.set_pixels(motion.corrected(readout))
            optimiser.minimise(options, _TEST_STEPS)
            return optimiser.cost(optimiser.variables, options)

        return cost

    def _row_motion(self, pixels: Array, landmarks: Array, poses: Array, velocities: Array) -> RowMotion:
        """For landmarks that are seen at these pixels from cameras with these poses and velocities."""
        atlas = self._atlas
        points = atlas.landmarks.point[landmarks]
        baselines = atlas.centres(atlas.landmarks.host[landmarks]) - poses[:, :3, 3]
        inverse_distances = points[:, 3] / np.linalg.norm(points[:, :3] + points[:, 3:] * baselines, axis=1)
        return row_motion(atlas.cameras[-1], pixels, inverse_distances, velocities)


def _most_agitated_keyframes(velocities: Array) -> Array:
    """The run of keyframes in which the angular velocity changes the most. A steady motion hides the shutter."""
    changes = np.minimum(np.linalg.norm(np.diff(velocities[:, :3], axis=0, prepend=0.0), axis=1), 1.0)
    count = min(_TEST_KEYFRAMES, len(changes))
    first = int(np.convolve(changes, np.ones(count), "valid").argmax())
    return np.arange(first, first + count)
