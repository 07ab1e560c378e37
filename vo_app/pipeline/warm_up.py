"""Gets compiled code and slow imports ready before the clock starts. Run as a program, it compiles RANSAC."""

import gc
import os
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from importlib import import_module
from typing import cast

import cv2
import numpy as np

from vo_app.arrays import Array
from vo_app.geometry.camera import Camera
from vo_app.geometry.matches import QUANTITIES, Matches
from vo_app.geometry.matrix3 import IDENTITY
from vo_app.jit import on_first_compilation
from vo_app.mapping.options import MappingOptions
from vo_app.pipeline.assembly import build_slams
from vo_app.pipeline.inputs.scales import ScaleInputs
from vo_app.pipeline.runtime.cores import available_cores
from vo_app.pipeline.settings.schema import Settings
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
from vo_app.sensors.sites import IndexedView
from vo_app.sensors.view import View, extract_view
from vo_app.solvers.problems import Essential
from vo_app.tracking.two_view.descriptor_matcher import DescriptorMatcher
from vo_app.tracking.two_view.matcher import ViewMatcher

_WIDTH = 240
_HEIGHT = 160
_CAMERA = Camera.from_fov(60.0, (_WIDTH, _HEIGHT))
_FRAMES = 2
"""So many made-up frames reach every kernel of frame-to-frame odometry."""
_FRAMES_WITH_MAP = 7
"""A map needs more: it must outgrow its window, and index and search its places."""
_MAPPING = MappingOptions(window=3)


def warm_up(settings: Settings) -> None:
    """Track some small made-up frames, so that the kernels are compiled, or loaded, before the first real one."""
    with _compiling_ransac_beside(settings):
        _load_all_but_ransac(settings)
    inputs = ScaleInputs(camera_height_m=1.0) if settings.scale == "road" else ScaleInputs(path_length=lambda *_: 1.0)
    slams = build_slams(replace(settings, mapping=_MAPPING), _CAMERA, inputs)
    for number in range(_FRAMES_WITH_MAP if settings.map else _FRAMES):
        view = _made_up_view(number, settings)
        for slam in slams.values():
            slam.track(view)
    for slam in slams.values():
        if slam.mapper is not None:
            slam.mapper.relocalise(IndexedView.of(view))


def import_ahead(settings: Settings) -> None:
    """Import slow libraries on another thread. Before, they would delay the first frame; after, a loop or Ctrl-C."""
    modules = ["vo_app.display.plots.run"]
    if settings.map:
        modules.append("scipy.sparse.csgraph")
    importer = threading.Thread(target=lambda: [import_module(name) for name in modules], daemon=True)
    importer.start()
    if settings.realtime or settings.is_live:  # There is no time for that later, nor for the collector to sweep it.
        importer.join()
        gc.freeze()


def _made_up_view(number: int, settings: Settings) -> View:
    """Four strips of noise at four depths, passing sideways."""
    noise = np.random.default_rng(0).integers(0, 256, (_HEIGHT // 4, _WIDTH // 4), np.uint8)
    texture = np.asarray(cv2.resize(noise, (_WIDTH, _HEIGHT), interpolation=cv2.INTER_CUBIC), np.uint8)
    strips = [np.roll(strip, number * (3 + 5 * k), axis=1) for k, strip in enumerate(np.split(texture, 4))]
    return extract_view(number, float(number), np.vstack(strips), _CAMERA, replace(settings.features, max_features=300))


def _made_up_matches() -> Array:
    """(40, 8) matches of a camera that moves sideways."""
    matches = np.random.default_rng(0).uniform(1.0, _HEIGHT, (40, 8))
    matches[:, 2:4] = matches[:, :2] + matches[:, 2:3] * (0.1, 0.0)
    return matches


def _load_all_but_ransac(settings: Settings) -> None:
    """The first of these kernels are part of RANSAC too, which then finds them in the cache."""
    search = plan_search(Essential(), "sift", settings.ransac, 0)
    pixel_matches = _made_up_matches()
    matches = prepare(pixel_matches, _CAMERA, _CAMERA)
    sideways = essential_of(np.eye(3), np.array([1.0, 0.0, 0.0]))
    inliers = np.ones(len(pixel_matches), bool)
    score(matches, sideways, search.tight)
    squared_residuals(matches, sideways, search.tight)
    beats_chance(matches, sideways, inliers, 1.0, 5)
    relative_pose(Fit(Model(sideways, 1.0), Support(inliers, 0.1, 0.5, matches), 0, None, matches, search))
    refine_rotation(matches, IDENTITY, 1.0)
    matcher = ViewMatcher(_CAMERA, DescriptorMatcher(settings.features), 0)
    matcher.match(_made_up_view(0, settings), _made_up_view(1, settings))


@contextmanager
def _compiling_ransac_beside(settings: Settings) -> Iterator[None]:
    """If the block has to compile, a second process does RANSAC meanwhile. Should that fail, this one will do it."""
    helpers: list[subprocess.Popen[bytes]] = []

    def start_helper() -> None:
        if (settings.workers or available_cores()) == 1:
            return
        command = [sys.executable, "-P", "-m", __name__, settings.ransac.local_optimisation]
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
        quiet = subprocess.DEVNULL
        with suppress(OSError):
            helpers.append(subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet, env=environment))

    with on_first_compilation(start_helper), _without_garbage_collection():
        yield
    for helper in helpers:
        helper.wait()


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """The compiler makes many objects, and little garbage."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _compile_ransac(local_optimisation: LocalOptimisation) -> None:
    """Compile it with the final refinement, which shares most of its code. `prepare` is left to the first process."""
    search = plan_search(Essential(), "sift", RansacOptions(max_iterations=1), 0)
    pixel_matches = _made_up_matches()
    matches = Matches(np.ones((QUANTITIES, len(pixel_matches)), np.float32), (1.0, 1.0, 1.0, 1.0))
    graph = neighbourhood_graph(pixel_matches) if local_optimisation == "graph_cut" else None
    model = ransac(Essential(), matches, search, graph)[0]
    finish(Essential(), matches, model, search, 0)


if __name__ == "__main__":
    with _without_garbage_collection():
        _compile_ransac(cast(LocalOptimisation, sys.argv[1]))
        os._exit(0)  # Tidying up would take a second.
