"""What the window remembers of a run: a few figures for every frame, and a sample of the points."""

import numpy as np

from vo_app.arrays import Array
from vo_app.atlas.point_cloud import PointCloud
from vo_app.display.live.messages import Batch, LiveUpdate, Setup

POSITION = slice(0, 3)
"""The columns of the camera's position in the world."""
FORWARD = slice(3, 6)
"""The columns of the camera's optical axis in the world."""
ERROR = 6
"""The column of the position error."""
MILLISECONDS = 7
"""The column of the estimator's time."""
ITERATIONS = 8
"""The column of the number of RANSAC iterations."""
COLUMNS = 9
"""The number of columns."""
TRUTH_TRACK = "truth"
"""The name of the ground truth's track, beside those of the modes."""
POINT_LIMIT = 60_000
"""The most points that are kept: as many as a software renderer draws without lagging."""


def history_row(update: LiveUpdate, modes: tuple[str, ...]) -> Array:
    """(1 + modes, COLUMNS): the figures of the truth, then of each mode; NaN where there are none."""
    row = np.full((1 + len(modes), COLUMNS), np.nan)
    if update.truth is not None:
        row[0, POSITION] = update.truth[:3, 3]
    for figures, name in zip(row[1:], modes, strict=True):
        mode = update.modes[name]
        figures[POSITION] = mode.world_from_camera[:3, 3]
        figures[FORWARD] = mode.world_from_camera[:3, 2]
        figures[ERROR] = np.nan if mode.position_error_m is None else mode.position_error_m
        figures[MILLISECONDS] = mode.estimator_ms
        figures[ITERATIONS] = mode.iterations
    return row


class RunHistory:
    """The tracks, points and loops of a run so far, and its latest frame."""

    def __init__(self, setup: Setup) -> None:
        self._names = (TRUTH_TRACK, *setup.modes)
        self._rows = np.empty((0, len(self._names), COLUMNS))
        self.map = PointCloud(POINT_LIMIT)
        self.latest: LiveUpdate | None = None
        self.loops: Array = np.empty((0, 3))
        self.finished = False

    def track(self, name: str) -> Array:
        """The figures of a mode or of the truth, as a writable (frames, COLUMNS) view."""
        return self._rows[:, self._names.index(name)]

    def extend(self, batch: Batch) -> bool:
        """Take in a batch, and say whether it held any news."""
        has_news = bool(batch.rows or batch.map) or batch.finished != self.finished
        if batch.rows:
            self._rows = np.concatenate([self._rows, batch.rows])
            self.latest = batch.latest
        for points, grey in batch.points:
            self.map.add(points, grey)
        if batch.map:
            self.map = PointCloud(POINT_LIMIT)
            self.map.add(batch.map.points_world, batch.map.colours)
            self.loops = batch.map.loops
            for name, path in batch.map.paths.items():
                self.track(name)[: len(path), POSITION] = path
        self.finished = batch.finished
        return has_news
