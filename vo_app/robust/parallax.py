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
    rng = new_generator(search.seed)
    sample = np.empty(2, np.int64)
    votes = total_votes(off_plane)
    best = m3.ZERO
    best_score = 0.0
    for tried in range(search.max_iterations):
        expected_clean_samples = tried * (best_score / votes) ** 2
        if expected_clean_samples > -log(1.0 - search.confidence):
            break
        if not draw(rng, off_plane.data, count(off_plane), sample):
            break
        a1, a2 = rays(off_plane.data, sample[0])
        b1, b2 = rays(off_plane.data, sample[1])
        # The line through H p1 and p2 passes through the epipole.
        line_a = m3.cross(m3.apply(H, a1), a2)
        line_b = m3.cross(m3.apply(H, b1), b2)
        epipole = m3.cross(line_a, line_b)
        F = m3.normalised(m3.product(m3.skew(epipole), H))
        candidate_score = score(off_plane, F, search.tight)
        if candidate_score > best_score:
            best = F
            best_score = candidate_score
    return best
