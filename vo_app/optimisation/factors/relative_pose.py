"""A measured relative pose of two cameras, each of which has a scale of its own: an edge of a Sim(3) pose graph."""

from dataclasses import dataclass

import numpy as np

from vo_app.arrays import Array
from vo_app.geometry.lie import skew, so3_left_jacobian_inverse, so3_log
from vo_app.optimisation.factors.base import Factors, Linearisation

LOG_SCALE = 0
"""The entry of a camera's vector that holds the logarithm of its scale."""

_FIRST_POSE, _SECOND_POSE, _FIRST_SCALE, _SECOND_SCALE = range(4)


@dataclass(frozen=True, kw_only=True)
class RelativePoseFactors(Factors):
    """Each depends on two poses, and on the two vectors that hold their scales."""

    first_from_second: Array
    """(n, 4, 4), with the translation at the first camera's scale."""
    log_scale_ratios: Array
    """(n,): the logarithm of the second camera's scale over the first's."""
    sigmas: Array
    """(n, 7): of the rotation in radians, the translation, and that logarithm."""

    def linearise(self, poses: Array, vectors: Array) -> Linearisation:
        log_scales = vectors[:, :, LOG_SCALE]
        first_from_world = np.swapaxes(poses[:, 0, :3, :3], 1, 2)
        rotations = first_from_world @ poses[:, 1, :3, :3]
        rotation_errors = so3_log(rotations @ np.swapaxes(self.first_from_second[:, :3, :3], 1, 2))
        to_first_scale = first_from_world * np.exp(-log_scales[:, 0, None, None])
        translations = np.einsum("nij,nj->ni", to_first_scale, poses[:, 1, :3, 3] - poses[:, 0, :3, 3])
        translation_errors = translations - self.first_from_second[:, :3, 3]
        scale_errors = log_scales[:, 1] - log_scales[:, 0] - self.log_scale_ratios
        errors = np.column_stack([rotation_errors, translation_errors, scale_errors])

        jacobians = np.zeros((len(self), 4, 7, 6))
        log_jacobians = so3_left_jacobian_inverse(rotation_errors)
        jacobians[:, _FIRST_POSE, :3, :3] = -log_jacobians
        jacobians[:, _SECOND_POSE, :3, :3] = log_jacobians @ rotations
        jacobians[:, _FIRST_POSE, 3:6, :3] = skew(translations)
        jacobians[:, _FIRST_POSE, 3:6, 3:] = -to_first_scale
        jacobians[:, _SECOND_POSE, 3:6, 3:] = to_first_scale
        jacobians[:, _FIRST_SCALE, 3:6, LOG_SCALE] = -translations
        jacobians[:, _FIRST_SCALE, 6, LOG_SCALE] = -1.0
        jacobians[:, _SECOND_SCALE, 6, LOG_SCALE] = 1.0
        return Linearisation(errors / self.sigmas, jacobians / self.sigmas[:, None, :, None])
