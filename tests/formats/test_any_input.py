"""Whatever a file holds, a reader gives a sound value or an InputError that names the file."""

import cv2
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from vo_app.errors import InputError
from vo_app.formats.calibration.reader import load_calibration
from vo_app.formats.colmap import read_model
from vo_app.formats.images import read_image
from vo_app.formats.logs.speeds import read_speeds
from vo_app.formats.reading.documents import read_yaml
from vo_app.formats.reading.times import read_times
from vo_app.formats.trajectories import read_trajectory

PIXELS = np.arange(64, dtype=np.uint8).reshape(8, 8)
"""A small image to encode."""
READERS = {
    "trajectory": (
        lambda path: read_trajectory(path).poses,
        [b"3 1 0 0 1 0 1 0 2 0 0 1 3\n", b"t,x,y,z,qx,qy,qz,qw\n1,1,2,3,0,0,0,1\n2,1,2,3,0,0,0,1\n"],
    ),
    "times": (read_times, [b"0\n0.1\n", b"2011-09-26 13:02:25.96\n"]),
    "speeds": (
        lambda path: read_speeds(path, []).distance_m(0, 1),
        [b"time,kmh\n0,1\n1,2\n", b"time;mph\n2024-05-31 14:30:05;1\n2024-05-31 14:30:06;2\n"],
    ),
    "yaml": (lambda path: len(read_yaml(path)), [b'a: &x [1, {b: "c"}]\nd:\n  - *x\n  - !!str 1e-5\n']),
    "calibration": (
        lambda path: load_calibration(path).camera.K,
        [
            b"P0: 5 0 3 0 0 5 2 0 0 0 1 0\n",
            b"1 RADIAL 6 4 5 3 2 0.1 0.1\n",
            b"width\n6\nheight\n4\ncamera matrix\n5 0 3\n0 5 2\n0 0 1\n",
            b"cam0:\n  intrinsics: [5, 5, 3, 2]\n  D: {data: [0.1]}\n  resolution: [6, 4]\n",
            b"RadTan 5 5 3 2 0.1 0 0 0\n6 4\n1 1 0.5 0.5 0\n6 4\n",
            b'{"fx": 5, "fy": 5, "ppx": 3, "ppy": 2, "model": 4, "coeffs": [0.1]}',
            b'{"calib_dimension": {"w": 6, "h": 4}, "fisheye_params": {"camera_matrix": [5, 5, 3, 2]}}',
            b"<opencv_storage><K><data>5 0 3 0 5 2 0 0 1</data></K></opencv_storage>",
        ],
    ),
    "colmap": (
        lambda path: [photo.camera_from_world for photo in read_model(path.parent)],
        [b"1 1 0 0 0 1 2 3 1 a.jpg\n1 2 -1\n"],
    ),
    "image": (
        read_image,
        [cv2.imencode(kind, PIXELS)[1].tobytes() for kind in (".png", ".jpg", ".tif", ".webp", ".pgm")],
    ),
}
"""For each reader: a function that gives numbers which must be finite, and sound files to damage."""
SCRAPS = st.binary(max_size=4) | st.sampled_from(
    [bytes([byte]) for byte in b' \t\n,;:"#-[]{}&*!|0\0\xff'] + [b"nan", b"1e30", b"1e999", "²".encode()]
)
"""The bytes that are put into a sound file."""


@st.composite
def damaged(draw, samples):
    """One of the samples, with scraps in place of one to three stretches of it."""
    data = draw(st.sampled_from(samples))
    for _ in range(draw(st.integers(1, 3))):
        start = draw(st.integers(0, len(data)))
        scrap = draw(SCRAPS)
        removed = draw(st.sampled_from([0, 1, 2, 5, 1000]))
        data = data[:start] + scrap + data[start + removed :]
    return data


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    """The file that every reader gets. Its name and its neighbour suit COLMAP's reader too."""
    folder = tmp_path_factory.mktemp("model")
    (folder / "cameras.txt").write_text("1 SIMPLE_PINHOLE 6 4 5 3 2\n")
    return folder / "images.txt"


@pytest.mark.parametrize("reader", READERS)
@settings(derandomize=True, database=None, deadline=None, max_examples=150)
@given(data=st.data())
def test_a_damaged_file_gives_a_finite_value_or_our_own_error(path, reader, data):
    read, samples = READERS[reader]
    path.write_bytes(data.draw(damaged(samples)))
    try:
        value = read(path)
    except InputError as error:
        assert str(path) in str(error)
    else:
        assert np.isfinite(value).all()
