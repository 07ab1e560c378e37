"""Finds objects that travel along with the camera, such as a lorry ahead.

Such an object shows no parallax, so two views take it for distant scenery, and its swaying for the camera's turning.
But real distant scenery agrees with the motion that the near scenery alone gives, and a co-moving object does not.
"""

import numpy as np

from vo_app.arrays import Mask
from vo_app.geometry.camera import Camera
from vo_app.geometry.matches import X2, select
from vo_app.robust.fitting import LEAST_MATCHES, Fit, finish
from vo_app.robust.preparation import prepare
from vo_app.robust.relative_pose import RelativePose
from vo_app.robust.scoring import squared_residuals
from vo_app.sensors.view import View
from vo_app.solvers.problems import Essential
from vo_app.tracking.two_view.grid import CELLS, cells_of, median_over_cells
from vo_app.tracking.two_view.matcher import ViewMatches

_FORWARD_COSINE = 0.9
"""The least cosine between the optical axis and the direction of travel. Sideways, two views are too vague to tell."""
_LEAST_SHARE = 0.2
"""An object with a smaller share of the matches hardly moves the estimate."""
_NEAR_PX = 5.0
"""A match with more parallax than this is near scenery."""
_LEAST_NEAR = 25
"""So many near matches give a motion by themselves."""
_CLEARLY_WORSE = 8.0
"""The far matches disagree if their median squared residual is so many times that of the near ones."""
_LEAST_ON_EACH_SIDE = 5
"""So many near inliers must lie to each side of the object. A vehicle that crosses a still scene has none on one."""
_LEAST_IN_CELL = 2
"""A cell with so many far matches is part of the object."""
_MEMORY_FRAMES = 25
"""An object is remembered for so many frames, since it agrees by chance for some at a time."""
_INTERVAL_FRAMES = 4
"""While no object is known, one frame in so many is examined."""


class CoMovingObjects:
    """Remembers the cells of the picture in which one was seen lately."""

    def __init__(self, camera: Camera) -> None:
        self._camera = camera
        self._frames = 0
        self._suspect_until = np.zeros(CELLS, int)

    def count_frame(self) -> None:
        self._frames += 1

    def remove_from(self, matches: ViewMatches, view: View) -> ViewMatches:
        """The matches, less those without parallax in the suspect cells."""
        suspect_cells = self._suspect_until > self._frames
        if not suspect_cells.any():
            return matches
        kept = ~(suspect_cells[matches.cells] & matches.rotation_inliers)
        if kept.all() or np.count_nonzero(kept) < LEAST_MATCHES:
            return matches
        ignored = suspect_cells[cells_of(view, np.arange(len(view.pixels)))]
        ignored[matches.pairs[kept, 1]] = False
        ignored[matches.ignored] = True
        return matches._replace(
            pairs=matches.pairs[kept],
            pixel_matches=matches.pixel_matches[kept],
            cells=matches.cells[kept],
            residuals_px=matches.residuals_px[kept],
            parallax_px=median_over_cells(matches.residuals_px[kept], matches.cells[kept]),
            ignored=np.flatnonzero(ignored),
        )

    def detect(self, matches: ViewMatches, motion: RelativePose) -> bool:
        """Look for an object among all of a frame's matches, given a motion fitted to some. True if there is one."""
        is_known = self._suspect_until.max() > self._frames
        if not is_known and self._frames % _INTERVAL_FRAMES != 1:
            return False
        if abs(motion.second_from_first[2, 3]) < _FORWARD_COSINE:
            return False
        far = matches.rotation_inliers
        near = matches.residuals_px > _NEAR_PX
        if far.mean() < _LEAST_SHARE or np.count_nonzero(near) < _LEAST_NEAR:
            return False
        if not self._far_is_an_object(matches, far, near, motion.fit):
            return False
        covered_cells = np.bincount(matches.cells[far], minlength=CELLS) >= _LEAST_IN_CELL
        self._suspect_until[covered_cells] = self._frames + _MEMORY_FRAMES
        return True

    def _far_is_an_object(self, matches: ViewMatches, far: Mask, near: Mask, fit: Fit) -> bool:
        """Whether the far matches disagree with the motion of the near ones, which lie to both sides of them."""
        calibrated = prepare(matches.pixel_matches, self._camera, self._camera)
        near_model = finish(Essential(), select(calibrated, near), fit.model, fit.search, 0).model
        squared = squared_residuals(calibrated, near_model.matrix, fit.search.tight)
        if not np.median(squared[far]) > max(1.0, _CLEARLY_WORSE * np.median(squared[near])):
            return False
        x = calibrated.data[X2]
        left_edge, right_edge = np.percentile(x[far], (20, 80))
        scenery_x = x[near & (squared < 1.0)]
        on_left = np.count_nonzero(scenery_x < left_edge)
        on_right = np.count_nonzero(scenery_x > right_edge)
        return bool(min(on_left, on_right) >= _LEAST_ON_EACH_SIDE)
