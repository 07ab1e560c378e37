"""The kinds of motion that trip odometry up, on rendered images."""

import cv2
import numpy as np
import pytest

from tests.helpers import CAMERA, photograph, pose
from tests.mapping.scenes import texture
from tests.tracking.odometry_runs import assert_at, filmed, follow, new_odometry, states
from vo_app import VisualOdometry
from vo_app.datasets.demo.scene import Quad, Scene, box
from vo_app.geometry.poses import inverse

pytestmark = pytest.mark.parametrize("mode", ["sift", "point", "sift with a map"])


@pytest.fixture(scope="module")
def hall():
    """Walls all round, 8 to 40 m from the start."""
    walls = [
        Quad((-9, -12, -12), (0, 0, 52), (0, 16, 0), texture(300, 900, 1)),
        Quad((22, -12, -12), (0, 0, 52), (0, 16, 0), texture(300, 900, 2)),
        Quad((-9, -12, 40), (31, 0, 0), (0, 16, 0), texture(200, 400, 3)),
        Quad((-9, 4, -12), (31, 0, 0), (0, 0, 52), texture(900, 500, 4)),
    ]
    return Scene(walls)


def test_forward_right_forward_ends_right_of_and_ahead_of_the_start(hall, mode):
    poses = [pose()]
    for yaw in [0] * 3 + [15] * 6 + [0] * 3:
        poses.append(poses[-1] @ pose(z=0.8, yaw=yaw))
    steps = follow(mode, poses, filmed(hall, poses))
    assert steps[-1].world_from_camera[0, 3] > 4
    assert steps[-1].world_from_camera[2, 3] > 4
    assert_at(steps[-1], poses[-1], 0.1, 0.5)
    np.testing.assert_array_equal(steps[0].world_from_camera, np.eye(4))


def test_yaw_then_pitch_are_chained_in_the_right_order(hall, mode):
    yawing = [pose(z=0.5 * k, yaw=15 * k) for k in range(7)]
    pitching = [pose(k / 2, z=3.0, yaw=90, pitch=5 * k) for k in (1, 2)]
    poses = yawing + pitching
    steps = follow(mode, poses, filmed(hall, poses))
    assert_at(steps[-1], poses[-1], 0.1, 0.5)


@pytest.mark.parametrize("step_m", [-0.8, -0.1, 0.1])
def test_reversing_and_short_steps_keep_their_sign(hall, mode, step_m):
    poses = [pose(z=step_m * k) for k in range(11)]
    steps = follow(mode, poses, filmed(hall, poses))
    assert_at(steps[-1], poses[-1], 0.11, 0.1)


def test_creeping_drops_no_motion(street, mode):
    poses = [pose(z=0.02 * k) for k in range(50)] + [pose(z=1.8)]
    steps = follow(mode, poses, filmed(street, poses))
    assert_at(steps[-2], poses[-2], 0.1, 0.1)
    assert_at(steps[-1], poses[-1], 0.02, 0.1)


def test_the_same_frame_twice_is_still_whatever_the_step_length(street, mode):
    odometry = new_odometry(mode)
    image = photograph(street, pose())
    steps = [odometry.track(image, step_length=0.8) for _ in range(3)]
    assert states(steps) == ["still"] * 3
    assert_at(steps[-1], pose(), 0.0, 1e-4)


def test_a_vibrating_camera_is_never_taken_to_travel(street, mode):
    poses = [pose(pitch=0.02 * k, roll=0.05 * k) for k in (0, 1, 0.8, 0, 1.2, 0.3, 1.1)]
    images = filmed(street, poses)
    for k, image in enumerate(images):  # Two people walk past each other.
        image[150:210, 200 + 5 * k : 250 + 5 * k] = texture(60, 50, 1, 70.0)
        image[150:210, 400 - 5 * k : 450 - 5 * k] = texture(60, 50, 2, 70.0)
    assert states(follow(mode, poses, images)) == ["still"] * 7


