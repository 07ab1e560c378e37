"""Spreads a loop's error over the keyframes, each of which may turn, shift and change its unit: Sim(3)."""

from typing import Any

import numpy as np

from vo_app.arrays import Array
from vo_app.geometry.poses import inverse, rigid, rotation_angle_deg
from vo_app.mapping.map import Map, Similarities

_DEVIATIONS = np.array([1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 4.0])
"""Of a link's turn, its shift in scene depths, and the logarithm of its change of unit, relative to each other."""
_GAP_WEIGHT = 1e-3
_METRIC_WEIGHT = 0.1
"""How firmly a keyframe with a known length keeps its unit."""
_MOST_STEPS, _TOLERANCE = 12, 1e-4


def distance_along(world: Map, start: int, end: int) -> float:
    """The shortest way through the links, in scene depths, with a radian of turning counted as one."""
    from scipy.sparse import coo_array  # Here, because SciPy is slow to import and most runs close no loop.
    from scipy.sparse.csgraph import dijkstra

    keyframes, size = world.keyframes, len(world.keyframes)
    a, b = np.unique(world.links.ends, axis=0).T.astype(np.int32)
    a, b = (ends[keyframes.segment[a] == keyframes.segment[b]] for ends in (a, b))
    lengths = separation(keyframes.pose[a], keyframes.pose[b], keyframes.depth[a]) + 1e-9
    return float(dijkstra(coo_array((lengths, (a, b)), (size, size)).tocsr(), directed=False, indices=start)[end])


def separation(first: Array, second: Array, depth: Array | float) -> Array:
    between = inverse(first) @ second
    return np.linalg.norm(between[..., :3, 3], axis=-1) / depth + np.radians(rotation_angle_deg(between))


def close(world: Map, old: int, new: int, correction: Similarities) -> None:
    """Link two keyframes, where `correction` takes the new one to its right place, and move all to suit."""
    from scipy.sparse.linalg import splu
    from scipy.spatial.transform import Rotation

    keyframes, links = world.keyframes, world.links
    world.connect(old, new)
    (a, b), poses, logs = links.ends.T, keyframes.pose.copy(), np.zeros(len(keyframes))
    measured, growths = inverse(poses[a]) @ poses[b], np.zeros(len(links))
    measured[-1], growths[-1] = inverse(poses[old]) @ correction.carry(poses[new]), np.log(correction.scales)
    weights = np.where(keyframes.segment[a] == keyframes.segment[b], 1.0, _GAP_WEIGHT)[:, None] / _DEVIATIONS
    weights[:, 3:6] /= keyframes.depth[a, None]
    held = np.zeros((len(keyframes), 7))
    held[b[np.isfinite(links.length)], 6], held[0] = _METRIC_WEIGHT**2, 1e6
    for _ in range(_MOST_STEPS):
        back = np.swapaxes(poses[a, :3, :3], 1, 2)
        chords, shrunk = poses[b, :3, 3] - poses[a, :3, 3], back * np.exp(-logs[a, None, None])
        turns = Rotation.from_matrix(back @ poses[b, :3, :3] @ np.swapaxes(measured[:, :3, :3], 1, 2)).as_rotvec()
        shifts = (shrunk @ chords[..., None])[..., 0]
        errors = weights * np.column_stack([turns, shifts - measured[:, :3, 3], logs[b] - logs[a] - growths])
        by_end = np.zeros((len(links), 7, 7))
        by_end[:, :3, :3], by_end[:, 3:6, 3:6], by_end[:, 6, 6] = back, shrunk, 1.0
        by_start = -by_end
        by_start[:, 3:6, :3], by_start[:, 3:6, 6] = np.cross(shrunk, chords[:, None]), -shifts
        system, right = _normal_equations(
            links.ends, weights[..., None] * np.concatenate([by_start, by_end], 2), errors, held
        )
        right[6::7] -= held[:, 6] * logs
        factors = splu(system, "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True})
        steps = factors.solve(right).reshape(-1, 7)
        poses = rigid(
            Rotation.from_rotvec(steps[:, :3]).as_matrix() @ poses[:, :3, :3], poses[:, :3, 3] + steps[:, 3:6]
        )
        logs += steps[:, 6]
        if np.abs(steps[:, [0, 1, 2, 6]]).max() < _TOLERANCE:
            break
    poses, scales = keyframes.pose[0] @ inverse(poses[0]) @ poses, np.exp(logs)
    moves = poses @ inverse(rigid(keyframes.pose[:, :3, :3], scales[:, None] * keyframes.pose[:, :3, 3]))
    world.carry(Similarities(scales, moves[:, :3, :3], moves[:, :3, 3]))


def _normal_equations(ends: Array, jacobians: Array, errors: Array, diagonal: Array) -> tuple[Any, Array]:
    """From each link's (7, 14) derivatives by its two ends."""
    from scipy.sparse import csr_array, dia_array

    size = diagonal.size
    columns = np.broadcast_to((7 * ends[:, :, None] + np.arange(7)).reshape(-1, 1, 14), jacobians.shape)
    starts = np.arange(0, jacobians.size + 1, 14, dtype=np.int32)
    J = csr_array((jacobians.ravel(), columns.ravel().astype(np.int32), starts), (errors.size, size))
    return (J.T @ J + dia_array((diagonal.ravel(), 0), (size, size))).tocsc(), -(J.T @ errors.ravel())
