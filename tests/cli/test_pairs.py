"""The command `pairs`: the two-view benchmark, and the geometry of two images."""

import re

import cv2
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tests.helpers import photograph, pose, read_csv, run_cli
from vo_app.geometry.poses import inverse

POSES = {
    "=1+1.png": pose(),
    "b.png": pose(1.0, -0.4, 1.0, yaw=-9, pitch=6),
    "c.png": pose(-1.0, z=2.0, yaw=12, roll=15),
}
"""Each photo's `world_from_camera`, by its name. The first name looks like a spreadsheet's formula."""


def pixels_of_colour(path, bgr):
    """The number of an image's pixels that have exactly this colour."""
    return (cv2.imread(str(path)) == bgr).all(axis=2).sum()


@pytest.fixture(scope="module")
def photos(street, tmp_path_factory):
    """A folder of three rendered photos, with their COLMAP text model."""
    folder = tmp_path_factory.mktemp("photos")
    lines = []
    for part in ("images", "sparse"):
        (folder / part).mkdir()
    for number, (name, world_from_camera) in enumerate(POSES.items(), 1):
        cv2.imwrite(str(folder / "images" / name), photograph(street, world_from_camera))
        camera_from_world = inverse(world_from_camera)
        quaternion_wxyz = np.roll(Rotation.from_matrix(camera_from_world[:3, :3]).as_quat(), 1)
        values = [*quaternion_wxyz, *camera_from_world[:3, 3]]
        lines.append(f"{number} {' '.join(map(str, values))} 1 {name}\n\n")
    (folder / "sparse" / "images.txt").write_text("".join(lines))
    (folder / "sparse" / "cameras.txt").write_text("1 PINHOLE 640 360 420 420 320 180\n")
    return folder


def test_photos_give_the_papers_table_and_plots_and_names_stay_text(photos, tmp_path, capsys):
    assert run_cli("pairs", photos, "--out", tmp_path, "--config", "paper") == 0
    rows = read_csv(tmp_path / "table.csv")
    assert len(rows) == 6
    assert "F + f, 3SIFT" in capsys.readouterr().out
    assert all(row["pairs"] == "3" for row in rows)
    assert all(float(row["rotation_deg"]) < 0.2 for row in rows)
    assert all(float(row["focal_error"]) < 0.03 for row in rows[4:])
    assert read_csv(tmp_path / "pairs.csv")[0]["first"] == "'=1+1.png"
    for problem in ("essential", "fundamental", "focal"):
        assert pixels_of_colour(tmp_path / f"{problem}.png", (0, 94, 213)) > 200


def test_kitti_pairs_are_the_same_on_one_core_on_two_and_on_a_cluster(kitti, cluster, tmp_path):
    def rows_without_times(out, *flags):
        assert run_cli("pairs", "--seq", "0,1", "--data", kitti, "--frames", "::4", "--out", out, *flags) == 0
        return [row | {"ms": ""} for row in read_csv(out / "pairs.csv")]

    on_one_core = rows_without_times(tmp_path / "one", "--workers", 1)
    assert rows_without_times(tmp_path / "two", "--workers", 2) == on_one_core
    assert rows_without_times(tmp_path / "cluster", "--scheduler", cluster) == on_one_core
    assert len(on_one_core) == 2 * 8 * 6  # Frames 0, 4 and 8 at three distances, but for 8 + 4.
    assert max(float(row["rotation_deg"]) for row in on_one_core if row["problem"] == "essential") < 0.1


@pytest.mark.parametrize(("camera", "title"), [((), "Fundamental matrix"), (("--fov", 74.6), "Essential matrix")])
def test_two_images_give_their_geometry_and_a_picture(photos, tmp_path, capsys, camera, title):
    assert run_cli("pairs", photos / "images/=1+1.png", photos / "images/b.png", *camera, "--out", tmp_path) == 0
    printed = capsys.readouterr().out
    expected_deg = np.degrees(Rotation.from_matrix(POSES["b.png"][:3, :3]).magnitude())
    assert title in printed
    printed_deg = float(re.search(r"Rotation of (\S+)", printed)[1])
    assert printed_deg == pytest.approx(expected_deg, abs=0.3)
    assert pixels_of_colour(tmp_path / "inliers.png", (115, 158, 0)) > 1000


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("", "two images"),
        ("{kitti}", "no COLMAP text model"),
        ("--seq 11 --data {kitti}", "no ground truth"),
        ("--seq 00 --data {kitti} --distances 0", "positive"),
        ("--seq 00 --data {kitti} --distances 50", "no pair"),
    ],
)
def test_bad_input_is_refused(kitti, tmp_path, capsys, arguments, words):
    assert run_cli("pairs", *arguments.format(kitti=kitti).split(), "--out", tmp_path) == 2
    assert words in capsys.readouterr().err
