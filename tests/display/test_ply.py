"""map.ply, read back by what its own header declares."""

import numpy as np
import pytest

from vo_app.display.ply import write_ply


@pytest.mark.parametrize("count", [0, 300])
def test_the_ply_file_holds_what_its_header_declares(tmp_path, count):
    points = np.arange(3.0 * count).reshape(-1, 3)
    grey = np.arange(count).astype(np.uint8)
    write_ply(tmp_path / "map.ply", points, np.column_stack([grey] * 3), np.empty((0, 2, 3)))

    header, body = (tmp_path / "map.ply").read_bytes().split(b"end_header\n", 1)
    lines = [line.split() for line in header.decode().splitlines()]
    assert lines[:2] == [["ply"], ["format", "binary_little_endian", "1.0"]]
    assert ["element", "vertex", str(count)] in lines
    dtypes = {"float": "<f4", "uchar": "u1"}
    properties = [line[1:] for line in lines if line[0] == "property"]
    fields = [(name, dtypes[kind]) for kind, name in properties]
    vertices = np.frombuffer(body, fields)
    np.testing.assert_array_equal(np.column_stack([vertices[axis] for axis in "xyz"]), points)
    np.testing.assert_array_equal(vertices["green"], grey)
