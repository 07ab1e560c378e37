import numpy as np

from vo_app.datasets.synthetic_pairs import CAMERA, random_pair, with_noise
from vo_app.evaluation.seeds import Differences, SeedProbe
from vo_app.robust.options import RansacOptions


def test_a_long_run_is_probed_on_few_frames_and_a_short_one_not_at_all():
    rng, probe = np.random.default_rng(0), SeedProbe()
    for count in range(1, 301):
        probe.offer(with_noise(rng, random_pair(rng, 50).rows, 0.2))
        if count == 3:
            assert probe.differences(CAMERA, RansacOptions(), 0) is None
    assert 12 <= probe.differences(CAMERA, RansacOptions(), 0).frames <= 32


def test_a_difference_far_beyond_that_of_seeds_is_not_put_down_to_chance():
    assert Differences(20, 0.3, 0.25).by_chance and not Differences(20, 0.3, 0.05).by_chance