@pytest.mark.parametrize("yaw_deg", [0.0, 0.4])
def test_the_noise_of_a_dim_picture_is_not_taken_for_travel(hall, mode, yaw_deg):
    rng = np.random.default_rng(0)
    poses = [pose(yaw=yaw_deg * k) for k in range(12)]
    dim = [60.0 + 0.3 * image + rng.normal(0.0, 9.0, image.shape) for image in filmed(hall, poses)]
    images = [image.clip(0, 255).astype(np.uint8) for image in dim]
    claimed_poses = [pose(z=k) for k in range(12)]
    steps = follow(mode, claimed_poses, images)
    assert "tracked" not in states(steps)
    assert_at(steps[-1], poses[-1], 0.0, 0.1)


def test_a_stop_after_a_short_step_is_still(street, mode):
    poses = [pose(z=z) for z in (0, 1, 1.15, 1.15, 1.15, 1.15, 2)]
    steps = follow(mode, poses, filmed(street, poses))
    assert states(steps)[4:] == ["still", "still", "tracked"]
    assert_at(steps[-1], poses[-1], 0.03, 0.1)


@pytest.mark.parametrize("distance_m", [9.0, 7.0])
def test_a_lorry_crossing_does_not_move_a_still_camera(street, mode, distance_m):
    paint = texture(150, 300, contrast=70.0)
    odometry = new_odometry(mode)
    for k in range(8):
        lorry = box((0.4 * k - 2, -0.6, distance_m + 1), (8, 3.4, 2), paint)
        image = photograph(Scene([*street.quads, *lorry]), pose(), seed=k)
        step = odometry.track(image, step_length=0.5)
        assert step.state == "still"
    assert_at(step, pose(), 0.0, 0.02)


def test_a_bonnet_does_not_hold_a_moving_camera_back(street, mode):
    poses = [pose(z=0.7 * k, yaw=0.3 * k) for k in range(8)]
    images = filmed(street, poses)
    for image in images:
        image[240:] = texture(120, 640, contrast=70.0)
    steps = follow(mode, poses, images)
    assert states(steps)[1:] == ["tracked"] * 7
    assert_at(steps[-1], poses[-1], 0.06, 0.15)


def test_nor_do_a_bonnet_and_pillars_together(street, mode):
    poses = [pose(z=0.7 * k, yaw=0.4 * k**2) for k in range(6)]
    images = filmed(street, poses)
    cabin = texture(360, 640, contrast=70.0)
    for image in images:
        image[280:] = cabin[280:]
        image[:, :70] = cabin[:, :70]
        image[:, -70:] = cabin[:, -70:]
    steps = follow(mode, poses, images)
    assert_at(steps[-1], poses[-1], 0.06, 0.2)


def test_a_vehicle_crossing_while_driving_does_not_take_over(street, mode):
    poses = [pose(z=0.7 * k) for k in range(8)]
    images = filmed(street, poses)
    for k, image in enumerate(images):
        image[90:290, 30 * k : 30 * k + 330] = texture(200, 330, contrast=90.0)
    steps = follow(mode, poses, images)
    assert_at(steps[-1], poses[-1], 0.1, 0.3)


def test_a_swaying_lorry_ahead_does_not_steer_the_camera(street, mode):
    poses = [pose(z=0.8 * k) for k in range(14)]
    images = filmed(street, poses)
    lorry = texture(220, 260, contrast=70.0)
    for k, image in enumerate(images):
        image_from_lorry = np.array([[1.0, 0, 190 + 1.1 * k], [0, 1, 70 + 1.5 * np.sin(1.3 * k)]])
        cv2.warpAffine(lorry, image_from_lorry, CAMERA.size, image, borderMode=cv2.BORDER_TRANSPARENT)
    steps = follow(mode, poses, images)
    assert_at(steps[-1], poses[-1], 0.08, 0.4)


