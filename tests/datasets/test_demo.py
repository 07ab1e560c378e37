"""The demo's drive, and the renderer that draws it."""

from concurrent.futures import ThreadPoolExecutor

import cv2
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from vo_app.datasets.demo.recording import open_demo
from vo_app.datasets.demo.renderer import render
from vo_app.datasets.demo.scene import Quad, Scene, box
from vo_app.errors import InputError
from vo_app.geometry.camera import Camera
from vo_app.geometry.poses import angle_between_deg, inverse, rigid, rotation_angle_deg

CAMERA = Camera(300.0, 340.0, 150.3, 105.8, size=(320, 200))
"""A small camera with unequal focal lengths and an off-centre principal point."""


@pytest.fixture(scope="module")
def demo():
    """The whole demo recording."""
    return open_demo()


@pytest.fixture(scope="module")
def poses(demo):
    """The (n, 4, 4) true poses of the demo's frames."""
    return np.array([demo.truth.world_from_camera(frame.number, frame.time_s) for frame in demo.footage])


def plain(shade):
    """Return a texture of one shade."""
    return np.full((64, 64), shade, np.uint8)


def wall(texture, depth, half=4.0, **options):
    """Return a square that faces the camera at this depth, and reaches `half` from the axis on each side."""
    return Quad((-half, -half, depth), (2 * half, 0, 0), (0, 2 * half, 0), texture, **options)


def opencv_matches(first_image, second_image):
    """Return the (n, 2) pixels in each image of OpenCV's SIFT matches that pass the ratio test."""
    sift = cv2.SIFT_create(enable_precise_upscale=True)
    keypoints1, descriptors1 = sift.detectAndCompute(first_image, None)
    keypoints2, descriptors2 = sift.detectAndCompute(second_image, None)
    neighbours = cv2.BFMatcher().knnMatch(descriptors1, descriptors2, 2)
    matches = [best for best, second in neighbours if best.distance < 0.8 * second.distance]
    pixels1 = np.array([keypoints1[match.queryIdx].pt for match in matches])
    pixels2 = np.array([keypoints2[match.trainIdx].pt for match in matches])
    return pixels1, pixels2


def test_the_drive_starts_at_the_identity_and_is_straight_and_level_for_40_m(poses):
    np.testing.assert_allclose(poses[0], np.eye(4), atol=1e-9)
    first = poses[poses[:, 2, 3] < 40]
    np.testing.assert_allclose(first[:, :2, 3], 0, atol=1e-9)


def test_the_drive_turns_both_ways_climbs_and_stops_smoothly(poses):
    steps = np.linalg.norm(np.diff(poses[:, :3, 3], axis=0), axis=1)
    headings = np.degrees(np.arctan2(poses[:, 0, 2], poses[:, 2, 2]))
    assert 140 < steps.sum() < 160
    assert headings.max() == pytest.approx(90, abs=1)
    assert headings[-1] == pytest.approx(0, abs=1)
    assert poses[-1, 1, 3] < -1
    assert 9 <= np.sum(steps < 1e-9) <= 12
    assert np.abs(np.diff(steps)).max() < 0.08  # 0.8 g at 10 Hz


def test_the_camera_rides_at_its_stated_height_above_the_road(demo, poses):
    across, down, origin = np.moveaxis(demo.footage.scene.axes, 1, 0)
    is_ground = np.abs(down[:, 1]) < 1e-9
    up = np.broadcast_to([0, -1, 0], down.shape)
    ground_axes = np.stack([across, down, up], axis=2)[is_ground]
    for position in poses[:, :3, 3]:
        offsets = position - origin[is_ground]
        u, v, height = np.linalg.solve(ground_axes, offsets[..., None])[..., 0].T
        below = (np.abs(u - 0.5) <= 0.5) & (np.abs(v - 0.5) <= 0.5)
        assert height[below][0] == pytest.approx(demo.camera_height_m, abs=0.01)


def test_a_slice_gives_the_same_frames_on_any_thread_and_another_seed_gives_others(demo):
    chosen = list(open_demo(slice(30, 38, 2)).footage)
    with ThreadPoolExecutor(4) as pool:
        images = list(pool.map(lambda frame: frame.read(), chosen))
    assert [(frame.number, frame.time_s) for frame in chosen] == [(30, 3.0), (32, 3.2), (34, 3.4), (36, 3.6)]
    np.testing.assert_array_equal(images, [frame.read() for frame in list(demo.footage)[30:38:2]])
    other = next(iter(open_demo(slice(30, 31), seed=1).footage)).read()
    assert cv2.absdiff(other, images[0]).mean() > 10


