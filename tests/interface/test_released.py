"""A program written against the first release. It never changes."""

import numpy as np
import pytest

import vo_app
from tests.helpers import CAMERA, photograph, pose, run_cli
from vo_app import solvers


def test_its_calls_still_work_with_their_arguments_in_place_and_by_name(street):
    K, images = CAMERA.K, [photograph(street, pose(x=0.3 * k, z=0.6 * k, yaw=6 * k, pitch=3 * k)) for k in range(3)]
    first = vo_app.detect(images[0], 2000, detector="native", mask=np.ones((360, 640)))
    keypoints, descriptors = vo_app.detect(image=images[1], max_features=2000)
    rows = vo_app.match(first=first, second=vo_app.Features(keypoints, descriptors), ratio=0.8)
    assert descriptors.dtype == np.float32 and vo_app.matches_from_opencv([], [], dmatches=[]).shape == (0, 8)
    options = {"sampling": "uniform", "local_optimisation": "band"}
    found = vo_app.estimate_essential(rows, K, None, "point", 0.75, 0.99, 5000, 1, **options)
    assert found.success and found.E.shape == found.R.shape and found.t[2] < 0 and found.F is found.focal is None
    assert vo_app.estimate_essential(rows=rows, K1=K, K2=K, mode="sift", threshold=1.0, seed=2).inliers.mean() > 0.5
    assert vo_app.estimate_fundamental(rows, "sift", confidence=0.9, max_iterations=100).iterations <= 100
    assert vo_app.estimate_focal(rows, principal_point=K[:2, 2]).F.shape == (3, 3)
    assert vo_app.Estimate(False, found.inliers, 0, "why", None, None, None, None, 1.0).focal == 1.0
    sizes = {"essential_3sift": 3, "essential_5pt": 5, "fundamental_4sift": 4, "fundamental_7pt": 7}
    sizes |= {"focal_3sift": 3, "focal_6pt": 6}
    assert all(getattr(solvers, name)(rows[::9][:size] / 400).shape[1:] == (3, 3) for name, size in sizes.items())

    odometry = vo_app.VisualOdometry(K=K.tolist(), mode="point", seed=-1)
    steps = [odometry.track(images[0]), odometry.track(image=images[1]), odometry.track(images[2], 0.5)]
    last = steps[-1]
    lengths = np.linalg.norm(np.diff([step.world_from_camera[:3, 3] for step in steps], axis=0), axis=1)
    assert lengths == pytest.approx([1.0, 0.5]) and isinstance(last, vo_app.Step)
    assert (last.state, last.scale_basis) == ("tracked", "given") and last.matches >= last.inliers > last.iterations
    assert last.estimator_ms >= 0 and vo_app.Step(np.eye(4), "lost", 0, 0, None, None, None).state == "lost"


def test_its_flags_still_work(kitti, tmp_path):
    flags = "--frames 0:4:1 --mode both --scale road --camera-height 1.65 --fov 74.6 --config fast --seed 1 --workers 1"
    files = "--data", kitti, "--truth", kitti / "poses/00.txt", "--out", tmp_path
    assert run_cli("--seq", "00", *flags.split(), "--realtime", "--overwrite", *files) == 0
    assert run_cli("eval", tmp_path / "sift/poses_kitti.txt", kitti / "poses/00.txt", "--align", "se3", "--json") == 0
