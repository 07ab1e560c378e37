"""Video files as input: slices, times, rotation, damage, and recordings in several parts."""

import struct
from fractions import Fraction

import av
import cv2
import numpy as np
import pytest

from vo_app.datasets.layouts.detect import open_input
from vo_app.errors import InputError
from vo_app.pipeline.inputs.source import open_source
from vo_app.pipeline.settings.schema import Settings

ALL = slice(None)
"""The slice that takes every frame."""
COUNT = 10
"""The number of frames in each video that these tests write."""


def record(path, codec):
    """Write a video of ten frames at 20 Hz. Frame n has the brightness 20 n, and a white top left corner."""
    writer = cv2.VideoWriter(str(path), cv2.VideoWriter.fourcc(*codec), 20, (64, 48))
    for n in range(COUNT):
        frame = np.full((48, 64, 3), 20 * n, np.uint8)
        frame[:16, :16] = 255
        writer.write(frame)
    writer.release()
    return path


@pytest.fixture
def mp4(tmp_path):
    """The path of a freshly recorded MP4 file."""
    return record(tmp_path / "clip.mp4", "mp4v")


def patch(path, box, offset, content):
    """Overwrite bytes at an offset from the name of a box or chunk."""
    data = path.read_bytes()
    start = data.index(box) + offset
    path.write_bytes(data[:start] + content + data[start + len(content) :])


def shown(footage):
    """The number that each frame shows by its brightness."""
    return [round(frame.read()[30, 30] / 20) for frame in footage]


@pytest.mark.parametrize("frames", [ALL, slice(3, None, 2), slice(2, 4), slice(-3, None), slice(-7), slice(8, 99)])
def test_a_slice_of_a_video_is_that_of_a_list_every_time(mp4, frames):
    path = mp4.rename(mp4.with_name("côte d'azur.MP4"))
    footage = open_input(path, frames).footage
    numbers = list(range(COUNT))[frames]
    assert shown(list(footage)) == numbers
    assert [frame.number for frame in footage] == numbers
    assert [frame.time_s for frame in footage] == pytest.approx([n / 20 for n in numbers])
    assert footage.count == len(numbers)
    assert footage.size == (64, 48)


def test_a_phone_video_tagged_90_degrees_comes_out_upright(mp4):
    patch(mp4, b"tkhd", 44, struct.pack(">5i", 0, 1 << 16, 0, -1 << 16, 0))  # Turn clockwise to display.
    footage = open_input(mp4, ALL).footage
    image = next(iter(footage)).read()
    assert footage.size == (48, 64)
    assert image[4, -4] > 200
    assert image[4, 4] < 50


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
    # Each piece after the first starts with one frame's JPEG data. Zero that of frame 4, up to the next chunk.
    next_chunk = pieces[5].index(b"00dc")
    pieces[5] = bytes(next_chunk) + pieces[5][next_chunk:]
    path.write_bytes(b"\xff\xd8".join(pieces))
    frames = list(open_input(path, ALL).footage)
    with pytest.raises(InputError, match=r"frame 4 of clip\.avi"):
        frames.pop(4).read()
    intact = [0, 1, 2, 3, 5, 6, 7, 8, 9]
    assert shown(frames) == intact
    assert [frame.number for frame in frames] == intact


@pytest.mark.parametrize(
    ("name", "content"), [("empty.mp4", ""), ("poses.txt", "1 0 0 0 0 1 0 0 0 0 1 0\n" * 999)], ids=["empty", "text"]
)
def test_a_file_that_is_no_video_is_refused(tmp_path, name, content):
    (tmp_path / name).write_text(content)
    with pytest.raises(InputError, match="cannot be opened as a video"):
        open_input(tmp_path / name, ALL)


def encoded(path, rate, aspect=1):
    """Write ten frames of 48 x 48 pixels as H.264. `aspect` is a pixel's width over its height."""
    with av.open(str(path), "w") as output:
        stream = output.add_stream("libx264", rate, width=48, height=48)
        stream.codec_context.sample_aspect_ratio = Fraction(aspect)
        packets = []
        for n in range(COUNT):
            frame = av.VideoFrame.from_ndarray(np.full((48, 48), 20 * n, np.uint8), "gray")
            packets += stream.encode(frame)
        packets += stream.encode(None)  # Flushes the encoder.
        output.mux(packets)
    return path


def test_wide_pixels_are_made_square_and_a_camera_for_either_size_fits(tmp_path):
    path = encoded(tmp_path / "wide.mp4", 10, "4/3")
    first_frame = next(iter(open_input(path, ALL).footage))
    assert first_frame.read().shape == (48, 64)
    for intrinsics in ((60, 60, 31.5, 23.5), (45, 60, 23.5, 23.5)):
        camera = open_source(Settings(input=path, intrinsics=intrinsics)).camera
        assert (camera.fx, camera.fy, camera.cx, camera.cy) == pytest.approx((60, 60, 31.5, 23.5))


@pytest.mark.parametrize(("given", "rate"), [(None, 40), (5.0, 5)])
def test_a_raw_stream_has_the_rate_that_it_states_unless_another_is_given(tmp_path, given, rate):
    footage = open_input(encoded(tmp_path / "raw.h264", 40), ALL, given).footage
    assert [frame.time_s for frame in footage] == pytest.approx(np.arange(COUNT) / rate)


def test_a_cameras_split_files_play_as_one_and_a_stray_picture_is_no_frame(tmp_path):
    for name in ("GP010007.MP4", "GOPR0007.MP4"):
        record(tmp_path / name, "mp4v")
    cv2.imwrite(str(tmp_path / "thumbnail.jpg"), np.zeros((48, 64), np.uint8))
    recording = open_input(tmp_path, slice(8, 12))
    assert shown(recording.footage) == [8, 9, 0, 1]
    assert "GOPR0007.MP4, GP010007.MP4" in recording.notes[0]
    assert [frame.time_s for frame in recording.footage] == pytest.approx([0.4, 0.45, 0.5, 0.55])
    record(tmp_path / "GOPR0008.MP4", "mp4v")
    with pytest.raises(InputError, match="not named as parts of one recording"):
        open_input(tmp_path, ALL)
