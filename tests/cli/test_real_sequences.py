"""Accuracy on real recordings, with the default settings."""

import shutil

import cv2
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tests.helpers import positions, read_grey, track
from tools.benchmark_accuracy import path_lengths, scale_drift_percent, write_video
from vo_app import VisualOdometry


@pytest.fixture(scope="module")
def root(real_data):
    """The folder of the real KITTI sequences."""
    return real_data / "kitti"


def truth(root, sequence, frames):
    """The (frames, 3) true positions at the start of a KITTI sequence."""
    return np.loadtxt(root / "poses" / f"{sequence}.txt")[:frames, 3::4]


def track_clip(out, folder, *flags):
    """Run sift mode with relative scale on a clip's video, camera and truth, and return its scores."""
    files = "--input", folder / "video.mp4", "--calib", folder / "camera.yaml", "--truth", folder / "truth.txt"
    return track(out, *files, "--scale", "relative", "--mode", "sift", *flags)["modes"]["sift"]


def test_both_modes_hold_sequence_03(root, tmp_path):
    metrics = track(tmp_path, "--seq", "03", "--data", root)
    for scores in metrics["modes"].values():
        assert scores["t_rel_percent"] <= 0.75
        assert scores["r_rel_deg_per_100m"] <= 0.20
        assert scores["lost_frames"] == 0


@pytest.mark.parametrize(("sequence", "tolerance"), [("00", 0.02), ("01", 0.05), ("03", 0.02)])
def test_the_road_gives_the_length_of_the_path(root, tmp_path, sequence, tolerance):
    metrics = track(tmp_path, "--seq", sequence, "--data", root, "--scale", "road", "--mode", "sift")
    expected_m = path_lengths(truth(root, sequence, metrics["frames"]))[-1]
    assert path_lengths(positions(tmp_path))[-1] == pytest.approx(expected_m, rel=tolerance)
    if sequence == "03":
        assert metrics["modes"]["sift"]["t_rel_percent"] <= 1.5


@pytest.mark.parametrize("flag", ["--map", "--no-map"])
def test_relative_scale_drifts_little_in_a_video(root, tmp_path, flag):
    video = tmp_path / "00.mp4"
    write_video(root / "sequences" / "00" / "image_0", video)
    track(tmp_path, "--input", video, "--intrinsics", "718.856,718.856,607.19,185.22", "--mode", "sift", flag)
    assert scale_drift_percent(positions(tmp_path), truth(root, "00", 200)) <= 5


@pytest.mark.parametrize("flag", ["--map", "--no-map"])
def test_a_large_lorry_that_sways_and_comes_nearer_is_no_scenery(real_data, root, tmp_path, flag):
    lorry = cv2.resize(read_grey(real_data / "photos/fountain/images/0003.jpg"), (740, 360))
    folder = tmp_path / "frames"
    folder.mkdir()
    files = sorted((root / "sequences/00/image_0").iterdir())[:30]
    for k, file in enumerate(files):
        frame = read_grey(file)
        size = 1.0 + 0.004 * k
        left = 610 - 370 * size + 0.9 * k
        top = 170 - 180 * size + 1.5 * np.sin(k)
        frame_from_lorry = np.array([[size, 0, left], [0, size, top]])
        cv2.warpAffine(lorry, frame_from_lorry, frame.shape[::-1], frame, borderMode=cv2.BORDER_TRANSPARENT)
        cv2.imwrite(str(folder / f"{k:02}.png"), frame)
    given = "--calib", root / "sequences/00/calib.txt", "--truth", root / "poses/00.txt", "--mode", "sift", flag
    metrics = track(tmp_path / "out", "--input", folder, *given)
    assert any("as a lorry ahead does" in note for note in metrics["notes"])
    assert np.linalg.norm(positions(tmp_path / "out")[-1] - truth(root, "00", 30)[-1]) < 1.5


def test_the_focal_length_of_00_is_estimated_with_a_warning(root, tmp_path, capsys):
    frames = shutil.copytree(root / "sequences" / "00" / "image_0", tmp_path / "frames")
    camera = track(tmp_path, "--input", frames, "--mode", "sift", "--no-map")["camera"]
    assert camera["estimated"]
    assert camera["fx"] == pytest.approx(718.856, rel=0.07)
    assert "focal length is an estimate" in capsys.readouterr().err


