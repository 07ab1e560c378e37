"""Finds what travels along with the camera, such as a lorry ahead.

It shows no parallax, so two views take it for distant scenery, and its swaying for the camera's turning. But real
distant scenery agrees with the motion that the near scenery alone gives, and a companion keeps disagreeing.
"""

import numpy as np

from vo_app.geometry.camera import Camera
from vo_app.geometry.matches import X2, select
from vo_app.odometry.parallax import CELLS, ViewMatches, cells_of, typical
from vo_app.odometry.view import View
from vo_app.robust.fitting import LEAST_MATCHES, finish
from vo_app.robust.preparation import prepare
from vo_app.robust.relative_pose import RelativePose
from vo_app.robust.scoring import squared_residuals
from vo_app.solvers.problems import Essential

_AHEAD = 0.9
"""The cosine between the optical axis and the way. Sideways, two views are too vague to accuse anything."""
_LEAST_SHARE = 0.2
"""Of the matches. A smaller companion hardly moves the estimate."""
_NEAR_PX, _LEAST_NEAR = 5.0, 25
"""So many matches with so much parallax give a motion by themselves."""
_CLEARLY_WORSE = 8.0
"""Than the near matches, in the median of the squared distances."""
_LEAST_ON_EACH_SIDE = 5
"""The scenery lies to both sides of a companion. A vehicle that crosses a still scene does not."""
_MEMORY, _INTERVAL = 25, 4
"""In frames. A companion agrees by chance for some at a time; while none is known, one frame in so many is examined."""


class Companions:
    def __init__(self, camera: Camera) -> None:
        self._camera, self._frames, self._suspect_until = camera, 0, np.zeros(CELLS, int)

    def count_frame(self) -> None:
        self._frames += 1

    def without(self, matched: ViewMatches, view: View) -> ViewMatches:
        """The matches, less those without parallax in the cells where a companion was seen lately."""
        if not (suspect := self._suspect_until > self._frames).any():
            return matched
        kept = ~(suspect[matched.cells] & matched.turned)
        if not LEAST_MATCHES <= np.count_nonzero(kept) < len(kept):
            return matched
        attached = suspect[cells_of(view, np.arange(len(view.pixels)))]
        attached[matched.pairs[kept, 1]], attached[matched.attached] = False, True
        pairs, pixel_matches, cells = matched.pairs[kept], matched.pixel_matches[kept], matched.cells[kept]
        left_px = matched.left_px[kept]
        return ViewMatches(
            pairs, pixel_matches, cells, matched.rotation, typical(left_px, cells), left_px, np.flatnonzero(attached)
        )

    def notice(self, matched: ViewMatches, relative: RelativePose) -> bool:
        """Look for one among all of a frame's matches, starting from a fit to some of them. True if there is one."""
        if self._frames % _INTERVAL != 1 and self._suspect_until.max() <= self._frames:
            return False
        far, near = matched.turned, matched.left_px > _NEAR_PX
        if abs(relative.second_from_first[2, 3]) < _AHEAD:
            return False
        found = relative.fit
        if far.mean() < _LEAST_SHARE or np.count_nonzero(near) < _LEAST_NEAR:
            return False
        matches, tight = prepare(matched.pixel_matches, self._camera, self._camera), found.search.tight
        model = finish(Essential(), select(matches, near), found.model, found.search, 0).model
        squared, x = squared_residuals(matches, model.matrix, tight), matches.data[X2]
        if not np.median(squared[far]) > max(1.0, _CLEARLY_WORSE * np.median(squared[near])):
            return False
        (left, right), agreeing = np.percentile(x[far], (20, 80)), x[near & (squared < 1.0)]
        if min(np.count_nonzero(agreeing < left), np.count_nonzero(agreeing > right)) < _LEAST_ON_EACH_SIDE:
            return False
        self._suspect_until[np.bincount(matched.cells[far], minlength=CELLS) >= 2] = self._frames + _MEMORY
        return True
