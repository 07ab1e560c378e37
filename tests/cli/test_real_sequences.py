"""Accuracy on real recordings, with the default settings."""

import shutil

import cv2
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tests.helpers import positions, track
from tools.benchmark_accuracy import scale_drift_percent, travelled, write_video
from vo_app import VisualOdometry


@pytest.fixture(scope="module")
def root(real_data):
    return real_data / "kitti"


def truth(root, sequence, frames):
    return np.loadtxt(root / "poses" / f"{sequence}.txt")[:frames, 3::4]


def test_both_modes_hold_sequence_03(root, tmp_path):
    for scores in track(tmp_path, "--seq", "03", "--data", root)["modes"].values():
        assert scores["t_rel_percent"] <= 0.75 and scores["r_rel_deg_per_100m"] <= 0.20 and scores["lost_frames"] == 0


@pytest.mark.parametrize(("sequence", "tolerance"), [("00", 0.02), ("01", 0.05), ("03", 0.02)])
def test_the_road_gives_the_length_of_the_path(root, tmp_path, sequence, tolerance):
    metrics = track(tmp_path, "--seq", sequence, "--data", root, "--scale", "road", "--mode", "sift")
    expected_m = travelled(truth(root, sequence, metrics["frames"]))[-1]
    assert travelled(positions(tmp_path))[-1] == pytest.approx(expected_m, rel=tolerance)
    assert sequence != "03" or metrics["modes"]["sift"]["t_rel_percent"] <= 1.5


@pytest.mark.parametrize("flag", ["--map", "--no-map"])
def test_relative_scale_drifts_little_in_a_video(root, tmp_path, flag):
    write_video(root / "sequences" / "00" / "image_0", tmp_path / "00.mp4")
    track(
        tmp_path,
        "--input",
        tmp_path / "00.mp4",
        "--intrinsics",
        "718.856,718.856,607.19,185.22",
        "--mode",
        "sift",
        flag,
    )
    assert scale_drift_percent(positions(tmp_path), truth(root, "00", 200)) <= 5


@pytest.mark.parametrize("flag", ["--map", "--no-map"])
def test_a_large_lorry_that_sways_and_comes_nearer_is_no_scenery(real_data, root, tmp_path, flag):
    back = cv2.resize(cv2.imread(str(real_data / "photos/fountain/images/0003.jpg"), 0), (740, 360))
    (folder := tmp_path / "frames").mkdir()
    for k, file in enumerate(sorted((root / "sequences/00/image_0").iterdir())[:30]):
        frame, size = cv2.imread(str(file), 0), 1.0 + 0.004 * k
        placing = np.array([[size, 0, 610 - 370 * size + 0.9 * k], [0, size, 170 - 180 * size + 1.5 * np.sin(k)]])
        cv2.warpAffine(back, placing, frame.shape[::-1], frame, borderMode=cv2.BORDER_TRANSPARENT)
        cv2.imwrite(str(folder / f"{k:02}.png"), frame)
    given = "--calib", root / "sequences/00/calib.txt", "--truth", root / "poses/00.txt", "--mode", "sift", flag
    assert any("as a lorry ahead does" in note for note in track(tmp_path / "out", "--input", folder, *given)["notes"])
    assert np.linalg.norm(positions(tmp_path / "out")[-1] - truth(root, "00", 30)[-1]) < 1.5


def test_the_focal_length_of_00_is_estimated_with_a_warning(root, tmp_path, capsys):
    frames = shutil.copytree(root / "sequences" / "00" / "image_0", tmp_path / "frames")
    camera = track(tmp_path, "--input", frames, "--mode", "sift", "--no-map")["camera"]
    assert camera["estimated"] and camera["fx"] == pytest.approx(718.856, rel=0.07)
    assert "focal length is an estimate" in capsys.readouterr().err


def test_a_messy_copy_of_00_ends_where_the_clean_one_does(root, tmp_path, capsys):
    folder = tmp_path / "sequences" / "00" / "image_0"
    shutil.copytree(root / "sequences" / "00", folder.parent, copy_function=shutil.copyfile)
    folder.chmod(0o755)
    arguments = "--seq", "00", "--data", tmp_path, "--truth", root / "poses" / "00.txt"
    track(tmp_path / "clean", *arguments)
    (folder / "000030.png").write_bytes((folder / "000030.png").read_bytes()[:100_000])
    cv2.imwrite(str(folder / "000060.png"), np.zeros((376, 1241), np.uint8))
    shutil.copy(folder / "000104.png", folder / "000105.png")
    cv2.imwrite(str(folder / "000150.png"), cv2.imread(str(folder / "000150.png"), 0).astype(np.uint16) * 257)
    (folder / "Thumbs.db").write_bytes(b"stray")
    assert track(tmp_path / "messy", *arguments)["modes"]["sift"]["lost_frames"] == 2
    assert "000030.png" in capsys.readouterr().err
    for mode in ("sift", "point"):
        clean, messy = positions(tmp_path / "clean", mode), positions(tmp_path / "messy", mode)
        assert len(messy) == 200 and np.linalg.norm(messy[-1] - clean[-1]) < 0.5


def test_a_drone_with_a_wide_lens_is_followed_to_centimetres(real_data, tmp_path):
    assert all(s["ate_m"] <= 0.025 for s in track(tmp_path, "--input", real_data / "euroc/moving")["modes"].values())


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
    for mode in ("sift", "point"):
        found = np.loadtxt(tmp_path / mode / "poses_tum.txt")
        first, last = (Rotation.from_quat(true[np.abs(true[:, 0] - t).argmin(), 4:]) for t in found[[0, -1], 0])
        assert len(found) == 60
        assert np.degrees((last.inv() * first * Rotation.from_quat(found[-1, 4:])).magnitude()) <= 5