def test_a_messy_copy_of_00_ends_where_the_clean_one_does(root, tmp_path, capsys):
    folder = tmp_path / "sequences" / "00" / "image_0"
    shutil.copytree(root / "sequences" / "00", folder.parent, copy_function=shutil.copyfile)
    folder.chmod(0o755)
    arguments = "--seq", "00", "--data", tmp_path, "--truth", root / "poses" / "00.txt"
    track(tmp_path / "clean", *arguments)

    truncated = (folder / "000030.png").read_bytes()[:100_000]
    (folder / "000030.png").write_bytes(truncated)
    cv2.imwrite(str(folder / "000060.png"), np.zeros((376, 1241), np.uint8))
    shutil.copy(folder / "000104.png", folder / "000105.png")
    sixteen_bit = read_grey(folder / "000150.png").astype(np.uint16) * 257
    cv2.imwrite(str(folder / "000150.png"), sixteen_bit)
    (folder / "Thumbs.db").write_bytes(b"stray")

    assert track(tmp_path / "messy", *arguments)["modes"]["sift"]["lost_frames"] == 2
    assert "000030.png" in capsys.readouterr().err
    for mode in ("sift", "point"):
        clean = positions(tmp_path / "clean", mode)
        messy = positions(tmp_path / "messy", mode)
        assert len(messy) == 200
        assert np.linalg.norm(messy[-1] - clean[-1]) < 0.5


def test_a_drone_with_a_wide_lens_is_followed_to_centimetres(real_data, tmp_path):
    metrics = track(tmp_path, "--input", real_data / "euroc/moving")
    for scores in metrics["modes"].values():
        assert scores["ate_m"] <= 0.025


@pytest.mark.parametrize("flag", ["--map", "--no-map"])
@pytest.mark.parametrize("scale", ["truth", "relative"])
def test_a_drone_at_rest_stays_put(real_data, tmp_path, scale, flag):
    track(tmp_path, "--input", real_data / "euroc/static", "--scale", scale, flag)
    assert np.abs(positions(tmp_path)).max() < 0.02


@pytest.mark.parametrize("flag", ["--map", "--no-map"])
def test_a_hand_held_turn_ends_in_the_right_orientation(real_data, tmp_path, flag):
    folder = real_data / "tum" / "rgbd_dataset_freiburg1_rpy"
    track(tmp_path, "--input", folder, flag)
    true = np.loadtxt(folder / "groundtruth.txt")

    def true_orientation(time_s):
        nearest = np.abs(true[:, 0] - time_s).argmin()
        return Rotation.from_quat(true[nearest, 4:])

    for mode in ("sift", "point"):
        found = np.loadtxt(tmp_path / mode / "poses_tum.txt")
        assert len(found) == 60
        last_from_first = true_orientation(found[-1, 0]).inv() * true_orientation(found[0, 0])
        error = last_from_first * Rotation.from_quat(found[-1, 4:])
        assert np.degrees(error.magnitude()) <= 5


@pytest.mark.long
@pytest.mark.parametrize(("clip", "most_m"), [("kitchen", 0.06), ("bare_walls", 0.15), ("drone_down", 0.07)])
def test_a_map_holds_hand_held_and_drone_footage(real_data, tmp_path, clip, most_m):
    scores = track_clip(tmp_path, real_data / "clips" / clip)
    assert scores["ate_m"] <= most_m
    assert scores["lost_frames"] == 0
    assert scores["segments"] == 1


@pytest.mark.long
@pytest.mark.parametrize(
    ("clip", "frames", "seed", "most_m"),
    [("bare_walls", "::2", 1, 0.15), ("bare_walls", "::2", 2, 0.15), ("drone_down", "4::7", 4, 0.1)],
)
def test_a_map_holds_at_a_low_frame_rate(real_data, tmp_path, clip, frames, seed, most_m):
    scores = track_clip(tmp_path, real_data / "clips" / clip, "--frames", frames, "--seed", seed)
    assert scores["ate_m"] <= most_m


@pytest.mark.long
def test_a_map_refines_the_lens_that_makes_the_unit_of_03_drift(root, tmp_path):
    metrics = track(tmp_path, "--seq", "03", "--data", root, "--scale", "relative", "--mode", "sift")
    assert metrics["modes"]["sift"]["ate_m"] <= 0.9
    assert metrics["modes"]["sift"]["loops"] == 0
    assert not [note for note in metrics["notes"] if "does not fit" in note]


