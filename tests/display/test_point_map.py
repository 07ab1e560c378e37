import numpy as np
import pytest

from vo_app.display.point_map import PointMap


def numbered(first, count):
    """Points whose x is their number in the run, and whose shade is that number's last byte."""
    numbers = np.arange(first, first + count)
    return np.column_stack([numbers, -numbers, np.ones(count)]), numbers.astype(np.uint8)


def test_a_small_map_keeps_every_finite_point():
    points, grey = numbered(0, 5)
    points[1, 2], points[3, 0] = np.nan, np.inf
    cloud = PointMap()
    cloud.add(points, grey)
    cloud.add(*numbered(5, 0))
    assert cloud.points[:, 0].tolist() == cloud.colours[:, 0].tolist() == [0, 2, 4]


@pytest.mark.parametrize("per_frame", [7, 333, 42_000])
def test_a_long_run_is_thinned_evenly_from_start_to_end(per_frame):
    cloud = PointMap(limit=1001)
    for first in range(0, 42_000, per_frame):
        cloud.add(*numbered(first, min(per_frame, 42_000 - first)))
    kept = cloud.points[:, 0]
    assert 500 <= len(cloud) <= 1001
    assert np.ptp(np.histogram(kept, bins=10, range=(0, 42_000))[0]) <= 1
    np.testing.assert_array_equal(cloud.colours[:, 0], kept % 256)


@pytest.mark.parametrize("count", [0, 300])
def test_the_ply_file_holds_what_its_header_declares(tmp_path, count):
    points, grey = numbered(0, count)
    cloud = PointMap()
    cloud.add(points, grey)
    cloud.write_ply(tmp_path / "map.ply")

    header, body = (tmp_path / "map.ply").read_bytes().split(b"end_header\n", 1)
    lines = [line.split() for line in header.decode().splitlines()]
    assert lines[:2] == [["ply"], ["format", "binary_little_endian", "1.0"]]
    assert ["element", "vertex", str(count)] in lines
    fields = [(line[2], {"float": "<f4", "uchar": "u1"}[line[1]]) for line in lines if line[0] == "property"]
    vertices = np.frombuffer(body, fields)
    np.testing.assert_array_equal(np.column_stack([vertices[axis] for axis in "xyz"]), points)
    np.testing.assert_array_equal(vertices["green"], grey)
