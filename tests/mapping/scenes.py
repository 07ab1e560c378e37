"""Rendered worlds for the map's tests, and a way to run it on them."""

import numpy as np

from tests.helpers import photograph
from vo_app.datasets.demo.scene import Quad, Scene
from vo_app.datasets.demo.textures import mottled
from vo_app.evaluation.metrics import score
from vo_app.features.detection import FeatureOptions
from vo_app.geometry.camera import Camera
from vo_app.mapping.tracker import MapTracker
from vo_app.tracking.two_view.motion import MotionEstimator
from vo_app.odometry.parallax import Matcher, Pairing
from vo_app.sensors.view import extract_view
from vo_app.robust.options import RansacOptions

SMALL = Camera.centred(260.0, (400, 300))


def texture(height, width, seed=0, contrast=35.0):
    return mottled(np.random.default_rng(seed), (height, width), contrast)


def floor(paint, side_m):
    """A square, 4 m below the start."""
    return Scene([Quad((-side_m / 2, 4, -side_m / 2), (side_m, 0, 0), (0, 0, side_m), paint)])


def views_of(images, camera=SMALL):
    return [extract_view(k, 0.1 * k, image, camera, FeatureOptions(max_features=500)) for k, image in enumerate(images)]


def filmed(scene, poses, camera=SMALL):
    return [photograph(scene, p, camera, seed=k) for k, p in enumerate(poses)]


class Run:
    def __init__(self, views, mode="sift", camera=SMALL, scale=None):
        tracker = MapTracker(Matcher(camera, Pairing(0.8), 0), MotionEstimator(camera, mode, RansacOptions(), 0), scale)
        self.tracked, self.mapper, self.map = (
            [tracker.track(view) for view in views],
            tracker.mapper,
            tracker.mapper.map,
        )
        self.states = [tracked.step.state for tracked in self.tracked]
        self.online = np.array([tracked.step.world_from_camera for tracked in self.tracked])
        for _ in tracker.finish():
            pass
        self.poses, self.segments = self.mapper.trajectory.poses(located_anew=True), self.mapper.trajectory.segments()
        self.loops = [tuple(self.map.keyframes.number[list(loop)].tolist()) for loop in self.map.loops]

    def ate_m(self, truth, rows=slice(None)):
        return score(self.poses[rows], np.array(truth)[rows], "sim3").ate_m
