import struct

import cv2
import numpy as np
import pytest

from vo_app.datasets.layouts import open_input
from vo_app.errors import InputError

ALL = slice(None)
COUNT = 10


def record(path, codec):
    """Ten frames at 20 Hz. Frame n has the brightness 20 n, and a white top left corner."""
    writer = cv2.VideoWriter(str(path), cv2.VideoWriter.fourcc(*codec), 20, (64, 48))
    for n in range(COUNT):
        frame = np.full((48, 64, 3), 20 * n, np.uint8)
        frame[:16, :16] = 255
        writer.write(frame)
    writer.release()
    return path


@pytest.fixture
def mp4(tmp_path):
    return record(tmp_path / "clip.mp4", "mp4v")


def patch(path, box, offset, content):
    """Overwrite bytes at an offset from the name of a box or chunk."""
    data = path.read_bytes()
    start = data.index(box) + offset
    path.write_bytes(data[:start] + content + data[start + len(content) :])


def shown(footage):
    return [round(frame.read()[30, 30] / 20) for frame in footage]


@pytest.mark.parametrize("frames", [ALL, slice(3, None, 2), slice(2, 4), slice(-3, None), slice(-7), slice(8, 99)])
def test_a_slice_of_a_video_is_that_of_a_list_every_time(mp4, frames):
    footage = open_input(mp4.rename(mp4.with_name("côte d'azur.MP4")), frames).footage
    numbers = list(range(COUNT))[frames]
    assert shown(list(footage)) == [frame.number for frame in footage] == numbers
    assert [frame.time_s for frame in footage] == pytest.approx([n / 20 for n in numbers])
    assert (footage.count, footage.size) == (len(numbers), (64, 48))


def test_a_phone_video_tagged_90_degrees_comes_out_upright(mp4):
    patch(mp4, b"tkhd", 44, struct.pack(">5i", 0, 1 << 16, 0, -1 << 16, 0))  # Turn clockwise to display.
    footage = open_input(mp4, ALL).footage
    image = next(iter(footage)).read()
    assert footage.size == (48, 64)
    assert image[4, -4] > 200 and image[4, 4] < 50


def test_a_variable_rate_gives_the_files_own_timestamps(tmp_path):
    path = record(tmp_path / "clip.mkv", "MJPG")
    data = path.read_bytes()
    # A Matroska block starts with its track, its time in milliseconds and its flags. Delay the last one.
    block = data.rindex(b"\x80\xff\xd8") - 2
    (time_ms,) = struct.unpack_from(">h", data, block)
    path.write_bytes(data[:block] + struct.pack(">h", time_ms + 130) + data[block + 2 :])
    times_s = [frame.time_s for frame in open_input(path, ALL).footage]
    assert times_s[-3:] == pytest.approx([0.35, 0.40, 0.58])


@pytest.mark.parametrize("stated", [4, 50])
def test_a_video_is_decoded_to_its_end_whatever_count_it_states(tmp_path, stated):
    path = record(tmp_path / "clip.avi", "MJPG")
    patch(path, b"strh", 40, struct.pack("<I", stated))
    assert open_input(path, ALL).footage.count == stated
    assert shown(open_input(path, ALL).footage) == list(range(COUNT))
    assert shown(open_input(path, slice(8, None)).footage) == [8, 9]
    with pytest.raises(InputError, match="none of the 10 frames"):
        list(open_input(path, slice(20, None)).footage)


def test_a_damaged_frame_is_named_and_the_rest_follow(tmp_path):
    path = record(tmp_path / "clip.avi", "MJPG")
    pieces = path.read_bytes().split(b"\xff\xd8")
    pieces[5] = bytes(pieces[5].index(b"00dc")) + pieces[5][pieces[5].index(b"00dc") :]
    path.write_bytes(b"\xff\xd8".join(pieces))
    frames = list(open_input(path, ALL).footage)
    with pytest.raises(InputError, match=r"frame 4 of clip\.avi"):
        frames.pop(4).read()
    assert shown(frames) == [frame.number for frame in frames] == [0, 1, 2, 3, 5, 6, 7, 8, 9]


@pytest.mark.parametrize(
    ("name", "content"), [("empty.mp4", ""), ("poses.txt", "1 0 0 0 0 1 0 0 0 0 1 0\n" * 999)], ids=["empty", "text"]
)
def test_a_file_that_is_no_video_is_refused(tmp_path, name, content):
    (tmp_path / name).write_text(content)
    with pytest.raises(InputError, match="cannot be opened as a video"):
        open_input(tmp_path / name, ALL)
