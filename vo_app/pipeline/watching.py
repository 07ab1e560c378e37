"""What the live window is told of each frame."""

import numpy as np

from vo_app.arrays import Array
from vo_app.display.live.history import POINT_LIMIT
from vo_app.display.live.messages import LiveMap, LiveMode
from vo_app.mapping.overview import overview
from vo_app.mapping.tracker import MapTracker
from vo_app.odometry.tracker import Tracked
from vo_app.odometry.view import View
from vo_app.pipeline.history import Figures


def live_mode(view: View, tracked: Tracked, figures: Figures) -> LiveMode:
    error_m = None if np.isnan(figures.position_error_m) else figures.position_error_m
    pose, state, pixels = tracked.step.world_from_camera, tracked.step.state, view.pixels[tracked.features]
    return LiveMode(pose, state, pixels, tracked.inliers, figures.iterations, figures.estimator_ms, error_m)


def live_map(trackers: dict[str, MapTracker], numbers: list[int]) -> LiveMap:
    """Every mode's path as it now stands, with the first one's landmarks and loops."""
    first, *others = trackers
    shown = overview(trackers[first].mapper, POINT_LIMIT, located_anew=False)
    paths: dict[str, Array] = {mode: trackers[mode].mapper.trajectory.poses(False)[:, :3, 3] for mode in others}
    paths[first] = shown.poses[:, :3, 3]
    loops = paths[first][[numbers.index(number) for number in shown.loops[:, 1]]]
    return LiveMap(paths, shown.points, shown.colours, loops)
