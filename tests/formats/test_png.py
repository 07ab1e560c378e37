"""The fast PNG decoder, against libpng."""

import struct
import zlib

import cv2
import numpy as np
import pytest

from vo_app.formats.png import decode_plain_png


def chunk(name, body):
    """Encode a chunk of a PNG."""
    return struct.pack(">I", len(body)) + name + body + struct.pack(">I", zlib.crc32(name + body))


def png(rows, colour_type, width=23, height=40):
    """Encode filtered rows as a PNG with two chunks of pixels. Any bytes are valid after a row's filter number."""
    header = struct.pack(">IIBBBBB", width, height, 8, colour_type, 0, 0, 0)
    stream = zlib.compress(rows.tobytes())
    chunks = [chunk(b"IHDR", header), chunk(b"IDAT", stream[:99]), chunk(b"IDAT", stream[99:]), chunk(b"IEND", b"")]
    return b"\x89PNG\r\n\x1a\n" + b"".join(chunks)


def random_rows(channels):
    """Return 40 rows of 23 random pixels, each after the number of a random filter."""
    rows = np.random.default_rng(0).integers(0, 256, (40, 1 + 23 * channels), np.uint8)
    rows[:, 0] %= 5
    rows[20:, 1:] %= 3  # So that Paeth's predictor meets ties.
    return rows


@pytest.mark.parametrize(("colour_type", "channels"), [(0, 1), (2, 3), (6, 4)])
def test_every_filter_gives_libpngs_pixels(colour_type, channels):
    data = png(random_rows(channels), colour_type)
    expected = cv2.imdecode(np.frombuffer(data, np.uint8), cv2.IMREAD_ANYCOLOR)
    np.testing.assert_array_equal(decode_plain_png(data, colour=True), expected)
    grey = cv2.imdecode(np.frombuffer(data, np.uint8), cv2.IMREAD_GRAYSCALE)
    np.testing.assert_allclose(decode_plain_png(data, colour=False).astype(int), grey, atol=1)


def test_whatever_is_damaged_or_unusual_is_left_to_libpng():
    rows = random_rows(1)
    sound = png(rows, 0)
    cases = {
        "cut in the header": sound[:20],
        "cut in the pixels": sound[:300],
        "without its end": sound[:-12],
        "a flipped bit": sound[:200] + bytes([sound[200] ^ 4]) + sound[201:],
        "too many rows": png(rows, 0, height=39),
        "too few rows": png(rows, 0, height=41),
        "no width": png(rows, 0, width=0),
        "unknown filters": png(rows + 5, 0),
        "a palette": png(rows, 3),
        "16 bits": cv2.imencode(".png", rows.astype(np.uint16))[1].tobytes(),
    }
    for name, data in cases.items():
        assert decode_plain_png(data, colour=False) is None, name
