"""The Sim(3) pose graph, on a ring whose drift is known."""

import numpy as np
import pytest

from tests.helpers import pose
from tests.mapping.scenes import SMALL
from vo_app.atlas.atlas import Atlas
from vo_app.geometry.lie import Similarity
from vo_app.geometry.poses import inverse, rigid, rotation_angle_deg
from vo_app.mapping.loops.pose_graph import close_loop, path_length
from vo_app.sensors.view import unreadable_view

ANGLES_DEG = np.linspace(0, 360, 24, endpoint=False)
RING = np.array([pose(10 - 10 * np.cos(np.radians(a)), z=10 * np.sin(np.radians(a)), yaw=a) for a in ANGLES_DEG])
DEPTH = 10.0
LAST = len(RING) - 1


def drifted_ring(turn_deg=0.0, growth=1.0):
    """An atlas in which each step has turned too far by `turn_deg`, and the scale has grown by `growth`."""
    atlas = Atlas(SMALL)
    estimate = RING[0]
    atlas.add_keyframe(unreadable_view(0, 0.0), estimate, None, DEPTH)
    for k in range(1, len(RING)):
        step = inverse(RING[k - 1]) @ RING[k] @ pose(yaw=turn_deg)
        estimate = estimate @ rigid(step[:3, :3], growth ** (k - 1) * step[:3, 3])
        atlas.add_keyframe(unreadable_view(k, float(k)), estimate, 0, DEPTH * growth**k)
        atlas.add_link(k - 1, k)
    return atlas


def position_errors(atlas):
    return np.linalg.norm((atlas.keyframes.pose - RING)[:, :3, 3], axis=1)


@pytest.mark.parametrize(("turn_deg", "growth"), [(0.8, 1.0), (0.0, 1.015), (0.8, 1.015)])
def test_closing_a_loop_takes_the_drift_of_heading_and_scale_out_of_the_whole_ring(turn_deg, growth):
    atlas = drifted_ring(turn_deg, growth)
    before = position_errors(atlas).max()
    close_loop(atlas, 0, LAST, Similarity.between(atlas.keyframes.pose[LAST], RING[LAST], growth**-LAST))
    assert before > 2.5
    assert position_errors(atlas).max() < 0.1 * before
    assert rotation_angle_deg(inverse(RING) @ atlas.keyframes.pose).max() < 1.0
    np.testing.assert_allclose(atlas.keyframes.depth, DEPTH, rtol=0.03)
    np.testing.assert_allclose(atlas.keyframes.pose[0], RING[0], atol=1e-12)


def test_landmarks_move_with_their_hosts():
    atlas = drifted_ring(0.8, 1.015)
    ray_and_inverse_depth = np.append(atlas.keyframes.pose[12, :3, 2], 1.0 / atlas.keyframes.depth[12])
    ahead = atlas.add_landmarks(12, ray_and_inverse_depth[None], 0.001, 0, 0)
    close_loop(atlas, 0, LAST, Similarity.between(atlas.keyframes.pose[LAST], RING[LAST], 1.015**-LAST))
    np.testing.assert_allclose(atlas.positions(ahead)[0], (RING[12] @ pose(z=DEPTH))[:3, 3], atol=0.6)


def test_a_segment_behind_a_gap_follows_the_keyframe_that_it_was_guessed_from():
    atlas = drifted_ring(0.8)
    island = atlas.add_keyframe(unreadable_view(99, 99.0), atlas.keyframes.pose[12] @ pose(x=3.0), None, DEPTH)
    atlas.add_link(12, island)
    close_loop(atlas, 0, LAST, Similarity.between(atlas.keyframes.pose[LAST], RING[LAST], 1.0))
    np.testing.assert_allclose(inverse(atlas.keyframes.pose[12]) @ atlas.keyframes.pose[island], pose(x=3.0), atol=0.1)


def test_a_loop_shortens_the_path_between_its_ends():
    atlas = drifted_ring()
    step = 20 * np.sin(np.pi / 24) / DEPTH + np.radians(15)
    assert path_length(atlas, 0, LAST) == pytest.approx(LAST * step)
    close_loop(atlas, 0, LAST, Similarity.identity())
    assert path_length(atlas, 0, LAST) == pytest.approx(step)


def test_rotations_stay_rotations_through_many_loops():
    atlas = drifted_ring()
    for k in range(60):
        close_loop(atlas, k % 5, LAST - k % 7, Similarity(1.001, pose(yaw=0.1, pitch=0.1)))
    rotations = atlas.keyframes.pose[:, :3, :3]
    np.testing.assert_allclose(rotations @ rotations.transpose(0, 2, 1), [np.eye(3)] * len(RING), atol=1e-12)
