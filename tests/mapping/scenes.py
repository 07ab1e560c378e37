"""Rendered worlds for the map's tests, and a way to run it on them."""

import numpy as np

from tests.helpers import photograph, pose
from vo_app.datasets.demo.scene import Quad, Scene
from vo_app.datasets.demo.textures import mottled
from vo_app.evaluation.metrics import score
from vo_app.features.detection import FeatureOptions
from vo_app.geometry.camera import Camera
from vo_app.mapping.options import MappingOptions
from vo_app.sensors.view import extract_view
from vo_app.slam import Slam, SlamOptions

SMALL = Camera.centred(260.0, (400, 300))

WALK = [
    pose(1.2 * np.sin(k / 3), -0.3 * (k % 2), 0.5 * k, 16 * np.sin(k / 2), 7 * np.sin(k), 8 * np.cos(k))
    for k in range(24)
]
"""Poses along the street that sway and turn about all three axes, which reveals the camera's intrinsics."""


def texture(height, width, seed=0, contrast=35.0):
    return mottled(np.random.default_rng(seed), (height, width), contrast)


def floor(paint, side_m):
    """A square, 4 m below the start."""
    return Scene([Quad((-side_m / 2, 4, -side_m / 2), (side_m, 0, 0), (0, 0, side_m), paint)])


def circle(degrees, radius_m=6.0):
    """Poses that look down, along a circle through the origin."""
    return [pose(radius_m * (1 - np.cos(a)), 0, radius_m * np.sin(a), pitch=-90) for a in np.radians(degrees)]


def views_of(images, camera=SMALL):
    """At 10 Hz."""
    options = FeatureOptions(max_features=500)
    return [extract_view(k, 0.1 * k, image, camera, options) for k, image in enumerate(images)]


def filmed(scene, poses, camera=SMALL):
    return [photograph(scene, p, camera, seed=k) for k, p in enumerate(poses)]


def mapping_slam(mode="sift", camera=SMALL, scale=None, **mapping):
    return Slam(camera, SlamOptions(mode, mapping=MappingOptions(**mapping)), scale)


class Run:
    """A finished run with a map."""

    def __init__(self, views, mode="sift", camera=SMALL, scale=None, measurements=(), **mapping):
        slam = mapping_slam(mode, camera, scale, **mapping)
        for log in measurements:
            slam.add(log)
        self.results = [slam.track(view) for view in views]
        self.states = [result.step.state for result in self.results]
        self.solution = slam.finish()
        self.atlas = slam.mapper.atlas
        self.poses = self.solution.poses
        self.segments = self.solution.map.segments
        self.loops = self.solution.map.loops.tolist()

    def ate_m(self, truth, rows=slice(None)):
        return score(self.poses[rows], np.array(truth)[rows], "sim3").ate_m
