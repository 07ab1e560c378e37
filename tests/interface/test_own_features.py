"""`track` and `match` take the features of any detector."""

import cv2
import numpy as np
import pytest

import vo_app
from tests.helpers import CAMERA, photograph, pose
from vo_app.features.detection import keypoint_table

PATH = np.array([pose(0.02 * k**2, z=0.7 * k, yaw=1.2 * k) for k in range(10)])


@pytest.fixture(scope="module")
def film(street):
    return [photograph(street, one, seed=k) for k, one in enumerate(PATH)]


def opencv_features(detector, image):
    keypoints, descriptors = detector.detectAndCompute(image, None)
    return vo_app.Features(keypoint_table(keypoints), descriptors)


def raw_sift(image):
    """Its descriptors have the length 512."""
    return opencv_features(cv2.SIFT.create(1000, enable_precise_upscale=True), image)


def learnt_like(image, width):
    """Positions alone, with signed descriptors of another width."""
    keypoints, descriptors = vo_app.detect(image, 1000)
    mixing = np.random.default_rng(0).normal(size=(128, width))
    return vo_app.Features(keypoints[:, :2], (descriptors - 0.06) @ mixing)


def orb_as_signs(image):
    keypoints, descriptors = opencv_features(cv2.ORB.create(2000), image)
    return vo_app.Features(keypoints, np.unpackbits(descriptors, axis=1) - 0.5)


def poses_of(frames, camera=CAMERA, **settings):
    odometry = vo_app.VisualOdometry(camera, scale="relative", **settings)
    states = [odometry.track(frame).state for frame in frames]
    assert states[1:] == ["tracked"] * (len(frames) - 1)
    return odometry.finish()


@pytest.mark.parametrize("mapped", [False, True])
def test_our_own_features_give_the_poses_of_their_images(film, mapped):
    features = [vo_app.detect(image, 400) for image in film]
    from_images = poses_of(film, map=mapped, **{"features.max_features": 400})
    np.testing.assert_allclose(poses_of(features, map=mapped), from_images, atol=1e-9)


@pytest.mark.parametrize(
    ("extract", "mode", "most_ate_m"),
    [
        (raw_sift, "sift", 0.02),
        (lambda image: learnt_like(image, 64), "point", 0.02),
        (lambda image: learnt_like(image, 256), "point", 0.02),
        (orb_as_signs, "point", 0.1),
    ],
    ids=["raw SIFT", "64 signed", "256 signed", "ORB as signs"],
)
def test_other_detectors_features_are_tracked_in_a_map(film, extract, mode, most_ate_m):
    poses = poses_of([extract(image) for image in film], CAMERA.K, mode=mode)
    assert vo_app.evaluate(poses, PATH, "sim3").ate_m < most_ate_m


def test_features_of_large_frames_are_shrunk_as_their_images_would_be(film):
    features = [vo_app.detect(image, 400) for image in film]
    doubled = [vo_app.Features(one.keypoints * (2, 2, 2, 1) + (0.5, 0.5, 0, 0), one.descriptors) for one in features]
    found = poses_of(doubled, CAMERA.resized((1280, 720)), max_side=640)
    np.testing.assert_allclose(found, poses_of(features), atol=1e-4)


def test_a_mask_hides_features_and_a_frame_without_any_is_lost(film):
    mask = np.zeros((360, 640))
    mask[:4, :4] = 1
    assert vo_app.VisualOdometry(CAMERA.K, mask=mask).track(vo_app.detect(film[0])).state == "lost"
    assert vo_app.VisualOdometry(CAMERA).track(vo_app.Features([], None)).state == "lost"


@pytest.mark.parametrize(
    ("spoil", "settings", "message"),
    [
        (lambda k, d: (k[:, :2], d), {}, r"shape \(n, 4\)"),
        (lambda k, d: (k, d[1:]), {}, "for each of its"),
        (lambda k, d: (k * np.nan, d), {}, "finite"),
        (lambda k, d: (k, d * np.nan), {}, "NaN"),
        (lambda k, d: (k * 3, d), {}, "outside the 640x360 picture"),
        (lambda k, d: (k, d[:, :64]), {}, "another kind"),
        (lambda k, d: (k, -d), {}, "another kind"),
        (lambda k, d: (k, np.zeros((len(k), 32), np.uint8)), {}, "binary"),
        (lambda k, d: (k, d), {"camera_height": 1.5}, "needs images"),
    ],
)
def test_unfit_features_are_refused_with_their_cause_and_the_run_can_go_on(film, spoil, settings, message):
    odometry = vo_app.VisualOdometry(CAMERA, **settings)
    odometry.track(film[0] if settings else vo_app.detect(film[0]))
    with pytest.raises(ValueError, match=message):
        odometry.track(vo_app.Features(*spoil(*vo_app.detect(film[1]))))
    assert odometry.track(film[1]).state == "tracked"
    assert len(odometry.finish()) == 2


def test_match_refuses_orbs_descriptors_and_says_what_to_do(film):
    first, second = (opencv_features(cv2.ORB.create(), image) for image in film[:2])
    with pytest.raises(ValueError, match=r"binary descriptors.*unpackbits"):
        vo_app.match(first, second)


@pytest.mark.parametrize("dtype", [np.float32, np.float64, np.uint8])
def test_match_takes_opencvs_sift_as_it_comes_and_agrees_with_its_matcher(film, dtype):
    first, second = (raw_sift(image) for image in film[:2])
    rows = vo_app.match(*(one._replace(descriptors=one.descriptors.astype(dtype)) for one in (first, second)))
    mutual = cv2.BFMatcher(crossCheck=True).match(first.descriptors, second.descriptors)
    theirs = {(*first.keypoints[one.queryIdx, :2], *second.keypoints[one.trainIdx, :2]) for one in mutual}
    assert len(rows) > 200
    assert np.mean([tuple(row[:4]) in theirs for row in rows]) > 0.99
