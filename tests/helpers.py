"""What the tests of several layers share."""

import csv
import json
import signal
from contextlib import contextmanager

import cv2
import numpy as np
from scipy.spatial.transform import Rotation

from vo_app.cli.main import main
from vo_app.datasets.demo.renderer import render
from vo_app.geometry.camera import Camera
from vo_app.geometry.poses import angle_between_deg, rigid, rotation_angle_deg

CAMERA = Camera.centred(420.0, (640, 360))
"""The camera of the rendered images, unless a test gives another."""


def pose(x=0.0, y=0.0, z=0.0, yaw=0.0, pitch=0.0, roll=0.0):
    """A (4, 4) `world_from_camera`. Positive yaw turns right, positive pitch up; in degrees."""
    rotation = Rotation.from_euler("YXZ", [yaw, pitch, roll], degrees=True)
    return rigid(rotation.as_matrix(), np.array([x, y, z]))


def photograph(scene, world_from_camera, camera=CAMERA, seed=0):
    """An 8-bit grey image of a scene, with noise of sigma 1 grey level."""
    noise = np.random.default_rng(seed).normal(0.0, 1.0, camera.size[::-1])
    image = render(scene, camera, world_from_camera) + noise
    return np.clip(np.rint(image), 0, 255).astype(np.uint8)


def pose_error_deg(estimate, second_from_first):
    """The larger of an estimate's errors in rotation and in the direction of translation."""
    rotation_deg = rotation_angle_deg(estimate.R @ second_from_first[:3, :3].T)
    direction_deg = angle_between_deg(estimate.t, second_from_first[:3, 3])
    return max(rotation_deg, direction_deg)


def intrinsics_flag(camera):
    """The two words that give a camera on the command line."""
    return "--intrinsics", f"{camera.fx},{camera.fy},{camera.cx},{camera.cy}"


def run_cli(*words):
    """Run the command line in this process, and return its exit status."""
    return main([str(word) for word in words])


def track(out, *words):
    """Run the main command into the folder `out`, and return its metrics."""
    assert run_cli(*words, "--out", out) == 0
    return read_metrics(out)


def read_metrics(out):
    """The content of a run's metrics.json."""
    return json.loads((out / "metrics.json").read_text())


def positions(out, mode="sift"):
    """The (n, 3) camera positions in a run's folder."""
    return np.loadtxt(out / mode / "poses_kitti.txt", ndmin=2)[:, 3::4]


def read_steps(out, mode="sift"):
    """The rows of a run's steps.csv."""
    return read_csv(out / mode / "steps.csv")


def read_csv(path):
    """The rows of a CSV file, each as a dictionary by heading."""
    with path.open() as file:
        return list(csv.DictReader(file))


def read_grey(path):
    """An image file as an 8-bit grey array, read by OpenCV."""
    return cv2.imread(str(path), cv2.IMREAD_GRAYSCALE)


def write_kitti_poses(path, poses):
    """Write (n, 4, 4) poses in KITTI's format."""
    np.savetxt(path, np.array(poses)[:, :3].reshape(-1, 12))


@contextmanager
def ctrl_c_enabled():
    """Make SIGINT raise KeyboardInterrupt in the block, even where the tests were started with it ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)
