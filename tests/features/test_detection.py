"""The SIFT detector: its blur, its keypoints' geometry, its agreement with OpenCV's, and its inputs."""

import cv2
import numpy as np
import pytest

import vo_app
from tests.helpers import CAMERA, photograph, pose, pose_error_deg
from vo_app.features.blur import GREY_LEVEL, blur, gaussian_taps
from vo_app.geometry.camera import Camera
from vo_app.geometry.poses import inverse

both_detectors = pytest.mark.parametrize("detector", ["native", "opencv"])


@pytest.fixture(scope="module")
def image(street):
    return photograph(street, pose())


def turn_deg(rows):
    """How far each match's feature turned between the images, from -180 to 180 degrees."""
    return (np.degrees(rows[:, 7] - rows[:, 6]) + 180) % 360 - 180


@pytest.mark.parametrize("sigma", [1.0, 2.3])
def test_the_blur_is_opencvs(sigma):
    grey = np.random.default_rng(0).integers(0, 256, (21, 64)).astype(np.float32)
    taps = gaussian_taps(sigma)
    grey[:, :12] = 255
    source = (GREY_LEVEL * grey).astype(np.int16)
    target = np.empty_like(source)
    blur(source, 37, taps, target)
    expected = cv2.GaussianBlur(grey[:, :37], (2 * len(taps) - 1,) * 2, sigma)
    assert np.abs(target[:, :37] / GREY_LEVEL - expected).max() < 0.02  # Under three units of the fixed point.


@both_detectors
@pytest.mark.parametrize("sigma", [2.5, 4.0, 9.0])
def test_a_blob_is_found_at_its_centre_and_size(detector, sigma):
    y, x = np.indices((200, 200))
    blob = np.rint(40 + 200 * np.exp(-((x - 90.3) ** 2 + (y - 101.6) ** 2) / (2 * sigma**2))).astype(np.uint8)
    keypoint = vo_app.detect(blob, 1, detector=detector).keypoints[0]
    np.testing.assert_allclose(keypoint[:2], (90.3, 101.6), atol=0.02 * sigma + 0.03)
    # A difference of Gaussians is named after the finer of its two, a sixth of an octave below the blob.
    assert keypoint[2] == pytest.approx(2 * sigma * 2 ** (-1 / 6), rel=0.05)


@pytest.mark.parametrize(("angle_deg", "zoom"), [(30, 1.0), (90, 1.0), (-140, 1.0), (0, 1.5), (50, 0.7)])
def test_features_turn_and_grow_with_the_image(image, angle_deg, zoom):
    warp = cv2.getRotationMatrix2D((320, 180), -angle_deg, zoom)
    warped = cv2.warpAffine(image, warp, (640, 360), flags=cv2.INTER_CUBIC)
    rows = vo_app.match(vo_app.detect(image), vo_app.detect(warped))
    miss_px = np.linalg.norm(rows[:, :2] @ warp[:, :2].T + warp[:, 2] - rows[:, 2:4], axis=1)
    assert len(rows) > 150
    assert np.median(miss_px) < 0.25
    assert np.median(np.abs(turn_deg(rows) - angle_deg)) < 2
    assert np.median(rows[:, 5] / rows[:, 4]) == pytest.approx(zoom, rel=0.02)


def test_keypoints_and_descriptors_agree_with_opencvs(image):
    rows = vo_app.match(vo_app.detect(image), vo_app.detect(image, detector="opencv"))
    assert len(rows) > 300
    assert np.median(np.linalg.norm(rows[:, :2] - rows[:, 2:4], axis=1)) < 0.1
    assert np.median(np.abs(turn_deg(rows))) < 2
    assert np.median(rows[:, 5] / rows[:, 4]) == pytest.approx(1, abs=0.02)


