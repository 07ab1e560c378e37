"""Finding and opening KITTI's odometry sequences, unpacked or in archives."""

import shutil
import zipfile
from concurrent.futures import ThreadPoolExecutor

import cv2
import numpy as np
import pytest

from vo_app.datasets.kitti import odometry as kitti
from vo_app.datasets.layouts.detect import open_input
from vo_app.errors import InputError
from vo_app.geometry.camera import Camera

ALL = slice(None)
"""The choice of every frame."""
COUNT = 40
"""The number of frames in the sequence that the tests write."""


@pytest.fixture
def root(tmp_path):
    """Sequence 04, in which frame n has the brightness n, the time n / 8 and lies n metres ahead."""
    root = tmp_path / "mes données" / "dataset"
    sequence = root / "sequences/04"
    (sequence / "image_0").mkdir(parents=True)
    for n in range(COUNT):
        png = cv2.imencode(".png", np.full((20, 60), n, np.uint8))[1]
        (sequence / f"image_0/{n:06}.png").write_bytes(png.tobytes())
    (sequence / "calib.txt").write_text("".join(f"P{i}: {50 + i} 0 30 0 0 50 10 0 0 0 1 0\n" for i in range(4)))
    (sequence / "times.txt").write_text("".join(f"{n / 8}\n" for n in range(COUNT)))
    (root / "poses").mkdir()
    (root / "poses/04.txt").write_text("".join(f"1 0 0 0 0 1 0 0 0 0 1 {n}\n" for n in range(COUNT)))
    return root


@pytest.fixture
def archives(root, tmp_path):
    """A folder with that sequence in KITTI's three archives."""
    folder = tmp_path / "downloads"
    folder.mkdir()
    for name, pattern in [("gray", "**/*.png"), ("calib", "sequences/*/*.txt"), ("poses", "poses/*")]:
        with zipfile.ZipFile(folder / f"data_odometry_{name}.zip", "w", zipfile.ZIP_DEFLATED) as archive:
            for file in root.glob(pattern):
                archive.write(file, file.relative_to(root.parent))
    return folder


def content(recording):
    """Return each frame's number, brightness, time in eighths of a second, and true distance."""
    rows = []
    for frame in recording.footage:
        brightness = frame.read()[0, 0]
        pose = recording.truth.world_from_camera(frame.number, frame.time_s)
        rows.append((frame.number, brightness, frame.time_s * 8, pose[2, 3]))
    return rows


def expected(numbers):
    """Return what `content` should give for these frames of the sequence."""
    return [(n, n, n, n) for n in numbers]


@pytest.mark.parametrize("place", [".", "..", "sequences", "sequences/04", "sequences/04/image_0"])
def test_the_sequence_is_found_from_any_folder_in_or_above_the_set(root, place):
    assert kitti.list_sequences(root / place) == ["04"]
    found_root = kitti.find_root([root / "absent", root / place], "4")
    recording = kitti.open_sequence("4", found_root, ALL)
    assert content(recording) == expected(range(COUNT))
    assert recording.name == "kitti-04"
    assert recording.camera_height_m == 1.65
    assert recording.notes == ()
    assert recording.camera == Camera(50, 50, 30, 10, size=(60, 20))


@pytest.mark.parametrize("place", ["", "data_odometry_gray.zip", "data_odometry_poses.zip"])
def test_archives_are_read_in_place_from_many_threads(archives, place):
    assert kitti.list_sequences(archives / place) == ["04"]
    recording = kitti.open_sequence("04", archives / place, ALL)
    assert content(recording) == expected(range(COUNT))
    with ThreadPoolExecutor(4) as pool:
        brightnesses = list(pool.map(lambda frame: frame.read()[0, 0], recording.footage))
    assert brightnesses == list(range(COUNT))


def test_an_archive_whose_download_broke_off_is_named(archives):
    gray = archives / "data_odometry_gray.zip"
    gray.write_bytes(gray.read_bytes()[:500])
    with pytest.raises(InputError, match=r"data_odometry_gray\.zip cannot be opened"):
        kitti.open_sequence("04", archives, ALL)


