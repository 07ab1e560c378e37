import csv
import re

import cv2
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tests.helpers import photograph, pose, run_cli
from vo_app.geometry.poses import inverse

POSES = {
    "=1+1.png": pose(),
    "b.png": pose(1.0, -0.4, 1.0, yaw=-9, pitch=6),
    "c.png": pose(-1.0, z=2.0, yaw=12, roll=15),
}


def table(path):
    with path.open() as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def photos(street, tmp_path_factory):
    folder, lines = tmp_path_factory.mktemp("photos"), []
    for part in ("images", "sparse"):
        (folder / part).mkdir()
    for number, (name, world_from_camera) in enumerate(POSES.items(), 1):
        cv2.imwrite(str(folder / "images" / name), photograph(street, world_from_camera))
        motion = inverse(world_from_camera)
        values = [*np.roll(Rotation.from_matrix(motion[:3, :3]).as_quat(), 1), *motion[:3, 3]]
        lines.append(f"{number} {' '.join(map(str, values))} 1 {name}\n\n")
    (folder / "sparse" / "images.txt").write_text("".join(lines))
    (folder / "sparse" / "cameras.txt").write_text("1 PINHOLE 640 360 420 420 320 180\n")
    return folder


def test_photos_give_the_papers_table_and_plots_and_names_stay_text(photos, tmp_path, capsys):
    assert run_cli("pairs", photos, "--out", tmp_path, "--config", "paper") == 0
    rows = table(tmp_path / "table.csv")
    assert len(rows) == 6 and "F + f, 3SIFT" in capsys.readouterr().out
    assert all(row["pairs"] == "3" and float(row["rotation_deg"]) < 0.2 for row in rows)
    assert all(float(row["focal_error"]) < 0.03 for row in rows[4:])
    assert table(tmp_path / "pairs.csv")[0]["first"] == "'=1+1.png"
    for problem in ("essential", "fundamental", "focal"):
        assert (cv2.imread(str(tmp_path / f"{problem}.png")) == (0, 94, 213)).all(axis=2).sum() > 200


def test_kitti_pairs_are_the_same_on_one_core_on_two_and_on_a_cluster(kitti, cluster, tmp_path):
    results = []
    for k, where in enumerate([("--workers", 1), ("--workers", 2), ("--scheduler", cluster)]):
        assert (
            run_cli("pairs", "--seq", "0,1", "--data", kitti, "--frames", "::4", "--out", tmp_path / str(k), *where)
            == 0
        )
        results.append([row | {"ms": ""} for row in table(tmp_path / str(k) / "pairs.csv")])
    assert results[0] == results[1] == results[2]
    assert len(results[0]) == 2 * 8 * 6  # Frames 0, 4 and 8 at three distances, but for 8 + 4.
    assert max(float(row["rotation_deg"]) for row in results[0] if row["problem"] == "essential") < 0.1


@pytest.mark.parametrize(("camera", "title"), [((), "Fundamental matrix"), (("--fov", 74.6), "Essential matrix")])
def test_two_images_give_their_geometry_and_a_picture(photos, tmp_path, capsys, camera, title):
    assert run_cli("pairs", photos / "images/=1+1.png", photos / "images/b.png", *camera, "--out", tmp_path) == 0
    printed = capsys.readouterr().out
    expected_deg = np.degrees(Rotation.from_matrix(POSES["b.png"][:3, :3]).magnitude())
    assert title in printed and float(re.search(r"Rotation of (\S+)", printed)[1]) == pytest.approx(
        expected_deg, abs=0.3
    )
    assert (cv2.imread(str(tmp_path / "inliers.png")) == (115, 158, 0)).all(axis=2).sum() > 1000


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
