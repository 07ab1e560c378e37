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
from vo_app.mapping.tracking.local_map import INVERSE_DEPTH, LocalMap, lack_depth
from vo_app.mapping.tracking.localisation import Localiser, Located
from vo_app.odometry.two_view import Estimated, TwoView

MOVED_PX = 1.0
"""A shift that is worth less parallax is taken for none."""
_CLEAR_INLIERS = 15
"""With so many, the two-view solver picks among matches without depth: it tells the scene from what moves better."""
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
        if len(entries) >= _CLEAR_INLIERS and lack_depth(local.points[entries]):
            usable, expected = usable & estimated.fit.inliers, None if local.is_starting else predicted
    if (located := Localiser(local, frame, lens, expected)(pairs[usable], guesses)) is None:
        return Followed(estimated, None)
    located = flat_if_likelier(local, frame, lens, located, _noise_px(estimated))
    # Without depths, a shift and a turn would cancel each other to fit the noise.
    unfounded = matched.parallax_px == 0.0 and lack_depth(local.points[located.pairs[:, 0]])
    if estimated.fit is None and (unfounded or _parallax_px(local, located, reference.pose, lens) < MOVED_PX):
        located = located._replace(pose=guesses[0])  # The turn alone: three unknowns are found better than six.
    return Followed(estimated, located)


def _noise_px(estimated: Estimated) -> float:
    return (
        _FROM_SAMPSON * estimated.fit.support.noise_px
        if estimated.fit and not estimated.fit.failure
        else _USUAL_NOISE_PX
    )


def _parallax_px(local: LocalMap, located: Located, pose: Array, lens: Lens) -> float:
    nearness = local.points[located.pairs[:, 0], INVERSE_DEPTH].mean()
    return float(lens[0] * nearness * np.linalg.norm(located.pose[:3, 3] - pose[:3, 3]))