def test_an_empty_slice_is_refused():
    with pytest.raises(InputError, match="0:200"):
        open_demo(slice(500, 600))


@pytest.mark.parametrize("angles_deg", [(0, 0, 0), (10, -15, 90), (-12, 20, 37)])
@pytest.mark.parametrize("distance", [0.0, 6.0])
def test_a_spot_lands_where_the_pinhole_model_puts_it(angles_deg, distance):
    def spot(x, y):
        return 255 * np.exp(-((x - 0.32) ** 2 + (y + 0.24) ** 2) / (2 * 0.07**2))

    def centroid(image):
        return np.average(np.indices(image.shape).reshape(2, -1), axis=1, weights=image.ravel())

    texel_centres = (np.arange(1001) + 0.5) * 8 / 1001 - 4
    texture = spot(*np.meshgrid(texel_centres, texel_centres)).round().astype(np.uint8)
    pose = rigid(Rotation.from_euler("xyz", angles_deg, degrees=True).as_matrix(), (0.2, -0.1, -distance))
    image = render(Scene([wall(texture, 6.0)], background=0), CAMERA, pose)

    pixels = np.indices(image.shape)[::-1].reshape(2, -1).T
    rays = CAMERA.rays(pixels) @ pose[:3, :3].T
    hits = pose[:3, 3] + rays * (6.0 + distance) / rays[:, 2:]
    ray_traced = spot(hits[:, 0], hits[:, 1]).reshape(image.shape)
    np.testing.assert_allclose(centroid(image), centroid(ray_traced), atol=0.05)


def test_stripes_finer_than_a_pixel_become_even_grey():
    stripes = np.tile(np.array([0, 255], np.uint8), (8, 1024))
    image = render(Scene([wall(stripes, 7.3)]), CAMERA, np.eye(4))
    assert np.abs(image - 127.5).max() < 4


@pytest.mark.parametrize("order", [1, -1])
def test_a_box_hides_a_wall_whose_centre_is_nearer(order):
    quads = [wall(plain(50), 10.0, half=8.0), *box((4.5, 0, 9.7), (0.6, 1, 0.4), plain(200))]
    image = render(Scene(quads[::order]), CAMERA, np.eye(4))
    assert image[106, round(150.3 + 300 * 4.5 / 9.5)] == 200
    assert image[106, 150] == 50


def test_a_hole_shows_what_is_behind_it():
    opacity = plain(255)
    opacity[24:40, 24:40] = 0
    walls = [wall(plain(200), 8.0, opacity=opacity), wall(plain(50), 9.0)]
    image = render(Scene(walls), CAMERA, np.eye(4))
    assert image[106, 150] == 50
    assert image[106, 60] == 200


def test_a_floor_that_reaches_behind_the_camera_stays_below_the_horizon():
    floor = Quad((-500, 1, -500), (1000, 0, 0), (0, 0, 1000), np.full((2000, 2000), 200, np.uint8))
    image = render(Scene([floor], background=0), CAMERA, np.eye(4))
    assert image[:104].max() == 0
    assert image[112:].min() == 200


def test_looking_away_from_everything_shows_the_background():
    image = render(Scene([wall(plain(50), -5.0)], background=7), CAMERA, np.eye(4))
    assert np.all(image == 7)


@pytest.mark.parametrize("number", [5, 62, 160])
def test_opencv_sift_and_poselib_recover_the_true_step(demo, poses, number):
    poselib = pytest.importorskip("poselib")
    first, second = list(demo.footage)[number : number + 2]
    pixels1, pixels2 = opencv_matches(first.read(), second.read())
    camera = demo.camera
    model = {"model": "PINHOLE", "width": 960, "height": 360, "params": [camera.fx, camera.fy, camera.cx, camera.cy]}
    found, info = poselib.estimate_relative_pose(pixels1, pixels2, model, model, {"max_epipolar_error": 0.75})
    step = inverse(poses[number + 1]) @ poses[number]
    assert info["num_inliers"] > 400
    assert rotation_angle_deg(found.R.T @ step[:3, :3]) < 0.05
    assert angle_between_deg(found.t, step[:3, 3]) < 0.5
