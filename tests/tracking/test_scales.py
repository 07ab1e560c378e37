"""The scales that come from the images alone, relative and from the road; and the focal length that they show."""

from dataclasses import replace

import cv2
import numpy as np
import pytest

from tests.helpers import CAMERA, photograph, pose
from vo_app.calibration.focal import estimate_camera
from vo_app.datasets.demo.scene import Scene, box
from vo_app.datasets.demo.textures import mottled
from vo_app.features.detection import FeatureOptions, Features
from vo_app.geometry.camera import Camera
from vo_app.robust.options import RansacOptions
from vo_app.sensors.view import RelativeMotion, View, extract_view
from vo_app.slam import Slam, SlamOptions
from vo_app.tracking.scale.relative import RelativeScale
from vo_app.tracking.scale.road.scale import RoadScale

DISTANCES_M = np.cumsum([0, 0.6, 0.8, 1.0, 1.1, 0.9, 0.6, 0.3, 0.1, 0, 0, 0, 0.1, 0.3, 0.6, 0.9, 1.2])
"""The distance from the start at each frame, in metres, of a drive that speeds up, stops, and pulls away again."""


def views(images, camera=CAMERA):
    """The views of images taken at 10 Hz."""
    return [extract_view(k, 0.1 * k, image, camera, FeatureOptions()) for k, image in enumerate(images)]


def drive(scale, images, camera=CAMERA):
    """Track frame to frame, and return each frame's distance from the start and its `scale_basis`."""
    slam = Slam(camera, SlamOptions(), scale)
    steps = [slam.track(view).step for view in views(images, camera)]
    distances = np.array([np.linalg.norm(step.world_from_camera[:3, 3]) for step in steps])
    bases = [step.scale_basis for step in steps]
    return distances, bases


@pytest.fixture(scope="module")
def film(street):
    """The images of the drive along the street."""
    return [photograph(street, pose(z=z), seed=k) for k, z in enumerate(DISTANCES_M)]


def test_relative_scale_keeps_its_unit_through_a_stop_and_a_black_frame(film):
    found, bases = drive(RelativeScale(CAMERA), [*film[:3], film[3] * 0, *film[4:]])
    np.testing.assert_allclose(0.6 * found[-3:], DISTANCES_M[-3:], rtol=0.02)
    assert "restarted" not in bases


def test_a_stopped_camera_whose_view_is_blocked_for_a_while_stays_where_it_is(film):
    blocked = mottled(np.random.default_rng(0), (360, 640))
    found, bases = drive(RelativeScale(CAMERA), [*film[:11], blocked, blocked, blocked, *film[11:]])
    assert np.ptp(found[10:15]) == 0
    assert "restarted" not in bases
    assert 0.6 * found[-1] == pytest.approx(DISTANCES_M[-1], rel=0.02)


def test_one_motion_of_a_wrong_direction_does_not_change_the_unit():
    points = np.random.default_rng(0).uniform((-3, -2, 6), (3, 2, 12), (200, 3))
    pairs = np.tile(np.arange(200), (2, 1)).T
    scale = RelativeScale(CAMERA)

    def view(number):
        in_camera = points - (0.1 * number, 0, 0)
        rays = in_camera / in_camera[:, 2:]
        pixels = (rays @ CAMERA.K.T)[:, :2]
        pixels += np.random.default_rng(number).normal(0.0, 0.1, pixels.shape)
        features = Features(np.c_[pixels, np.ones((200, 2))], np.empty(0))
        return View(number, 0.1 * number, np.empty((0, 0)), features, pixels)

    scale.measure(RelativeMotion(view(0), view(1), pose(x=-1.0), pairs))
    turn_for_a_shift = pose(x=1.0, yaw=-0.6)
    assert scale.measure(RelativeMotion(view(1), view(2), turn_for_a_shift, pairs)).basis == "carried"
    assert scale.measure(RelativeMotion(view(1), view(3), pose(x=-1.0), pairs)).value == pytest.approx(2.0, rel=0.02)


