"""Points with an uncertain depth, as rows of an (n, 9) array: the form in which frames are located against them.

The point lies at origin + ray / inverse depth, in the world.
"""

from vo_app.arrays import Array, Mask

ORIGIN = 0
"""The first of three columns: the centre of the camera that the point is anchored to."""
RAY = 3
"""The first of three columns: the unit ray from there."""
INVERSE_DEPTH = 6
SIGMA = 7
"""The sigma of the inverse depth, for keypoint noise of one pixel."""
SEARCH_RANGE = 8
"""How far from the inverse depth, either way, a search for the point reaches."""
COLUMNS = 9

KNOWN_DEPTH = 0.15
"""An inverse depth is known if its sigma is under this share of it."""
ROUGH_DEPTH = 0.6
"""An inverse depth is roughly known if its sigma is under this share of it."""
UNKNOWN_DEPTH = 1.5
"""The sigma of an inverse depth that has not been measured, as a share of the scene's inverse depth."""


def has_depth(points: Array, share: float = KNOWN_DEPTH) -> Mask:
    """The points whose inverse depth has a sigma under this share of it."""
    return points[:, SIGMA] < share * points[:, INVERSE_DEPTH]
