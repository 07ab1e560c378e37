"""Global bundle adjustment, at the end of a run: all keyframes and landmarks, the lens, and the rolling shutter."""

from collections.abc import Iterator
from dataclasses import replace
from math import inf

import numpy as np

from vo_app.arrays import Array, Mask
from vo_app.atlas.atlas import Atlas
from vo_app.atlas.covisibility import longest_tracks
from vo_app.atlas.frame_log import FrameLog
from vo_app.calibration.lens import IntrinsicsPrior, prior_weight
from vo_app.calibration.readout import Readout
from vo_app.geometry.lie import Similarity
from vo_app.geometry.poses import inverse
from vo_app.mapping.adjustment.gps import align_to_gps
from vo_app.mapping.adjustment.measurements import Measurements
from vo_app.mapping.adjustment.problem import NOTHING, BundleProblem, link_lengths
from vo_app.mapping.adjustment.rolling_shutter import RollingShutter
from vo_app.optimisation.factors.base import Factors
from vo_app.optimisation.factors.position import PositionPriors
from vo_app.optimisation.optimiser import Optimiser, SolverOptions
from vo_app.optimisation.pose_refinement import INLIER_PX

_TRACKS_PER_KEYFRAME = 150
"""Only so many of a keyframe's longest tracks move it. Short ones hide wrong matches, and bias the lens."""
_LEAST_TRACKS = 4000
"""A small atlas shares out so many in all, as there noise matters more."""
_OPTIONS = SolverOptions(loss_scale_px=0.8, damping=1e-10)
_GPS_OPTIONS = replace(_OPTIONS, rotation_damping=1e3)
"""Fixes along a line leave the roll about it free."""
_MOST_STEPS = 20
_TOLERANCE = 1e-4
"""The adjustment ends when the cost decreases by less than this share."""
_GPS_ROUNDS = 2
"""The first round takes out the drift, which leaves the fixes' own errors to be seen in the second."""

_LANDMARK_OPTIONS = replace(_OPTIONS, loss_scale_px=4.0)
"""For the other landmarks, which follow the adjusted keyframes from further off."""
_LANDMARK_STEPS = 2
_LANDMARK_CHUNK = 50_000
"""So many of those are adjusted at once, which bounds the memory."""


