"""Gets the compiled code ready before the clock starts. Run as a program, it compiles RANSAC into the cache."""

import gc
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import cast

import cv2
import numpy as np

from vo_app.geometry.camera import Camera
from vo_app.geometry.matches import QUANTITIES, Matches
from vo_app.geometry.matrix3 import IDENTITY
from vo_app.jit import on_first_compilation
from vo_app.mapping.tracker import MapTracker
from vo_app.mapping.tracking.frame import Frame
from vo_app.odometry.parallax import Matcher, Pairing
from vo_app.odometry.scale.given import GivenScale
from vo_app.odometry.scale.road.scale import RoadScale
from vo_app.odometry.view import View, observe
from vo_app.pipeline.cores import available_cores
from vo_app.pipeline.settings import Settings
from vo_app.pipeline.trackers import make_trackers
from vo_app.robust.chance import beats_chance
from vo_app.robust.fitting import Fit, finish
from vo_app.robust.graph_cut import neighbourhood_graph
from vo_app.robust.homography import refine_rotation
from vo_app.robust.manifolds import Model
from vo_app.robust.options import LocalOptimisation, RansacOptions, plan_search
from vo_app.robust.preparation import prepare
from vo_app.robust.ransac import ransac
from vo_app.robust.relative_pose import essential_of, relative_pose
from vo_app.robust.scoring import score, squared_residuals
from vo_app.robust.support import Support
from vo_app.solvers.problems import Essential

_SIZE = 240, 160
_CAMERA = Camera.from_fov(60.0, _SIZE)
_SIDEWAYS = np.random.default_rng(0).uniform(1.0, _SIZE[1], (40, 8))
_SIDEWAYS[:, 2:4] = _SIDEWAYS[:, :2] + _SIDEWAYS[:, 2:3] * (0.1, 0.0)
_FRAMES = 2, 7
"""Without a map, and with one, which must grow far enough to index and search its places."""


def warm_up(settings: Settings) -> None:
    """Track some small made-up frames, so that the kernels are compiled, or loaded, before the first real one."""
    with _compiling_ransac_beside(settings):
        _all_but_the_search(settings)
    road = settings.scale == "road"
    trackers = make_trackers(settings, _CAMERA, lambda c: RoadScale(c, 1.0) if road else GivenScale(lambda *_: 1.0))
    for view in (_view(number, settings) for number in range(_FRAMES[bool(settings.map)])):
        for tracker in trackers.values():
            tracker.track(view)
            if isinstance(tracker, MapTracker):
                tracker.mapper.relocalise(Frame(view))


def _view(number: int, settings: Settings) -> View:
    """Four strips at four depths, passing sideways."""
    noise = np.random.default_rng(0).integers(0, 256, (_SIZE[1] // 4, _SIZE[0] // 4), np.uint8)
    strips = np.split(np.asarray(cv2.resize(noise, _SIZE, interpolation=cv2.INTER_CUBIC), np.uint8), 4)
    image = np.vstack([np.roll(strip, number * (3 + 5 * k), axis=1) for k, strip in enumerate(strips)])
    return observe(number, float(number), image, _CAMERA, replace(settings.features, max_features=300))


def _all_but_the_search(settings: Settings) -> None:
    """The first of these are part of RANSAC too, which then finds them in the cache."""
    search, matches = plan_search(Essential(), "sift", settings.ransac, 0), prepare(_SIDEWAYS, _CAMERA, _CAMERA)
    sideways, inliers = essential_of(np.eye(3), np.array([1.0, 0.0, 0.0])), np.ones(len(_SIDEWAYS), bool)
    score(matches, sideways, search.tight)
    squared_residuals(matches, sideways, search.tight)
    beats_chance(matches, sideways, inliers, 1.0, 5)
    relative_pose(Fit(Model(sideways, 1.0), Support(inliers, 0.1, 0.5, matches), 0, None, matches, search))
    refine_rotation(matches, IDENTITY, 1.0)
    Matcher(_CAMERA, Pairing(settings.features.ratio), 0)(_view(0, settings), _view(1, settings))


@contextmanager
def _compiling_ransac_beside(settings: Settings) -> Iterator[None]:
    """If the block has to compile, a second process does that half of the work. Should it fail, this one will."""
    helpers = list[subprocess.Popen[bytes]]()

    def start() -> None:
        command = [sys.executable, "-P", "-m", __name__, settings.ransac.local_optimisation]
        quiet, environment = subprocess.DEVNULL, os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
        if (settings.workers or available_cores()) > 1:
            with suppress(OSError):
                helpers.append(subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet, env=environment))

    with on_first_compilation(start), _without_collection():
        yield
    for helper in helpers:
        helper.wait()


@contextmanager
def _without_collection() -> Iterator[None]:
    """The compiler makes many objects, and little garbage."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def _compile_ransac(local_optimisation: LocalOptimisation) -> None:
    """And the final refinement, which shares most of its code. `prepare` is left to the first process."""
    search = plan_search(Essential(), "sift", RansacOptions(max_iterations=1), 0)
    matches = Matches(np.ones((QUANTITIES, len(_SIDEWAYS)), np.float32), (1.0, 1.0, 1.0, 1.0))
    graph = neighbourhood_graph(_SIDEWAYS) if local_optimisation == "graph_cut" else None
    finish(Essential(), matches, ransac(Essential(), matches, search, graph)[0], search, 0)


if __name__ == "__main__":
    with _without_collection():
        _compile_ransac(cast(LocalOptimisation, sys.argv[1]))
        os._exit(0)  # Tidying up would take a second.
