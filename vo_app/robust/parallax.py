"""F for scenes with a dominant plane (Chum, Werner and Matas 2005).

Any F = [e]x H fits all of a plane with homography H, so RANSAC may stop at one whose epipole e is wrong.
Two matches off the plane fix it.
"""

from math import log

import numpy as np

from vo_app.geometry import matrix3 as m3
from vo_app.geometry.matches import Matches, count, rays, total_votes
from vo_app.geometry.matrix3 import Matrix
from vo_app.jit import kernel
from vo_app.robust.options import Search
from vo_app.robust.sampling import draw, new_generator
from vo_app.robust.scoring import score


@kernel
def plane_and_parallax(off_plane: Matches, H: Matrix, search: Search) -> Matrix:
    """The F through H that the matches off the plane support best; all zeros if there is none."""
    rng, sample, votes = new_generator(search.seed), np.empty(2, np.int64), total_votes(off_plane)
    best, most = m3.ZERO, 0.0
    for tried in range(search.max_iterations):
        if tried * (most / votes) ** 2 > -log(1.0 - search.confidence):
            break
        if not draw(rng, off_plane.data, count(off_plane), sample):
            break
        (a1, a2), (b1, b2) = rays(off_plane.data, sample[0]), rays(off_plane.data, sample[1])
        epipole = m3.cross(m3.cross(m3.apply(H, a1), a2), m3.cross(m3.apply(H, b1), b2))
        F = m3.normalised(m3.product(m3.skew(epipole), H))
        support = score(off_plane, F, search.tight)
        if support > most:
            best, most = F, support
    return best
