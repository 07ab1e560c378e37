"""The fixtures that the tests of several layers share."""

import os
import shutil
from pathlib import Path

import cv2
import numpy as np
import pytest

from tests.helpers import CAMERA, photograph, pose, write_kitti_poses
from vo_app.datasets.demo.street import build_street


@pytest.fixture(scope="session")
def real_data():
    """The folder of real sequences, photos, trajectories and calibration files."""
    folder = os.environ.get("VO_APP_DATA")
    if not folder:
        pytest.skip("set VO_APP_DATA to run the tests on real data")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def street():
    """The demo's street: x right, y down, z forward, straight and level for its first 40 m."""
    return build_street(0)


@pytest.fixture(scope="session")
def kitti(tmp_path_factory, street):
    """A small rendered data set in KITTI's layout, 12 frames a sequence: 00 and 01 with truth, 11 without."""
    root = tmp_path_factory.mktemp("kitti")
    poses = [pose(0.01 * k**2, z=0.8 * k, yaw=1.2 * k) for k in range(12)]
    images = [photograph(street, place, seed=k) for k, place in enumerate(poses)]
    projection = np.column_stack([CAMERA.K, np.zeros(3)])
    for sequence in ("00", "01", "11"):
        folder = root / "sequences" / sequence
        (folder / "image_0").mkdir(parents=True)
        for k, image in enumerate(images):
            cv2.imwrite(str(folder / "image_0" / f"{k:06}.png"), image)
        (folder / "calib.txt").write_text("P0: " + " ".join(map(str, projection.ravel())))
        np.savetxt(folder / "times.txt", 0.1 * np.arange(len(poses)))
    (root / "poses").mkdir()
    for sequence in ("00", "01"):
        write_kitti_poses(root / "poses" / f"{sequence}.txt", poses)
    return root


@pytest.fixture
def kitti_copy(kitti, tmp_path):
    """A copy of the rendered data set that a test may change, under a name with a space and an accent."""
    return shutil.copytree(kitti, tmp_path / "kitti é")


@pytest.fixture(scope="session")
def cluster():
    """The address of a real Dask cluster on loopback."""
    distributed = pytest.importorskip("distributed", reason="Dask is not installed (the extra `cluster`)")
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as local:
        yield local.scheduler_address


@pytest.fixture(autouse=True)
def no_kitti_root(monkeypatch):
    """Keep the user's own $KITTI_ROOT out of every test."""
    monkeypatch.delenv("KITTI_ROOT", raising=False)