@pytest.mark.parametrize("place", ["sequences/04", "sequences/04/image_0"])
def test_a_sequence_folder_is_recognised_as_an_input(root, place):
    assert content(open_input(root / place, slice(2))) == expected([0, 1])


def test_a_missing_sequence_says_where_it_looked_and_what_to_do(root):
    with pytest.raises(InputError) as raised:
        kitti.find_root([root / "absent", root], "00")
    for part in ("absent (does not exist)", "has only 04", "data_odometry_gray.zip", "--data", "$KITTI_ROOT", "--demo"):
        assert part in str(raised.value)


def test_a_slice_keeps_the_frames_numbers(root):
    assert content(kitti.open_sequence("04", root, slice(30, None, 2))) == expected([30, 32, 34, 36, 38])


@pytest.mark.parametrize("frames", [slice(40, None), slice(5, 5), slice(None, None, 0)])
def test_an_empty_slice_is_refused(root, frames):
    with pytest.raises(InputError, match="none of the 40 frames"):
        kitti.open_sequence("04", root, frames)


def test_frames_with_a_gap_and_strays_pair_by_their_numbers(root):
    images = root / "sequences/04/image_0"
    (images / "000002.png").rename(images / "preview.png")
    (images / "Thumbs.db").touch()
    recording = kitti.open_sequence("04", root, slice(3))
    assert content(recording) == expected([0, 1, 3])
    assert "preview.png" in recording.notes[0]
    assert "40 poses for 39 frames" in recording.notes[-1]


def test_a_truncated_first_frame_is_named_when_it_is_read(root):
    first = root / "sequences/04/image_0/000000.png"
    first.write_bytes(first.read_bytes()[:50])
    bad, good = kitti.open_sequence("04", root, slice(2)).footage
    with pytest.raises(InputError, match=r"000000\.png cannot be decoded: it is truncated"):
        bad.read()
    assert good.read().shape == (20, 60)


@pytest.mark.parametrize("labelled", [True, False])
def test_colour_frames_use_p2_and_say_so(root, labelled):
    sequence = root / "sequences/04"
    (sequence / "image_0").rename(sequence / "image_2")
    lines = (sequence / "calib.txt").read_text().splitlines(keepends=True)
    (sequence / "calib.txt").write_text("".join(line if labelled else line[4:] for line in lines))
    recording = kitti.open_sequence("04", root, ALL)
    assert recording.camera.fx == 52
    assert "image_2" in recording.notes[0]
    assert "P2" in recording.notes[0]


def test_without_times_and_poses_it_runs_and_says_what_it_assumed(root):
    (root / "sequences/04/times.txt").unlink()
    shutil.rmtree(root / "poses")
    recording = kitti.open_sequence("04", root, slice(3))
    assert [frame.time_s for frame in recording.footage] == [0, 0.1, 0.2]
    assert recording.truth is None
    assert "10 Hz" in recording.notes[0]
    assert "no ground truth" in recording.notes[1]


@pytest.mark.parametrize(("name", "looks_like"), [("times.txt", "list of times"), ("calib.txt", "calibration")])
def test_another_file_in_place_of_the_poses_is_refused_on_opening(root, name, looks_like):
    shutil.copy(root / "sequences/04" / name, root / "poses/04.txt")
    with pytest.raises(InputError, match=f"looks like a {looks_like}"):
        kitti.open_sequence("04", root, ALL)


def test_a_missing_calibration_names_its_archive(root):
    (root / "sequences/04/calib.txt").unlink()
    with pytest.raises(InputError, match=r"data_odometry_calib\.zip"):
        kitti.open_sequence("04", root, ALL)


@pytest.mark.parametrize(("sequence", "fx", "size"), [("00", 718.856, (1241, 376)), ("03", 721.5377, (1242, 375))])
def test_real_sequences_have_their_own_cameras(real_data, sequence, fx, size):
    recording = kitti.open_sequence(sequence, real_data / "kitti", ALL)
    assert recording.camera.fx == fx
    assert recording.camera.size == size
    assert next(iter(recording.footage)).read().shape == size[::-1]
