"""From a reference frame to the next frame's pose: the two-view solver gives the motion, the map its length."""

from typing import NamedTuple

import numpy as np

from vo_app.arrays import Array
from vo_app.geometry.poses import rigid
from vo_app.mapping.projection import Lens
from vo_app.mapping.table import NONE
from vo_app.mapping.tracking.flat_scene import flat_if_likelier
from vo_app.mapping.tracking.frame import Frame
from vo_app.mapping.tracking.guesses import along
from vo_app.mapping.tracking.local_map import LocalMap, is_starting
from vo_app.mapping.tracking.localisation import Localiser, Located
from vo_app.odometry.two_view import Estimated, TwoView

_CLEAR_INLIERS = 15
"""With so many, the two-view solver alone starts the map: it tells the scene from what moves in it more finely."""
_USUAL_NOISE_PX, _FROM_SAMPSON = 0.5, 1.5
"""A Sampson distance spreads an error over two views, and the threshold has cut off its tail."""


class Followed(NamedTuple):
    estimated: Estimated
    located: Located | None


def follow(two_view: TwoView, local: LocalMap, frame: Frame, lens: Lens, predicted: Array) -> Followed:
    """The reference is the last of the local map's frames."""
    reference = local.frames[-1]
    estimated = two_view.estimate(reference.view, frame.view)
    matched, guesses = estimated.matched, []
    frame.attached[:] = False
    frame.attached[frame.spots[matched.attached]] = True
    pairs = np.column_stack([local.entries_of(reference)[matched.pairs[:, 0]], matched.pairs[:, 1]])
    usable = pairs[:, 0] != NONE
    expected: Array | None = predicted
    if estimated.fit is None:
        usable &= matched.turned
        guesses.append(reference.pose @ rigid(matched.rotation.T, np.zeros(3)))
    elif estimated.pose is not None:
        entries, features = pairs[usable & estimated.fit.inliers].T
        guesses.append(along(local.points[entries], frame.pixels[features], lens, reference.pose, estimated.pose))
        if len(entries) >= _CLEAR_INLIERS and is_starting(local.points[entries]):
            usable, expected = usable & estimated.fit.inliers, None
    located = Localiser(local, frame, lens, expected)(pairs[usable], guesses)
    noise_px = (
        _USUAL_NOISE_PX
        if estimated.fit is None or estimated.pose is None
        else _FROM_SAMPSON * estimated.fit.support.noise_px
    )
    return Followed(estimated, located and flat_if_likelier(local, frame, lens, located, noise_px))
