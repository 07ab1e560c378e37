"""`--export colmap`, opened by COLMAP itself; and `plot`."""

import shutil
from pathlib import Path

import cv2
import numpy as np
import pytest

from tests.helpers import positions, run_cli, track, write_kitti_poses
from vo_app.display.plots import figures
from vo_app.evaluation.metrics import score
from vo_app.geometry.poses import rigid


def poses_of(model):
    """The (n, 4, 4) `world_from_camera` of a pycolmap model's images, in the order of their ids."""
    matrices = np.array([image.cam_from_world().inverse().matrix() for _, image in sorted(model.images.items())])
    return rigid(matrices[:, :, :3], matrices[:, :, 3])


def opened(out):
    """A run's exported model, once it is checked that its errors are small and COLMAP's adjustment hardly moves it."""
    pycolmap = pytest.importorskip("pycolmap", reason="pycolmap is not installed (the extra `dev`)")
    model = pycolmap.Reconstruction(out / "colmap/sparse/0")
    model.update_point_3d_errors()
    assert model.compute_mean_reprojection_error() < 1
    assert model.compute_mean_track_length() >= 3
    assert {image.name for image in model.images.values()} == {file.name for file in (out / "colmap/images").iterdir()}

    adjusted = pycolmap.Reconstruction(out / "colmap/sparse/0")
    pycolmap.bundle_adjustment(adjusted, pycolmap.BundleAdjustmentOptions(print_summary=False))
    spread = poses_of(model)[:, :3, 3].std(axis=0).max()
    assert score(poses_of(adjusted), poses_of(model), "sim3").ate_m < 0.01 * spread
    return model


def test_the_export_has_full_size_images_our_poses_and_colmaps_pixel_centres(kitti, tmp_path):
    (tmp_path / "small.yaml").write_text("max_side: 480")
    metrics = track(tmp_path, "--seq", "00", "--data", kitti, "--export", "colmap", "--config", tmp_path / "small.yaml")
    model = opened(tmp_path)
    assert model.cameras[1].principal_point_x == pytest.approx(metrics["camera"]["cx"] + 0.5)
    numbers = [int(image.name[:-4]) for _, image in sorted(model.images.items())]
    np.testing.assert_allclose(poses_of(model)[:, :3, 3], positions(tmp_path)[numbers], atol=1e-6)
    exported = cv2.imread(str(tmp_path / f"colmap/images/{numbers[2]:06}.jpg"), cv2.IMREAD_UNCHANGED)
    original = cv2.imread(str(kitti / f"sequences/00/image_0/{numbers[2]:06}.png"))
    assert np.abs(exported - original.astype(int)).mean() < 2


@pytest.mark.long
def test_the_kitchens_export_is_sound(real_data, tmp_path):
    clip = real_data / "clips/kitchen"
    files = "--input", clip / "video.mp4", "--calib", clip / "camera.yaml"
    track(tmp_path, *files, "--mode", "sift", "--export", "colmap")
    assert len(opened(tmp_path).images) > 50


@pytest.mark.parametrize(("suffix", "start"), [(".png", b"\x89PNG"), (".pdf", b"%PDF"), (".svg", b"<?xml")])
def test_plot_draws_a_format_1_folder_in_each_format_and_replaces_nothing_unasked(tmp_path, suffix, start):
    stored = shutil.copytree(Path(__file__).parents[1] / "stored/format-1", tmp_path / "_a $b")
    figure = tmp_path / f"figure{suffix}"
    assert run_cli("plot", stored, "--out", figure) == 0
    assert run_cli("plot", stored, "--out", figure) == 2
    data = figure.read_bytes()
    assert data.startswith(start)
    if suffix == ".svg":
        assert b"_a $b" in data
        assert b"Ground truth" in data


def test_plot_gives_the_drift_by_length_and_speed(tmp_path, monkeypatch):
    for name, step_m in (("truth", 1.0), ("long", 1.02)):
        poses = rigid(np.tile(np.eye(3), (400, 1, 1)), np.outer(np.arange(400), (0, 0, step_m)))
        write_kitti_poses(tmp_path / f"{name}.txt", poses)
    pages = []
    monkeypatch.setattr(figures.Figure, "savefig", lambda page, _: pages.append(page))
    assert run_cli("plot", tmp_path / "long.txt", "--truth", tmp_path / "truth.txt", "--out", tmp_path / "a.png") == 0
    by_length, by_speed = (axes.lines[0].get_xydata() for axes in pages[0].axes[2:4])
    np.testing.assert_allclose(by_length, [(100, 2), (200, 2), (300, 2)], rtol=0.011)
    np.testing.assert_allclose(by_speed[-1], (36, 2), rtol=0.011)


def test_overwriting_a_run_removes_its_export_but_nothing_of_the_users(kitti, tmp_path):
    flags = "--seq", "00", "--data", kitti, "--mode", "sift", "--frames", ":6", "--overwrite"
    track(tmp_path, *flags, "--export", "colmap")
    assert (tmp_path / "colmap/sparse/0/images.txt").exists()
    track(tmp_path, *flags)
    assert not (tmp_path / "colmap").exists()

    own_model = tmp_path / "colmap/sparse/0/images.txt"
    own_model.parent.mkdir(parents=True)
    own_model.write_text("made by COLMAP")
    track(tmp_path, *flags)
    assert own_model.read_text() == "made by COLMAP"