@both_detectors
def test_three_sift_matches_of_a_rolled_view_give_its_geometry_only_with_the_right_sign(street, detector):
    camera = Camera.centred(420.0, (480, 480))
    second = pose(0.6, 0.0, 1.0, yaw=-4, roll=50)
    first_features = vo_app.detect(photograph(street, pose(), camera), detector=detector)
    second_features = vo_app.detect(photograph(street, second, camera), detector=detector)
    rows = vo_app.match(first_features, second_features)
    rays = (rows[:200] - [camera.cx, camera.cy, camera.cx, camera.cy, 0, 0, 0, 0]) / ([420] * 6 + [1, 1])
    p1 = np.column_stack([rays[:, 0:2], np.ones(len(rays))])
    p2 = np.column_stack([rays[:, 2:4], np.ones(len(rays))])

    def typical_miss_px(sign):
        rng = np.random.default_rng(0)
        misses = []
        for _ in range(60):
            sample = rng.choice(rays, 3, replace=False) * ([1] * 6 + [sign] * 2)
            for E in vo_app.solvers.essential_3sift(sample):
                lines = p1 @ E.T
                distances = np.abs(np.sum(lines * p2, axis=1)) / np.hypot(lines[:, 0], lines[:, 1])
                misses.append(420 * np.median(distances))
        return np.median(misses)

    assert typical_miss_px(1) < 5
    assert typical_miss_px(-1) > 25


@pytest.mark.parametrize("mode", ["sift", "point"])
@pytest.mark.parametrize(
    ("camera", "roll"),
    [(CAMERA, 90), (Camera(420.0, 540.0, 300.0, 200.0, size=(640, 420)), 0)],
    ids=["rolled", "unlike"],
)
def test_a_rolled_view_or_another_camera_gives_the_pose(street, image, mode, camera, roll):
    second = pose(0.5, 0.0, 1.5, yaw=3, roll=roll)
    rows = vo_app.match(vo_app.detect(image), vo_app.detect(photograph(street, second, camera)))
    assert pose_error_deg(vo_app.estimate_essential(rows, CAMERA.K, camera.K, mode), inverse(second)) < 0.8


def test_a_faint_half_of_the_image_still_gets_features():
    noise = cv2.GaussianBlur(np.random.default_rng(0).normal(0, 300, (400, 800)), (0, 0), 2)
    image = np.clip(128 + noise * np.where(np.arange(800) < 400, 1.0, 0.55), 0, 255).astype(np.uint8)
    keypoints = vo_app.detect(image, 500).keypoints
    assert len(np.unique(keypoints[:, :2], axis=0)) <= 500
    assert np.mean(keypoints[:, 0] > 400) > 0.08


@both_detectors
def test_a_mask_keeps_features_out(image, detector):
    mask = np.ones(image.shape)
    mask[200:] = 0
    assert 190 < vo_app.detect(image, detector=detector, mask=mask).keypoints[:, 1].max() < 200


@both_detectors
@pytest.mark.parametrize("shape", [(1, 1), (3, 500), (20, 20), (100, 100)])
def test_a_blank_or_tiny_image_has_no_features_and_no_matches(image, detector, shape):
    features = vo_app.detect(np.zeros(shape, np.uint8), detector=detector)
    assert features.descriptors.shape == (0, 128)
    assert vo_app.match(features, vo_app.detect(image)).shape == (0, 8)


def test_colour_alpha_and_strided_images_give_the_grey_ones_features(image):
    expected = vo_app.detect(image).keypoints
    for same in (np.dstack([image] * 3), np.dstack([image] * 4), np.asfortranarray(image)):
        np.testing.assert_array_equal(vo_app.detect(same).keypoints, expected)


@pytest.mark.parametrize("bad", [None, np.zeros((9, 9)), np.zeros((9, 9, 2), np.uint8), np.zeros((0, 9), np.uint8)])
def test_what_is_no_image_is_refused(bad):
    with pytest.raises(ValueError, match=r"^image must"):
        vo_app.detect(bad)
