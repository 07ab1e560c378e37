"""Descriptor matching, beside OpenCV's."""

from itertools import product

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
"""The pose of the second image: 4 m ahead of the first, and turned sharply."""


@pytest.fixture(scope="module")
def images(street):
    """Two images of the street, from the start and from FAR_ON."""
    return photograph(street, pose()), photograph(street, FAR_ON)


def test_matches_are_those_of_opencvs_brute_force_best_first(images):
    first, second = map(vo_app.detect, images)
    forward = cv2.BFMatcher().knnMatch(first.descriptors, second.descriptors, k=2)
    back = cv2.BFMatcher().match(second.descriptors, first.descriptors)
    ratios = {}
    for best, runner_up in forward:
        is_mutual = back[best.trainIdx].trainIdx == best.queryIdx
        if is_mutual:
            ratios[best.queryIdx, best.trainIdx] = best.distance / runner_up.distance
    found = [tuple(pair) for pair in match_indices(first, second, 0.8).tolist()]
    assert set(found) == {pair for pair, ratio in ratios.items() if ratio < 0.8}
    assert len(found) > 100
    assert np.diff([ratios[pair] for pair in found]).min() > -1e-4


def test_opencvs_own_matches_give_the_pose_across_a_sharp_turn(images):
    keypoints1, descriptors1 = cv2.SIFT.create().detectAndCompute(images[0], None)
    keypoints2, descriptors2 = cv2.SIFT.create().detectAndCompute(images[1], None)
    matches = cv2.BFMatcher(crossCheck=True).match(descriptors1, descriptors2)
    rows = vo_app.matches_from_opencv(keypoints1, keypoints2, matches)
    one = keypoints1[matches[0].queryIdx]
    two = keypoints2[matches[0].trainIdx]
    np.testing.assert_allclose(rows[0], [*one.pt, *two.pt, one.size, two.size, *np.radians([one.angle, two.angle])])
    assert pose_error_deg(vo_app.estimate_essential(rows, CAMERA.K), inverse(FAR_ON)) < 0.5


@pytest.mark.parametrize("matches", [[[cv2.DMatch(0, 0, 1.0)]], [cv2.DMatch(0, 5, 1.0)]])
def test_nested_or_stray_opencv_matches_are_refused(matches):
    with pytest.raises(ValueError, match=r"^dmatches"):
        vo_app.matches_from_opencv([cv2.KeyPoint(1, 1, 1)], [cv2.KeyPoint(1, 1, 1)], matches)


@pytest.mark.parametrize("collection", ["fountain", "sacre_coeur"])
def test_on_photos_our_sift_keeps_up_with_opencvs(real_data, collection):
    mean_matches = {}
    auc = {}
    for detector in ("native", "opencv"):
        pairs = list(photo_pairs(real_data / "photos" / collection, detector, most_apart=3, features=4000))
        errors_deg = []
        for pair, seed in product(pairs, range(3)):
            trial = try_pair(pair, "essential", "sift", RansacOptions(), seed)
            errors_deg.append((trial.rotation_deg, trial.translation_deg))
        mean_matches[detector] = np.mean([len(pair.rows) for pair in pairs])
        auc[detector] = area_under_curve(np.max(errors_deg, axis=1))
        if collection == "fountain":
            focal = [try_pair(pair, "focal", "sift", RansacOptions(), 0).focal_error for pair in pairs]
            assert np.median(np.nan_to_num(focal, nan=1.0)) <= 0.03
    assert mean_matches["native"] > 0.7 * mean_matches["opencv"]
    assert auc["native"] > auc["opencv"] - 0.1


@pytest.mark.parametrize("mode", ["sift", "point"])
def test_unrelated_photos_have_no_geometry(real_data, mode):
    fountain = sorted((real_data / "photos/fountain/images").iterdir())
    church = sorted((real_data / "photos/sacre_coeur/images").iterdir())
    for paths in zip(fountain[:4], church, strict=False):
        first, second = (vo_app.detect(read_image(path)) for path in paths)
        rows = vo_app.match(first, second, ratio=0.9)
        assert len(rows) > 20
        assert not vo_app.estimate_essential(rows, [[1200, 0, 600], [0, 1200, 450], [0, 0, 1]], mode=mode).success
        assert not vo_app.estimate_fundamental(rows, mode).success