@pytest.mark.long
@pytest.mark.parametrize(("clip", "most_m"), [("kitchen", 0.06), ("bare_walls", 0.15), ("drone_down", 0.07)])
def test_a_map_holds_hand_held_and_drone_footage(real_data, tmp_path, clip, most_m):
    folder = real_data / "clips" / clip
    files = "--input", folder / "video.mp4", "--calib", folder / "camera.yaml", "--truth", folder / "truth.txt"
    scores = track(tmp_path, *files, "--scale", "relative", "--mode", "sift")["modes"]["sift"]
    assert scores["ate_m"] <= most_m and scores["lost_frames"] == 0 and scores["segments"] == 1


@pytest.mark.long
@pytest.mark.parametrize(
    ("clip", "frames", "seed", "most_m"),
    [("bare_walls", "::2", 1, 0.15), ("bare_walls", "::2", 2, 0.15), ("drone_down", "4::7", 4, 0.1)],
)
def test_a_map_holds_at_a_low_frame_rate(real_data, tmp_path, clip, frames, seed, most_m):
    folder = real_data / "clips" / clip
    files = "--input", folder / "video.mp4", "--calib", folder / "camera.yaml", "--truth", folder / "truth.txt"
    flags = "--scale", "relative", "--mode", "sift", "--frames", frames, "--seed", seed
    assert track(tmp_path, *files, *flags)["modes"]["sift"]["ate_m"] <= most_m


@pytest.mark.long
def test_a_map_refines_the_lens_that_makes_the_unit_of_03_drift(root, tmp_path):
    metrics = track(tmp_path, "--seq", "03", "--data", root, "--scale", "relative", "--mode", "sift")
    assert metrics["modes"]["sift"]["ate_m"] <= 0.9 and metrics["modes"]["sift"]["loops"] == 0
    assert not [note for note in metrics["notes"] if "does not fit" in note]


@pytest.mark.long
def test_the_loop_of_00_is_found(real_data, tmp_path):
    folder = real_data / "clips" / "kitti_00_loop"
    files = "--input", folder / "video.mp4", "--calib", folder / "camera.yaml", "--truth", folder / "truth.txt"
    scores = track(tmp_path, *files, "--scale", "relative", "--mode", "sift")["modes"]["sift"]
    assert scores["ate_m"] <= 4 and scores["loops"] >= 1 and scores["lost_frames"] == 0


def speeds_by_second(out, rate):
    return np.linalg.norm(np.diff(positions(out)[::rate], axis=0), axis=1)


def test_a_motorway_is_read_at_its_speed_with_no_swerve(real_data, tmp_path):
    track(
        tmp_path, "--input", real_data / "footage/motorway.mp4", "--fov", 58, "--camera-height", 1.25, "--mode", "sift"
    )
    steps = np.diff(positions(tmp_path), axis=0)
    assert speeds_by_second(tmp_path, 25) == pytest.approx(25, abs=3) and np.abs(steps[:, 0] / steps[:, 2]).max() < 0.3


@pytest.mark.long
def test_a_gopro_needs_no_flag_for_metres_and_a_steady_pace(real_data, tmp_path):
    metrics = track(tmp_path, "--input", real_data / "footage/gopro_walk.mp4", "--mode", "sift")
    assert (
        metrics["modes"]["sift"]["distance"] == pytest.approx(12.7, rel=0.1) and metrics["camera"]["lens"] == "fisheye"
    )
    assert speeds_by_second(tmp_path, 30) == pytest.approx(1.25, abs=0.2)


@pytest.mark.long
def test_street_photos_make_one_segment_along_their_gps(real_data, tmp_path):
    metrics = track(tmp_path, "--input", real_data / "footage/street_photos", "--mode", "sift")
    assert metrics["scale"] == "gps" and metrics["modes"]["sift"]["segments"] == 1
    assert metrics["modes"]["sift"]["distance"] == pytest.approx(201, rel=0.1)


@pytest.mark.parametrize("mode", ["sift", "point"])
def test_scattered_wrong_matches_are_not_taken_for_the_motion(real_data, mode):
    """These two photos share few features. The motion expected is OpenCV's."""
    paths = sorted((real_data / "footage/street_photos").glob("*.jpg"))[21:23]
    images, K = [cv2.imread(str(path), 0) for path in paths], np.array([[1028, 0, 509], [0, 1028, 382], [0, 0, 1.0]])
    (first, one), (second, other) = (cv2.SIFT.create().detectAndCompute(image, None) for image in images)
    matches = [a for a, b in cv2.BFMatcher().knnMatch(one, other, 2) if a.distance < 0.8 * b.distance]
    pixels = np.array([(first[m.queryIdx].pt, second[m.trainIdx].pt) for m in matches]).transpose(1, 0, 2).copy()
    E, inliers = cv2.findEssentialMat(*pixels, K, cv2.USAC_ACCURATE, 0.9999, 1.0)
    turn = cv2.recoverPose(E, *pixels, K, mask=inliers)[1]
    for seed in range(20):
        odometry = VisualOdometry(K, mode, seed=seed)
        found = [odometry.track(image) for image in images][1].world_from_camera[:3, :3]
        assert np.degrees(Rotation.from_matrix(turn @ found).magnitude()) < 2.0


@pytest.mark.long
def test_03_without_its_calibration(root, tmp_path):
    frames = shutil.copytree(root / "sequences/03/image_0", tmp_path / "frames")
    metrics = track(
        tmp_path, "--input", frames, "--truth", root / "poses/03.txt", "--scale", "relative", "--mode", "sift"
    )
    assert metrics["camera"]["fx"] == pytest.approx(721.5, rel=0.02) and metrics["modes"]["sift"]["ate_m"] <= 0.9
