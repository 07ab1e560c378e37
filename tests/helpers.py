"""What the tests of several layers share."""

import json

import numpy as np
from scipy.spatial.transform import Rotation

from vo_app.cli.main import main
from vo_app.datasets.demo.renderer import render
from vo_app.geometry.camera import Camera
from vo_app.geometry.poses import angle_between_deg, rigid, rotation_angle_deg

CAMERA = Camera.centred(420.0, (640, 360))


def pose(x=0.0, y=0.0, z=0.0, yaw=0.0, pitch=0.0, roll=0.0):
    """World from camera. Positive yaw turns right, positive pitch up; in degrees."""
    return rigid(Rotation.from_euler("YXZ", [yaw, pitch, roll], degrees=True).as_matrix(), np.array([x, y, z]))


def photograph(scene, world_from_camera, camera=CAMERA, seed=0):
    noise = np.random.default_rng(seed).normal(0.0, 1.0, camera.size[::-1])
    return np.clip(np.rint(render(scene, camera, world_from_camera) + noise), 0, 255).astype(np.uint8)


def pose_error_deg(estimate, second_from_first):
    rotation = rotation_angle_deg(estimate.R @ second_from_first[:3, :3].T)
    return max(rotation, angle_between_deg(estimate.t, second_from_first[:3, 3]))


def run_cli(*words):
    return main([str(word) for word in words])


def track(out, *words):
    """Run the main command, and return its metrics."""
    assert run_cli(*words, "--out", out) == 0
    return json.loads((out / "metrics.json").read_text())


def positions(out, mode="sift"):
    return np.loadtxt(out / mode / "poses_kitti.txt", ndmin=2)[:, 3::4]