@pytest.mark.long
def test_the_loop_of_00_is_found(real_data, tmp_path):
    scores = track_clip(tmp_path, real_data / "clips" / "kitti_00_loop")
    assert scores["ate_m"] <= 4
    assert scores["loops"] >= 1
    assert scores["lost_frames"] == 0


def speeds_by_second(out, rate):
    """A run's speed in each second, in m/s, for a recording of `rate` frames a second."""
    return np.linalg.norm(np.diff(positions(out)[::rate], axis=0), axis=1)


def test_a_motorway_is_read_at_its_speed_with_no_swerve(real_data, tmp_path):
    video = real_data / "footage/motorway.mp4"
    track(tmp_path, "--input", video, "--fov", 58, "--camera-height", 1.25, "--mode", "sift")
    assert speeds_by_second(tmp_path, 25) == pytest.approx(25, abs=3)
    sideways, _, forwards = np.diff(positions(tmp_path), axis=0).T
    assert np.abs(sideways / forwards).max() < 0.3


@pytest.mark.long
def test_a_gopro_needs_no_flag_for_metres_and_a_steady_pace(real_data, tmp_path):
    metrics = track(tmp_path, "--input", real_data / "footage/gopro_walk.mp4", "--mode", "sift")
    assert metrics["modes"]["sift"]["distance"] == pytest.approx(12.7, rel=0.1)
    assert metrics["camera"]["lens"] == "fisheye"
    assert speeds_by_second(tmp_path, 30) == pytest.approx(1.25, abs=0.2)


@pytest.mark.long
def test_street_photos_make_one_segment_along_their_gps(real_data, tmp_path):
    metrics = track(tmp_path, "--input", real_data / "footage/street_photos", "--mode", "sift")
    assert metrics["scale"] == "gps"
    assert metrics["modes"]["sift"]["segments"] == 1
    assert metrics["modes"]["sift"]["distance"] == pytest.approx(201, rel=0.1)


def rotation_by_opencv(first, second, K):
    """The (3, 3) rotation from the first image's camera to the second's, by OpenCV alone."""
    keypoints1, descriptors1 = cv2.SIFT.create().detectAndCompute(first, None)
    keypoints2, descriptors2 = cv2.SIFT.create().detectAndCompute(second, None)
    nearest = cv2.BFMatcher().knnMatch(descriptors1, descriptors2, 2)
    matches = [best for best, runner_up in nearest if best.distance < 0.8 * runner_up.distance]
    pixels1 = np.array([keypoints1[match.queryIdx].pt for match in matches])
    pixels2 = np.array([keypoints2[match.trainIdx].pt for match in matches])
    E, inliers = cv2.findEssentialMat(pixels1, pixels2, K, cv2.USAC_ACCURATE, 0.9999, 1.0)
    _, rotation, _, _ = cv2.recoverPose(E, pixels1, pixels2, K, mask=inliers)
    return rotation


@pytest.mark.parametrize("mode", ["sift", "point"])
def test_scattered_wrong_matches_are_not_taken_for_the_motion(real_data, mode):
    """These two photos share few features. The motion expected is OpenCV's."""
    paths = sorted((real_data / "footage/street_photos").glob("*.jpg"))[21:23]
    first, second = (read_grey(path) for path in paths)
    K = np.array([[1028, 0, 509], [0, 1028, 382], [0, 0, 1.0]])
    second_from_first = rotation_by_opencv(first, second, K)
    for seed in range(20):
        odometry = VisualOdometry(K, mode, seed=seed)
        odometry.track(first)
        first_from_second = odometry.track(second).world_from_camera[:3, :3]
        error = Rotation.from_matrix(second_from_first @ first_from_second)
        assert np.degrees(error.magnitude()) < 2.0


@pytest.mark.long
def test_03_without_its_calibration(root, tmp_path):
    frames = shutil.copytree(root / "sequences/03/image_0", tmp_path / "frames")
    files = "--input", frames, "--truth", root / "poses/03.txt"
    metrics = track(tmp_path, *files, "--scale", "relative", "--mode", "sift")
    assert metrics["camera"]["fx"] == pytest.approx(721.5, rel=0.02)
    assert metrics["modes"]["sift"]["ate_m"] <= 0.9