def test_after_a_climb_the_plane_itself_picks_the_solution(mode):
    ground = Scene([Quad((-90, 20, -10), (180, 0, 0), (0, 0, 180), texture(1600, 1600))])
    poses = [pose(y=-1.0 * min(k, 5), z=1.2 * max(k - 5, 0), pitch=-45) for k in range(12)]
    steps = follow(mode, poses, filmed(ground, poses))
    assert_at(steps[-1], inverse(poses[0]) @ poses[-1], 0.3, 0.5)


def test_the_way_from_black_first_frames_is_made_up_for(street, mode):
    poses = [pose(z=0.8 * k) for k in range(5)]
    images = filmed(street, poses)
    steps = follow(mode, poses, [images[0] * 0, images[1] * 0, *images[2:]])
    assert states(steps) == ["lost", "lost", "still", "tracked", "tracked"]
    assert_at(steps[-1], poses[-1], 0.03, 0.1)


def test_a_frame_of_another_size_is_lost(street, mode):
    odometry = new_odometry(mode, seed=np.int64(3))
    image = photograph(street, pose())
    assert odometry.track(image).state == "still"
    assert odometry.track(image[::2, ::2]).state == "lost"


def test_turning_on_the_spot_keeps_the_rotation_and_invents_no_translation(hall, mode):
    odometry = new_odometry(mode)
    steps = [odometry.track(photograph(hall, pose(yaw=6 * k), seed=k), step_length=0.5) for k in range(16)]
    assert states(steps)[1:] == ["rotating"] * 15
    assert_at(steps[-1], pose(yaw=90), 0.0, 0.2)


def test_before_one_wall_the_previous_motion_picks_the_solution(mode):
    wall = Quad((-14, -8, 10), (28, 0, 0), (0, 16, 0), texture(500, 900))
    clutter = box((0, 0, 6), (3, 2, 1), texture(100, 150, 1))
    poses = [pose(0.3 * k, z=0.5 * k, yaw=2 * k) for k in range(8)]
    images = filmed(Scene([wall, *clutter]), poses[:2]) + filmed(Scene([wall]), poses[2:])
    steps = follow(mode, poses, images)
    assert_at(steps[-1], poses[-1], 0.15, 0.7)


@pytest.mark.parametrize("intruder", [np.zeros((360, 640), np.uint8), texture(360, 640)], ids=["black", "unrelated"])
def test_after_a_lost_frame_the_next_step_spans_the_gap(street, mode, intruder):
    poses = [pose(z=0.8 * k) for k in range(6)]
    images = filmed(street, poses)
    images[3] = intruder
    steps = follow(mode, poses, images)
    assert states(steps)[1:] == ["tracked", "tracked", "lost", "tracked", "tracked"]
    assert_at(steps[3], steps[2].world_from_camera, 1e-12, 1e-6)
    assert_at(steps[-1], poses[-1], 0.03, 0.1)


def test_after_a_cut_to_another_scene_tracking_resumes(street, hall, mode):
    poses = [pose(z=0.8 * k) for k in range(6)]
    steps = follow(mode, poses, filmed(street, poses[:3]) + filmed(hall, poses[3:]))
    assert states(steps)[3:] == ["lost", "tracked", "tracked"]
    assert_at(steps[-1], poses[-1], 0.05, 0.1)


def test_changing_a_returned_pose_or_reusing_the_image_buffer_does_no_harm(street, mode):
    odometry = new_odometry(mode)
    buffer = np.empty((360, 640), np.uint8)
    for k in range(4):
        buffer[:] = photograph(street, pose(z=k))
        step = odometry.track(buffer)
        assert_at(step, pose(z=k), 0.03, 0.1)
        step.world_from_camera[:] = 0


def test_a_negative_step_length_is_refused(mode):
    with pytest.raises(ValueError, match=r"^step_length must"):
        VisualOdometry(CAMERA.K, mode.split()[0]).track(np.zeros((50, 50), np.uint8), -1.0)
