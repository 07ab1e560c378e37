"""Matching the next frame on a helper thread, before the tracker asks for it."""

from concurrent.futures import Future
from itertools import pairwise

import numpy as np
import pytest

from vo_app.features.detection import FeatureOptions, Features
from vo_app.pipeline.runtime.look_ahead import LookAheadMatcher
from vo_app.sensors.view import unreadable_view

COUNT = 40
"""The number of features in each view."""
DESCRIPTORS = np.random.default_rng(0).integers(0, 40, (COUNT, 128), np.uint8)
"""The (COUNT, 128) descriptors that all views share."""
VIEWS = [
    unreadable_view(k, 0.0)._replace(features=Features(np.zeros((COUNT, 4)), np.roll(DESCRIPTORS, k, 0)))
    for k in range(13)
]
"""Views whose descriptors move on by one place from each frame to the next."""


class Helper:
    """An executor that does each job at once, or one that never gets to it."""

    def __init__(self, busy=False):
        self.busy = busy
        self.jobs = 0

    def submit(self, work, *arguments):
        self.jobs += 1
        job = Future()
        if not self.busy:
            job.set_result(work(*arguments))
        return job


def follow(helper, keyframe_of):
    """Match each view with its keyframe, and check the pairs: the descriptors move on by one place a frame."""
    pairing = LookAheadMatcher(FeatureOptions(), helper)
    for view, following in pairwise(VIEWS):
        pairing.begin(view, following)
        if view.number:
            keyframe = VIEWS[keyframe_of(view.number)]
            pairs = pairing.pairs(keyframe, view)
            assert len(pairs) == COUNT
            shifts = (pairs[:, 1] - pairs[:, 0]) % COUNT
            assert (shifts == view.number - keyframe.number).all()


@pytest.mark.parametrize("busy", [False, True])
def test_a_drive_is_matched_ahead_from_its_fifth_frame_and_a_busy_helper_is_not_waited_for(busy):
    helper = Helper(busy)
    follow(helper, lambda number: number - 1)
    assert helper.jobs == len(VIEWS) - 5


def test_a_stop_gets_its_own_matches_and_not_those_that_were_expected():
    helper = Helper()
    follow(helper, lambda number: min(number - 1, 5))
    assert helper.jobs == 4


def test_slow_motion_wastes_no_work():
    helper = Helper()
    follow(helper, lambda number: (number - 1) // 2 * 2)
    assert helper.jobs == 0
