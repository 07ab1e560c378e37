import struct
import zlib

import cv2
import numpy as np
import pytest

from vo_app.formats.png import decode_plain_png


def chunk(name, body):
    return struct.pack(">I", len(body)) + name + body + struct.pack(">I", zlib.crc32(name + body))


def png(rows, kind, width=23, height=40):
    """Any bytes are valid after a row's filter number."""
    stream, header = zlib.compress(rows.tobytes()), struct.pack(">IIBBBBB", width, height, 8, kind, 0, 0, 0)
    parts = (b"IHDR", header), (b"IDAT", stream[:99]), (b"IDAT", stream[99:]), (b"IEND", b"")
    return b"\x89PNG\r\n\x1a\n" + b"".join(chunk(*part) for part in parts)


def random_rows(channels):
    rows = np.random.default_rng(0).integers(0, 256, (40, 1 + 23 * channels), np.uint8)
    rows[:, 0] %= 5
    rows[20:, 1:] %= 3  # So that Paeth's predictor meets ties.
    return rows


@pytest.mark.parametrize(("kind", "channels"), [(0, 1), (2, 3), (6, 4)])
def test_every_filter_gives_libpngs_pixels(kind, channels):
    data = png(random_rows(channels), kind)
    expected = cv2.imdecode(np.frombuffer(data, np.uint8), cv2.IMREAD_ANYCOLOR)
    np.testing.assert_array_equal(decode_plain_png(data, colour=True), expected)
    grey = cv2.imdecode(np.frombuffer(data, np.uint8), cv2.IMREAD_GRAYSCALE)
    np.testing.assert_allclose(decode_plain_png(data, colour=False).astype(int), grey, atol=1)


def test_whatever_is_damaged_or_unusual_is_left_to_libpng():
    sound = png(rows := random_rows(1), 0)
    flipped = sound[:200] + bytes([sound[200] ^ 4]) + sound[201:]
    wrong_sizes = png(rows, 0, height=39), png(rows, 0, height=41), png(rows, 0, width=0)
    deep = cv2.imencode(".png", rows.astype(np.uint16))[1].tobytes()
    for data in (sound[:20], sound[:300], sound[:-12], flipped, *wrong_sizes, png(rows + 5, 0), png(rows, 3), deep):
        assert decode_plain_png(data, colour=False) is None
