"""Paints the ground of the demo's street: road, pavements and markings. Lengths are in metres."""

import numpy as np
from numpy.random import Generator

from vo_app.arrays import Array, Image
from vo_app.datasets.demo.route import END_M, START_M, STOP_LINE_M, place
from vo_app.datasets.demo.textures import Canvas

KERBS_M = (-5.4, 2.2)
"""The left and the right kerb, in metres to the right of the camera's lane."""
TILE_M = 10.0
"""The side of the flat squares that the ground is made of. The route's changes of slope lie on their borders."""
GROUND_TEXEL_M = 0.025
"""The side of a texel on the ground."""
ASPHALT = 88
"""The grey level of the road."""
PAVEMENT = 150
"""The grey level of the pavements."""
JOINT = PAVEMENT - 35
"""The grey level of the joints between paving slabs."""
PAINT = 215
"""The grey level of fresh road markings."""
MANHOLE_RINGS = ((0.4, 125), (0.33, 50), (0.2, 75), (0.1, 50))
"""The radius in metres and the grey level of each ring of a manhole cover, from the outside in."""


class RoadPlan:
    """The ground seen from above, between two (x, z) corners, drawn on in the route's coordinates."""

    def __init__(self, low: Array, high: Array) -> None:
        self._low = low
        width_m, length_m = high - low
        self._canvas = Canvas(width_m, length_m, PAVEMENT, GROUND_TEXEL_M)

    def tile(self, x: float, z: float) -> Image:
        """Return the texture of the tile whose least corner is at (x, z) in the world."""
        left = round((x - self._low[0]) / GROUND_TEXEL_M)
        top = round((z - self._low[1]) / GROUND_TEXEL_M)
        side = round(TILE_M / GROUND_TEXEL_M)
        return self._canvas.image[top : top + side, left : left + side]

    def lay_surfaces(self, rng: Generator) -> None:
        """Paint the asphalt, and on each side the paving joints, the kerbstones and the gutter."""
        length_m = END_M - START_M
        left_kerb, right_kerb = KERBS_M
        self._strip(START_M, length_m, left_kerb, right_kerb - left_kerb, ASPHALT)
        for kerb in KERBS_M:
            side = np.sign(kerb)
            for along in np.arange(START_M, END_M, 1.5):
                self._strip(along, 0.02, kerb, 7 * side, JOINT)
                self._strip(along, 1.45, kerb, 0.22 * side, rng.uniform(165, 205))  # A kerbstone.
            for from_kerb in np.arange(1.2, 7, 1.2):
                self._strip(START_M, length_m, kerb + side * from_kerb, 0.01, JOINT)
            self._strip(START_M, length_m, kerb, -0.12 * side, 45)  # The gutter.

    def add_wear(self, rng: Generator) -> None:
        """Paint patches and manhole covers on the asphalt."""
        left_kerb, right_kerb = KERBS_M
        lows = (START_M, 0.8, left_kerb + 0.3, 0.5, -14)
        highs = (END_M, 4.0, right_kerb - 1.9, 1.6, 14)
        for along, length, aside, width, tint in rng.uniform(lows, highs, (45, 5)):
            self._strip(along, length, aside, width, ASPHALT + tint)
        for along in np.arange(8.0, END_M, 19.0):
            centre = place(along, rng.uniform(left_kerb + 1, right_kerb - 1))
            x, z = centre[::2] - self._low
            for radius, shade in MANHOLE_RINGS:
                self._canvas.disc(x, z, radius, shade)

    def add_markings(self, rng: Generator) -> None:
        """Paint the dashed centre line, the stop line, and the zebra crossing beyond it."""
        left_kerb, right_kerb = KERBS_M
        middle = (left_kerb + right_kerb) / 2
        for along in np.arange(START_M, END_M - 3, 6.0):
            is_at_crossing = STOP_LINE_M - 3 < along < STOP_LINE_M + 5
            if not is_at_crossing:
                self._strip(along, 2.8, middle - 0.06, 0.12, PAINT - rng.uniform(0, 30))
        self._strip(STOP_LINE_M, 0.35, middle, right_kerb - middle - 0.3, PAINT)
        for aside in np.arange(left_kerb + 0.5, right_kerb - 0.5, 1.0):
            self._strip(STOP_LINE_M + 1.5, 3.0, aside, 0.5, PAINT - rng.uniform(0, 30))

    def _strip(self, along: float, length: float, aside: float, width: float, shade: float) -> None:
        """Paint a rectangle that bends with the road. A negative width reaches to the left."""
        stations = np.linspace(along, along + length, 2 + int(2 * length))
        edges = place(stations[:, None], [aside, aside + width])[..., ::2] - self._low
        outline = np.concatenate([edges[:, 0], edges[::-1, 1]])
        self._canvas.polygon(outline, shade)
