import cv2
import numpy as np
import pytest

import vo_app
from tests.helpers import CAMERA, photograph, pose, pose_error_deg
from tools.match_sets import photo_pairs
from vo_app.evaluation.two_view import area_under_curve, try_pair
from vo_app.features.matching import match_indices
from vo_app.formats.images import read_image
from vo_app.geometry.poses import inverse
from vo_app.robust.options import RansacOptions

FAR_ON = pose(0.0, 0.0, 4.0, yaw=25)


@pytest.fixture(scope="module")
def images(street):
    return photograph(street, pose()), photograph(street, FAR_ON)


def test_matches_are_those_of_opencvs_brute_force_best_first(images):
    first, second = map(vo_app.detect, images)
    forward = cv2.BFMatcher().knnMatch(first.descriptors, second.descriptors, k=2)
    back = cv2.BFMatcher().match(second.descriptors, first.descriptors)
    ratios = {
        (a.queryIdx, a.trainIdx): a.distance / b.distance for a, b in forward if back[a.trainIdx].trainIdx == a.queryIdx
    }
    found = list(map(tuple, match_indices(first, second, 0.8).tolist()))
    assert set(found) == {pair for pair, ratio in ratios.items() if ratio < 0.8}
    assert len(found) > 100 and np.diff([ratios[pair] for pair in found]).min() > -1e-4


def test_opencvs_own_matches_give_the_pose_across_a_sharp_turn(images):
    (keypoints1, a), (keypoints2, b) = (cv2.SIFT.create().detectAndCompute(image, None) for image in images)
    matches = cv2.BFMatcher(crossCheck=True).match(a, b)
    rows = vo_app.matches_from_opencv(keypoints1, keypoints2, matches)
    one, two = keypoints1[matches[0].queryIdx], keypoints2[matches[0].trainIdx]
    np.testing.assert_allclose(rows[0], [*one.pt, *two.pt, one.size, two.size, *np.radians([one.angle, two.angle])])
    assert pose_error_deg(vo_app.estimate_essential(rows, CAMERA.K), inverse(FAR_ON)) < 0.5


@pytest.mark.parametrize("matches", [[[cv2.DMatch(0, 0, 1.0)]], [cv2.DMatch(0, 5, 1.0)]])
def test_nested_or_stray_opencv_matches_are_refused(matches):
    with pytest.raises(ValueError, match=r"^dmatches"):
        vo_app.matches_from_opencv([cv2.KeyPoint(1, 1, 1)], [cv2.KeyPoint(1, 1, 1)], matches)


@pytest.mark.parametrize("collection", ["fountain", "sacre_coeur"])
def test_on_photos_our_sift_keeps_up_with_opencvs(real_data, collection):
    figures = {}
    for detector in ("native", "opencv"):
        pairs = list(photo_pairs(real_data / "photos" / collection, detector, most_apart=3, features=4000))
        trials = np.array([try_pair(p, "essential", "sift", RansacOptions(), seed) for p in pairs for seed in range(3)])
        figures[detector] = np.mean([len(p.rows) for p in pairs]), area_under_curve(trials[:, :2].max(axis=1))
        if collection == "fountain":
            focal = [try_pair(pair, "focal", "sift", RansacOptions(), 0).focal_error for pair in pairs]
            assert np.median(np.nan_to_num(focal, nan=1.0)) <= 0.03
    assert figures["native"][0] > 0.7 * figures["opencv"][0]
    assert figures["native"][1] > figures["opencv"][1] - 0.1


@pytest.mark.parametrize("mode", ["sift", "point"])
def test_unrelated_photos_have_no_geometry(real_data, mode):
    fountain, church = (
        sorted((real_data / "photos" / name / "images").iterdir()) for name in ("fountain", "sacre_coeur")
    )
    for paths in zip(fountain[:4], church, strict=False):
        rows = vo_app.match(*(vo_app.detect(read_image(path)) for path in paths), ratio=0.9)
        assert len(rows) > 20
        assert not vo_app.estimate_essential(rows, [[1200, 0, 600], [0, 1200, 450], [0, 0, 1]], mode=mode).success
        assert not vo_app.estimate_fundamental(rows, mode).success
