"""The unknowns of an optimisation, and how a step changes them."""

from math import sqrt
from typing import NamedTuple

import numpy as np

from vo_app.arrays import Array
from vo_app.jit import kernel, leaf
from vo_app.optimisation.cholesky import BLOCK
from vo_app.optimisation.projection import LensParameters, add_scaled, retract_pose, scaled, tangent_basis, vector_at

LENS = -1
"""The index of the lens, where that of a vector is expected."""
_LEAST_SHRINK = 0.25
"""A step leaves at least this share of an inverse depth, so that no landmark passes through infinity."""


class Variables(NamedTuple):
    """Each pose, each vector and the lens is a block of six unknowns. Steps have a row for each, in that order."""

    poses: Array
    """(c, 4, 4) world from camera."""
    vectors: Array
    """(v, 6): any further unknowns, such as a keyframe's scale. Entries that no factor uses keep their value."""
    lens: LensParameters
    landmarks: Array
    """(p, 4): each landmark's unit ray from its host's centre, and its inverse depth."""


@leaf
def _retract_landmark(landmarks: Array, steps: Array, k: int, share: float, result: Array) -> None:
    ray = vector_at(landmarks, k, 0)
    inverse_depth = landmarks[k, 3]
    first, second = tangent_basis(ray)
    ray = add_scaled(add_scaled(ray, share * steps[k, 0], first), share * steps[k, 1], second)
    normaliser = 1.0 / sqrt(ray[0] * ray[0] + ray[1] * ray[1] + ray[2] * ray[2])
    result[k, 0], result[k, 1], result[k, 2] = scaled(normaliser, ray)
    result[k, 3] = normaliser * max(inverse_depth + share * steps[k, 2], _LEAST_SHRINK * inverse_depth)


@kernel
def retract(variables: Variables, steps: Array, landmark_steps: Array, share: float) -> Variables:
    """New variables, after a share of the (c + v + 1, 6) steps of the blocks and the (p, 3) steps of the landmarks.

    A landmark's step is along the two tangents of its ray, and in its inverse depth.
    """
    poses = variables.poses.copy()
    step = np.empty(BLOCK)
    for c in range(len(poses)):
        for j in range(BLOCK):
            step[j] = share * steps[c, j]
        retract_pose(poses[c], step)
    vectors = variables.vectors.copy()
    for v in range(len(vectors)):
        for j in range(BLOCK):
            vectors[v, j] += share * steps[len(poses) + v, j]
    landmarks = np.empty_like(variables.landmarks)
    for k in range(len(landmarks)):
        _retract_landmark(variables.landmarks, landmark_steps, k, share, landmarks)
    first_half = add_scaled(variables.lens[:3], share, vector_at(steps, LENS, 0))
    second_half = add_scaled(variables.lens[3:], share, vector_at(steps, LENS, 3))
    return Variables(poses, vectors, first_half + second_half, landmarks)
