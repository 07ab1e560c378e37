"""Trackers share a matcher, and must not notice each other."""

import numpy as np

from tests.helpers import CAMERA, photograph, pose
from tests.mapping.scenes import texture
from vo_app.datasets.demo.scene import Scene, box
from vo_app.features.detection import FeatureOptions
from vo_app.sensors.view import extract_view
from vo_app.slam import Slam, SlamOptions
from vo_app.tracking.two_view.descriptor_matcher import DescriptorMatcher
from vo_app.tracking.two_view.matcher import ViewMatcher


def view_of(number, scene, world_from_camera):
    return extract_view(
        number, 0.1 * number, photograph(scene, world_from_camera, seed=number), CAMERA, FeatureOptions()
    )


def test_a_tracker_at_rest_behind_a_lorry_is_not_moved_by_another_that_drives_with_the_same_matcher(street):
    paint = texture(150, 300, contrast=70.0)
    matcher = ViewMatcher(CAMERA, DescriptorMatcher(FeatureOptions()), 0)
    waiting = Slam(CAMERA, SlamOptions(), matcher=matcher)
    driving = Slam(CAMERA, SlamOptions("point"), matcher=matcher)
    states = []
    for k in range(8):
        lorry = box((0.4 * k - 2, -0.6, 8.0), (8, 3.4, 2), paint)
        states.append(waiting.track(view_of(k, Scene([*street.quads, *lorry]), pose())).step.state)
        driving.track(view_of(100 + k, street, pose(z=0.8 * k)))
    assert states == ["still"] * 8
    assert np.linalg.norm(driving.solution().poses[-1, :3, 3]) > 6
