"""Runs odometry on rendered images with given step lengths, frame to frame or with a map, and checks its steps."""

from dataclasses import replace
from itertools import count

import numpy as np

from tests.helpers import CAMERA, photograph
from vo_app import VisualOdometry
from vo_app.features.detection import FeatureOptions
from vo_app.geometry.poses import inverse, rotation_angle_deg
from vo_app.mapping.options import MappingOptions
from vo_app.sensors.view import extract_view
from vo_app.slam import Slam, SlamOptions
from vo_app.tracking.scale.given import GivenScale


class MappedOdometry:
    """As `VisualOdometry`, with a map. Its step lengths are the distances between the poses, or else 1 a frame."""

    def __init__(self, seed, poses):
        one_a_frame = np.c_[np.zeros((99, 2)), np.arange(99)]
        centres = one_a_frame if poses is None else np.array(poses)[:, :3, 3]

        def distance(start, end):
            return np.linalg.norm(centres[end.number] - centres[start.number])

        self.slam = Slam(CAMERA, SlamOptions(seed=seed, mapping=MappingOptions()), GivenScale(distance))
        self.numbers = count()

    def track(self, image, step_length=1.0):
        """The step of the next image. `step_length` is ignored."""
        number = next(self.numbers)
        view = extract_view(number, float(number), image, CAMERA, FeatureOptions())
        return self.slam.track(view).step

    def adjusted(self, steps):
        """Finish the run, and return its steps with their final poses."""
        poses = self.slam.finish().poses
        return [replace(step, world_from_camera=pose) for step, pose in zip(steps, poses, strict=True)]


def new_odometry(mode, seed=0, poses=None):
    """An odometry for the mode `sift`, `point` or `sift with a map`."""
    if "map" in mode:
        return MappedOdometry(int(seed), poses)
    return VisualOdometry(CAMERA.K, mode, seed=seed)


def follow(mode, poses, images):
    """Track the images with the step lengths of the poses, and return the steps. With a map, they are adjusted."""
    odometry = new_odometry(mode, poses=poses)
    centres = np.array(poses)[:, :3, 3]
    lengths = np.linalg.norm(np.diff(centres, axis=0), axis=1)
    steps = [odometry.track(image, length) for image, length in zip(images, [0.0, *lengths], strict=True)]
    return odometry.adjusted(steps) if isinstance(odometry, MappedOdometry) else steps


def filmed(scene, poses):
    """An image of the scene from each pose, with noise of its own."""
    return [photograph(scene, place, seed=k) for k, place in enumerate(poses)]


def assert_at(step, expected, metres, degrees):
    """Check that a step's pose is within these tolerances of the (4, 4) `expected`."""
    error = inverse(step.world_from_camera) @ expected
    distance_m = np.linalg.norm(error[:3, 3])
    angle_deg = rotation_angle_deg(error)
    assert distance_m <= metres, f"the position is off by {distance_m} m"
    assert angle_deg <= degrees, f"the orientation is off by {angle_deg} degrees"


def states(steps):
    """The state of each step."""
    return [step.state for step in steps]
