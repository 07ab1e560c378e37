"""Takes a bundle adjustment problem out of the atlas, and writes its result back."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vo_app.arrays import Array, Mask, rows_of
from vo_app.atlas.atlas import Atlas
from vo_app.atlas.table import among
from vo_app.optimisation.anchored_points import UNKNOWN_DEPTH
from vo_app.optimisation.factors.base import Factors
from vo_app.optimisation.factors.distance import DistanceFactors
from vo_app.optimisation.factors.losses import Huber
from vo_app.optimisation.optimiser import Optimiser, Reprojections
from vo_app.optimisation.variables import Variables
from vo_app.sensors.sites import weighted_pixels

NOTHING = np.empty(0, np.int64)
"""No keyframes, landmarks or links."""

_LEAST_OBSERVATIONS = 6
"""A keyframe with fewer observations in the problem is not moved."""
_LEAST_LENGTH_SIGMA = 2e-4
"""Added to the sigma of every length, in scene depths."""
_LENGTH_LOSS = Huber(2.0)
"""Beyond two sigmas a length pulls no harder, so that a wrong one does not bend the path."""


def link_lengths(atlas: Atlas, links: Array, sigma_factor: float = 1.0) -> DistanceFactors:
    """The factors of those links that have a length, with their relative sigmas multiplied by `sigma_factor`."""
    links = links[np.isfinite(atlas.links.length[links])]
    ends = atlas.links.ends[links]
    lengths = atlas.links.length[links]
    sigmas = sigma_factor * atlas.links.sigma[links] * lengths + _LEAST_LENGTH_SIGMA * atlas.keyframes.depth[ends[:, 1]]
    return DistanceFactors(poses=ends, distances=lengths, sigmas=sigmas, loss=_LENGTH_LOSS)


class BundleProblem:
    """Some keyframes and landmarks, which are free, and those landmarks' other observers, which are fixed."""

    def __init__(
        self,
        atlas: Atlas,
        keyframes: Array,
        landmarks: Array,
        factors: Sequence[Factors] = (),
        *,
        placed_segments: Array = NOTHING,
        flat_priors: bool = False,
        other_observers: bool = True,
    ) -> None:
        """`landmarks` must be sorted, and the `factors` name keyframes by their ids.

        The factors fix the gauge of the `placed_segments`; every other segment gets a fixed keyframe. `flat_priors`
        keeps the landmarks of a flat scene near its depth, which guides the tracking but would bias a final result.
        """
        self._atlas = atlas
        self._landmarks = landmarks
        self.observations = atlas.observations_of_landmarks(landmarks)
        """The rows of the problem's observations, in the order in which the optimiser has them."""
        if not other_observers:
            self.observations = self.observations[among(atlas.observations.keyframe[self.observations], keyframes)]
        observers = atlas.observations.keyframe[self.observations]
        hosts = atlas.landmarks.host[landmarks]
        observation_counts = np.bincount(observers, minlength=len(atlas.keyframes))

        is_used = observation_counts > 0
        is_used[hosts] = True
        for kind in factors:
            is_used[kind.poses] = True
        self._keyframes = np.flatnonzero(is_used)
        pose_of_keyframe = np.cumsum(is_used) - 1

        self._observed = np.searchsorted(landmarks, atlas.observations.landmark[self.observations])
        pixels = weighted_pixels(rows_of(atlas.observations.keypoint, self.observations))
        pixels[:, 2] /= atlas.keyframes.noise[observers]
        prior_sigmas, prior_means = self._depth_priors(hosts, flat_priors)
        reprojections = Reprojections(
            pose_of_keyframe[observers], self._observed, pixels, pose_of_keyframe[hosts], prior_sigmas, prior_means
        )
        poses = atlas.keyframes.pose[self._keyframes]
        self._is_free = self._free_poses(keyframes, observation_counts[self._keyframes], placed_segments)
        self.optimiser = Optimiser(
            Variables(poses, np.empty((0, 6)), atlas.lens, rows_of(atlas.landmarks.point, landmarks)),
            self._is_free,
            reprojections,
            [replace(kind, poses=pose_of_keyframe[kind.poses]) for kind in factors],
        )

    def write_back(self, outlier_px: float) -> None:
        """Observations with a larger error die, and so do the landmarks that are left with one."""
        atlas = self._atlas
        variables = self.optimiser.variables
        atlas.keyframes.pose[self._keyframes[self._is_free]] = variables.poses[self._is_free]
        atlas.landmarks.point[self._landmarks] = variables.landmarks
        atlas.lens = variables.lens

        is_inlier = self.optimiser.squared_errors() < outlier_px**2
        survives = np.bincount(self._observed[is_inlier], minlength=len(self._landmarks)) >= 2
        atlas.observations.alive[self.observations] = is_inlier & survives[self._observed]
        unknown_sigmas = UNKNOWN_DEPTH / atlas.keyframes.depth[atlas.landmarks.host[self._landmarks]]
        sigmas = np.minimum(self.optimiser.depth_sigmas, unknown_sigmas)
        atlas.landmarks.sigma[self._landmarks] = np.where(survives, sigmas, np.inf)

    def _depth_priors(self, hosts: Array, flat_priors: bool) -> tuple[Array, Array]:
        """The sigmas and the means of the landmarks' inverse depths."""
        depths = self._atlas.keyframes.depth[hosts]
        flatness = self._atlas.keyframes.flatness[hosts] if flat_priors else np.zeros(len(hosts))
        relative_sigmas = 1.0 / np.maximum(flatness, 1.0 / UNKNOWN_DEPTH)
        return relative_sigmas / depths, np.where(flatness > 0.0, 1.0, np.nan) / depths

    def _free_poses(self, keyframes: Array, observation_counts: Array, placed_segments: Array) -> Mask:
        """A segment that nothing holds could lie anywhere, so its first free keyframe is fixed."""
        is_constrained = observation_counts >= _LEAST_OBSERVATIONS
        is_free = among(self._keyframes, keyframes) & is_constrained
        segments = self._atlas.keyframes.segment[self._keyframes]
        held_segments = set(segments[is_constrained & ~is_free].tolist()) | set(placed_segments.tolist())
        for segment in set(segments[is_free].tolist()) - held_segments:
            is_free[np.argmax(is_free & (segments == segment))] = False
        return is_free