class GlobalAdjustment:
    """Its attributes hold what it has found so far."""

    def __init__(
        self,
        atlas: Atlas,
        frame_log: FrameLog,
        measurements: Measurements,
        intrinsics_prior: IntrinsicsPrior,
        readout_s: float | None,
    ) -> None:
        """`readout_s` is the rolling shutter's readout time: 0 for a global shutter, and None to estimate it."""
        self._atlas = atlas
        self._frame_log = frame_log
        self._measurements = measurements
        self._intrinsics_prior = intrinsics_prior
        self._readout_s = readout_s
        self.readout: Readout | None = None
        self.focal_sigma = inf
        """The sigma of the focal length, as a share of it."""
        self.error_px: float | None = None
        """The mean reprojection error."""
        self.gps_aligned = False
        """Whether the GPS has given the atlas its scale."""

    def steps(self) -> Iterator[None]:
        """Adjust the atlas. It pauses after each step, with the atlas whole."""
        atlas = self._atlas
        per_keyframe = max(_TRACKS_PER_KEYFRAME, _LEAST_TRACKS // max(len(atlas.keyframes), 1))
        landmarks = longest_tracks(atlas, per_keyframe)
        if not landmarks.any():
            return
        shutter = RollingShutter(atlas, self._frame_log)
        test_landmarks = longest_tracks(atlas, _TRACKS_PER_KEYFRAME)
        if self._correct_shutter(shutter, test_landmarks, locate_again=False):
            # The correction improves the velocities that it rests on, so it is made twice. No outlier goes before.
            yield from self._adjust(landmarks, outlier_px=inf)
            self._correct_shutter(shutter, test_landmarks, locate_again=True)
        yield from self._adjust(landmarks, INLIER_PX)
        for _ in range(_GPS_ROUNDS):
            fixes = self.align_to_gps()
            if fixes is not None:
                yield from self._adjust(landmarks, INLIER_PX, fixes)

    def align_to_gps(self) -> PositionPriors | None:
        """Scale and place the segments without bending them. Returns the fixes as factors, if they could."""
        if self._measurements.gps is None or not len(self._atlas.keyframes):
            return None
        fixes = align_to_gps(self._atlas, self._frame_log, self._measurements.gps)
        self.gps_aligned |= fixes is not None
        return fixes

    def _correct_shutter(self, shutter: RollingShutter, landmarks: Mask, locate_again: bool) -> bool:
        """True if there was a rolling shutter to correct."""
        options = replace(_OPTIONS, lens_prior=self._lens_prior(prior_weight(0)))
        readout = shutter.estimate(landmarks, options, self._readout_s, locate_again)
        if readout is None:
            return False
        shutter.correct(readout, locate_again)
        self.readout = readout
        return True

    def _lens_prior(self, weight: float) -> Factors:
        return self._intrinsics_prior.factors(self._atlas.cameras[-1], weight)

    def _adjust(self, chosen: Mask, outlier_px: float, fixes: PositionPriors | None = None) -> Iterator[None]:
        """Adjust all keyframes with the chosen landmarks, and then let everything else follow."""
        atlas = self._atlas
        placed_segments = NOTHING if fixes is None else np.unique(atlas.keyframes.segment[fixes.poses])
        origin_pose = atlas.keyframes.pose[atlas.origin].copy()
        old_inverse_depths = atlas.landmarks.point[:, 3].copy()
        gaps = _gaps(atlas, placed_segments)
        gap_motions = inverse(atlas.keyframes.pose[gaps[:, 0]]) @ atlas.keyframes.pose[gaps[:, 1]]
        chosen = chosen & np.isfinite(atlas.landmarks.sigma)

        yield from self._adjust_keyframes(np.flatnonzero(chosen), outlier_px, fixes, placed_segments)

        others = np.flatnonzero(~chosen & np.isfinite(atlas.landmarks.sigma))
        _follow_scale(atlas, chosen, others, old_inverse_depths)
        _restore_gaps(atlas, gaps, gap_motions)
        atlas.move_origin_to(origin_pose)
        for first in range(0, len(others), _LANDMARK_CHUNK):
            yield
            problem = BundleProblem(atlas, NOTHING, others[first : first + _LANDMARK_CHUNK])
            problem.optimiser.minimise(_LANDMARK_OPTIONS, _LANDMARK_STEPS)
            problem.write_back(outlier_px)

    def _adjust_keyframes(
        self, landmarks: Array, outlier_px: float, fixes: PositionPriors | None, placed_segments: Array
    ) -> Iterator[None]:
        atlas = self._atlas
        factors: list[Factors] = [link_lengths(atlas, np.arange(len(atlas.links)))]
        factors += [sensor.factors(atlas.keyframes) for sensor in self._measurements.sensors]
        if fixes is not None:
            factors.append(fixes)
        keyframes = np.arange(len(atlas.keyframes))
        problem = BundleProblem(atlas, keyframes, landmarks, factors, placed_segments=placed_segments)
        if fixes is None:
            yield from self._solve_with_lens(problem.optimiser)
        else:
            yield from problem.optimiser.converging(_GPS_OPTIONS, _MOST_STEPS, _TOLERANCE)
        problem.write_back(outlier_px)

        errors_px = np.sqrt(problem.optimiser.squared_errors()) / problem.optimiser.observation_weights()
        errors_px = errors_px[atlas.observations.alive[problem.observations] & np.isfinite(errors_px)]
        self.error_px = float(errors_px.mean()) if len(errors_px) else None

    def _solve_with_lens(self, optimiser: Optimiser) -> Iterator[None]:
        """The lens comes from the images alone. Other factors, which may be the truth's, count once it is fixed."""
        start = optimiser.variables
        weight = prior_weight(optimiser.observation_count)
        options = replace(_OPTIONS, lens_prior=self._lens_prior(weight), images_only=True)
        yield from optimiser.converging(options, _MOST_STEPS, _TOLERANCE)
        lens = optimiser.variables.lens
        self.focal_sigma = float(np.sqrt(weight * optimiser.lens_covariance[0, 0]) / lens[0])
        if optimiser.factors:
            optimiser.variables = start._replace(lens=lens)
            yield from optimiser.converging(_OPTIONS, _MOST_STEPS, _TOLERANCE)


def _gaps(atlas: Atlas, placed_segments: Array) -> Array:
    """(n, 2): the links that lead to a segment whose place is only a guess."""
    ends = atlas.links.ends
    segments = atlas.keyframes.segment[ends]
    return ends[(segments[:, 0] != segments[:, 1]) & ~np.isin(ends[:, 1], placed_segments)]


def _restore_gaps(atlas: Atlas, gaps: Array, gap_motions: Array) -> None:
    """Put each segment back where it was guessed to lie, as seen from the keyframe before it."""
    poses = atlas.keyframes.pose
    for (before, after), motion in zip(gaps, gap_motions, strict=True):
        if atlas.keyframes.segment[after] == after:
            atlas.transform_segment(after, Similarity.between(poses[after], poses[before] @ motion, 1.0))


def _follow_scale(atlas: Atlas, adjusted: Mask, others: Array, old_inverse_depths: Array) -> None:
    """Scale each keyframe's depth, and the other landmarks that it hosts, as its adjusted landmarks were scaled."""
    observations = atlas.observations
    inverse_depths = atlas.landmarks.point[:, 3]
    is_witness = adjusted & atlas.has_depth(np.arange(len(adjusted)))
    rows = np.flatnonzero(observations.alive & is_witness[observations.landmark])
    landmarks = observations.landmark[rows]
    keyframes = observations.keyframe[rows]
    log_ratios = np.log(old_inverse_depths[landmarks] / inverse_depths[landmarks])
    sums = np.bincount(keyframes, log_ratios, minlength=len(atlas.keyframes))
    counts = np.bincount(keyframes, minlength=len(atlas.keyframes))
    scales = np.exp(sums / np.maximum(counts, 1))
    atlas.keyframes.depth[:] *= scales
    inverse_depths[others] /= scales[atlas.landmarks.host[others]]
