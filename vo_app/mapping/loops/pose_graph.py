"""The pose graph: distances along it, and the Sim(3) optimisation that spreads a loop's error over the keyframes.

Each keyframe may turn, shift and change its scale (Strasdat, Montiel and Davison 2010).
"""

import numpy as np

from vo_app.arrays import Array
from vo_app.atlas.atlas import Atlas
from vo_app.geometry.lie import Similarity
from vo_app.geometry.poses import inverse, rotation_angle_deg
from vo_app.optimisation.factors.losses import Squared
from vo_app.optimisation.factors.prior import VectorPriors
from vo_app.optimisation.factors.relative_pose import LOG_SCALE, RelativePoseFactors
from vo_app.optimisation.optimiser import Optimiser, SolverOptions
from vo_app.optimisation.variables import Variables

_LINK_SIGMA = 1e-3
"""The sigma of a link's rotation in radians, and of its translation in scene depths. Only its ratios matter."""
_LINK_SCALE_SIGMA = 4e-3
"""The sigma of the logarithm of a link's change of scale."""
_GAP_SIGMA_FACTOR = 1e3
"""A link across a gap has sigmas that are so many times as large."""
_METRIC_SCALE_SIGMA = 1e-2
"""The sigma of the logarithm of the scale of a keyframe whose link has a known length."""
_ORIGIN_SCALE_SIGMA = 1e-6
"""The same for the origin, which holds the gauge."""
_MOST_STEPS = 12
_TOLERANCE = 1e-3
"""The optimisation ends when the cost decreases by less than this share."""


def separation(first: Array, second: Array, depth: Array | float) -> Array:
    """How far apart (..., 4, 4) poses are: their distance in scene depths, plus their angle in radians."""
    between = inverse(first) @ second
    return np.linalg.norm(between[..., :3, 3], axis=-1) / depth + np.radians(rotation_angle_deg(between))


def path_length(atlas: Atlas, start: int, end: int) -> float:
    """The least sum of `separation` along links from one keyframe to another; infinite between segments."""
    from scipy.sparse import coo_array  # Here, because SciPy is slow to import and most runs close no loop.
    from scipy.sparse.csgraph import dijkstra

    keyframes = atlas.keyframes
    ends = np.unique(atlas.links.ends, axis=0).astype(np.int32)
    first, second = ends[keyframes.segment[ends[:, 0]] == keyframes.segment[ends[:, 1]]].T
    lengths = separation(keyframes.pose[first], keyframes.pose[second], keyframes.depth[first])
    lengths += 1e-9  # A sparse matrix takes zero for no link.
    graph = coo_array((lengths, (first, second)), (len(keyframes), len(keyframes))).tocsr()
    return float(dijkstra(graph, directed=False, indices=start)[end])


def close_loop(atlas: Atlas, old: int, new: int, correction: Similarity) -> None:
    """Link two keyframes, where `correction` takes the new one to its right place, and move all keyframes to suit."""
    atlas.add_link(old, new)
    count = len(atlas.keyframes)
    optimiser = Optimiser(
        Variables(atlas.keyframes.pose.copy(), np.zeros((count, 6)), atlas.lens, np.empty((0, 4))),
        free_poses=np.arange(count) != atlas.origin,
        factors=[_link_factors(atlas, correction), _scale_priors(atlas)],
    )
    optimiser.minimise(SolverOptions(), _MOST_STEPS, _TOLERANCE)
    poses, vectors, _, _ = optimiser.variables
    atlas.transform(Similarity.between(atlas.keyframes.pose, poses, np.exp(vectors[:, LOG_SCALE])))


def _link_factors(atlas: Atlas, correction: Similarity) -> RelativePoseFactors:
    """Every link asks for the relative pose that it has now, except the last, which is the loop."""
    keyframes = atlas.keyframes
    ends = atlas.links.ends
    first, second = ends.T
    second_poses = keyframes.pose[second]
    second_poses[-1] = correction.transform_poses(second_poses[-1])
    log_scale_ratios = np.zeros(len(ends))
    log_scale_ratios[-1] = np.log(correction.scale)

    sigmas = np.full((len(ends), 7), _LINK_SIGMA)
    sigmas[:, 3:6] *= keyframes.depth[first, None]
    sigmas[:, 6] = _LINK_SCALE_SIGMA
    sigmas[keyframes.segment[first] != keyframes.segment[second]] *= _GAP_SIGMA_FACTOR
    return RelativePoseFactors(
        poses=ends,
        vectors=ends,
        first_from_second=inverse(keyframes.pose[first]) @ second_poses,
        log_scale_ratios=log_scale_ratios,
        sigmas=sigmas,
    )


def _scale_priors(atlas: Atlas) -> VectorPriors:
    """The origin keeps its scale, and so, less firmly, do the keyframes that a known length leads to."""
    keyframes = np.r_[atlas.origin, atlas.links.ends[np.isfinite(atlas.links.length), 1]]
    whitenings = np.zeros((len(keyframes), 6))
    whitenings[:, LOG_SCALE] = 1.0 / _METRIC_SCALE_SIGMA
    whitenings[0, LOG_SCALE] = 1.0 / _ORIGIN_SCALE_SIGMA
    return VectorPriors.on(keyframes, np.zeros(6), whitenings, Squared())
