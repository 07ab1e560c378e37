import numpy as np
import pytest

from vo_app.atlas.point_cloud import PointCloud
from vo_app.geometry.lie import Similarity


def numbered(first, count):
    """Points whose x is their number in the run, and whose shade is that number's last byte."""
    numbers = np.arange(first, first + count)
    return np.column_stack([numbers, -numbers, np.ones(count)]), numbers.astype(np.uint8)


def test_a_small_map_keeps_every_finite_point():
    points, grey = numbered(0, 5)
    points[1, 2], points[3, 0] = np.nan, np.inf
    cloud = PointCloud()
    cloud.add(points, grey)
    cloud.add(*numbered(5, 0))
    assert cloud.points[:, 0].tolist() == cloud.colours[:, 0].tolist() == [0, 2, 4]


@pytest.mark.parametrize("per_frame", [7, 333, 42_000])
def test_a_long_run_is_thinned_evenly_from_start_to_end(per_frame):
    cloud = PointCloud(limit=1001)
    for first in range(0, 42_000, per_frame):
        cloud.add(*numbered(first, min(per_frame, 42_000 - first)))
    kept = cloud.points[:, 0]
    assert 500 <= len(cloud) <= 1001
    assert np.ptp(np.histogram(kept, bins=10, range=(0, 42_000))[0]) <= 1
    np.testing.assert_array_equal(cloud.colours[:, 0], kept % 256)


def test_a_stretch_of_a_thinned_cloud_is_moved_by_the_counts_at_which_it_was_offered():
    cloud = PointCloud(limit=30)
    cloud.add(*numbered(0, 100))
    before = cloud.points.copy()
    cloud.transform(Similarity(2.0, np.eye(4)), 10, 50)
    inside = (before[:, :1] >= 10) & (before[:, :1] < 50)
    np.testing.assert_array_equal(cloud.points, np.where(inside, 2 * before, before))