def test_relative_scale_says_so_when_a_cut_breaks_it(film):
    negatives = [np.ascontiguousarray(255 - image) for image in film[3:6]]
    _, bases = drive(RelativeScale(CAMERA), film[:3] + negatives)
    assert bases == [None, "measured", "measured", None, "restarted", "measured"]


@pytest.mark.parametrize(
    ("camera", "height_m", "mounting"),
    [
        (CAMERA, 1.65, {}),
        (Camera.centred(300.0, (640, 480)), 1.1, {"pitch": -7}),
        (Camera.centred(700.0, (800, 450)), 1.3, {"roll": 4, "yaw": 3, "pitch": 2}),
    ],
)
def test_the_road_gives_metres_for_any_camera_and_mounting(street, camera, height_m, mounting):
    poses = [pose(y=1.65 - height_m, z=z, **mounting) for z in DISTANCES_M]
    images = [photograph(street, place, camera, k) for k, place in enumerate(poses)]
    found, bases = drive(RoadScale(camera, height_m), images, camera)
    assert found[-1] == pytest.approx(DISTANCES_M[-1], rel=0.03)
    assert bases[1] == "measured"
    assert bases[-1] == "measured"


def test_the_road_is_measured_through_a_distorting_lens(film):
    camera = replace(CAMERA, lens="radtan", distortion=(0.25, 0.0, 0.0, 0.0))
    pixels = np.indices((360, 640), np.float32)[::-1].reshape(2, -1).T.reshape(-1, 1, 2)
    lookup = cv2.undistortPoints(pixels, camera.K, np.array(camera.distortion), P=camera.K).reshape(360, 640, 2)
    images = [cv2.remap(image, lookup, None, cv2.INTER_LINEAR) for image in film]
    found, _ = drive(RoadScale(camera, 1.65), images, camera)
    assert found[-1] == pytest.approx(DISTANCES_M[-1], rel=0.03)


@pytest.mark.parametrize("obstacle", ["blank asphalt", "a van in front"])
def test_without_sight_of_the_road_the_scale_is_carried_over(street, film, obstacle):
    images = [image.copy() for image in film]
    paint = mottled(np.random.default_rng(0), (60, 60))
    for k in range(4, len(images)):
        if obstacle == "blank asphalt":
            images[k][215:] = np.random.default_rng(k).integers(88, 92, (145, 640))
        else:
            van = box((0, 0.6, DISTANCES_M[k] + 5.5), (2, 2, 3), paint)
            images[k] = photograph(Scene([*street.quads, *van]), pose(z=DISTANCES_M[k]), seed=k)
    found, bases = drive(RoadScale(CAMERA, 1.65), images)
    assert found[-1] == pytest.approx(DISTANCES_M[-1], rel=0.04)
    assert bases[-3:] == ["carried"] * 3


def test_the_road_is_found_above_a_bonnet(film):
    bonnet = mottled(np.random.default_rng(0), (80, 640))
    found, _ = drive(RoadScale(CAMERA, 1.65), [np.vstack([image[:280], bonnet]) for image in film])
    assert found[-1] == pytest.approx(DISTANCES_M[-1], rel=0.03)


def test_a_swaying_walk_reveals_the_focal_length_and_a_straight_drive_does_not(street, film):
    guess = Camera.from_fov(55.0, CAMERA.size)
    walk = [photograph(street, pose(0.3 * k - 1, z=0.5 * k, yaw=7 * (k % 3), pitch=4 * (k % 2))) for k in range(8)]
    from_walk = estimate_camera(views(walk), guess, 0.8, RansacOptions(), 0)
    assert from_walk.camera.fx == pytest.approx(420, rel=0.02)
    from_drive = estimate_camera(views(film), guess, 0.8, RansacOptions(), 0)
    assert from_drive.camera is None
