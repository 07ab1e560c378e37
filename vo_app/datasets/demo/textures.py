"""Paints the demo's grain, trees, lamps and sky. Lengths are in metres, shades from 0 to 255.

The figures here are a matter of looks. What the odometry needs is that nothing repeats, and that
there are blobs of every size.
"""

import cv2
import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from vo_app.arrays import Array, Image

WALL_TEXEL_M = 0.03
"""The side of a texel on a wall: about a pixel's footprint where a facade leaves the view."""
GRAIN_TEXELS = 1280
"""The side of the sheet that grain is cut from: larger than any texture."""
GRAIN_CONTRAST = 25
"""The standard deviation of the sheet of grain, in grey levels."""
SUBTEXEL_BITS = 4
"""The fractional bits of the fixed-point coordinates with which OpenCV draws shapes."""


def blobs(rng: Generator, shape: tuple[int, int], octaves: int = 5, growth: float = 1.0) -> Array:
    """Draw (height, width) noise of unit variance, made of blobs from 2 to 2**octaves texels wide.

    Each octave is `growth` times as strong as the next finer one.
    """
    height, width = shape
    total: Array = np.zeros((1, 1), np.float32)
    for octave in range(octaves, 0, -1):
        rows = (height >> octave) + 2
        columns = (width >> octave) + 2
        spots = rng.standard_normal((rows, columns), np.float32)
        spots *= np.abs(spots) * growth**octave  # Heavy tails make distinct spots.
        total = spots + cv2.resize(total, (columns, rows), interpolation=cv2.INTER_CUBIC)
    return cv2.resize(total / total.std(), (width, height), interpolation=cv2.INTER_CUBIC)


def mottled(rng: Generator, shape: tuple[int, int], contrast: float = 35.0) -> Image:
    """Paint a mid-grey (height, width) surface that is rich in features. `contrast` is its standard deviation."""
    return _to_image(128 + contrast * blobs(rng, shape, growth=0.8))


def _to_image(shades: Array) -> Image:
    return np.clip(shades, 0, 255).astype(np.uint8)


class Weather:
    """Stains surfaces with two random cuts from one sheet of grain, which is quicker than new noise."""

    def __init__(self, rng: Generator) -> None:
        self._rng = rng
        self._sheet = mottled(rng, (GRAIN_TEXELS, GRAIN_TEXELS), GRAIN_CONTRAST)

    def stain(self, surface: Image, contrast: float, light: float = 1.0) -> Image:
        """Return the surface times `light`, plus grain with a standard deviation of `contrast` grey levels."""
        first_cut = self._cut(*surface.shape)
        second_cut = self._cut(*surface.shape)
        grain = cv2.addWeighted(first_cut, 0.5, second_cut[::-1], 0.5, 0)
        gain = contrast / (GRAIN_CONTRAST * np.sqrt(0.5))
        return np.asarray(cv2.addWeighted(surface, light, grain, gain, -128 * gain), np.uint8)

    def _cut(self, height: int, width: int) -> Image:
        top = self._rng.integers(GRAIN_TEXELS - height)
        left = self._rng.integers(GRAIN_TEXELS - width)
        return self._sheet[top : top + height, left : left + width]


class Canvas:
    """An image that is drawn on in metres from its top left corner."""

    def __init__(self, width_m: float, height_m: float, shade: float, texel_m: float = WALL_TEXEL_M) -> None:
        self.texel_m = texel_m
        self.image = np.full((round(height_m / texel_m), round(width_m / texel_m)), int(shade), np.uint8)

    def rectangle(self, x: float, y: float, width: float, height: float, shade: float) -> None:
        """Fill a rectangle whose top left corner is (x, y), to the nearest texel."""
        left, top, right, bottom = (max(0, round(edge / self.texel_m)) for edge in (x, y, x + width, y + height))
        self.image[top:bottom, left:right] = min(max(int(shade), 0), 255)

    def polygon(self, corners: ArrayLike, shade: float) -> None:
        """Fill a polygon of (n, 2) corners, with smooth edges."""
        cv2.fillPoly(self.image, [self._fixed_point(corners)], (shade,), cv2.LINE_AA, SUBTEXEL_BITS)

    def disc(self, x: float, y: float, radius: float, shade: float) -> None:
        """Fill a disc around (x, y), with a smooth edge."""
        *fixed_centre, fixed_radius = self._fixed_point([x, y, radius]).tolist()
        cv2.circle(self.image, fixed_centre, fixed_radius, (shade,), cv2.FILLED, cv2.LINE_AA, SUBTEXEL_BITS)

    def lettering(self, text: str, x: float, baseline: float, shade: float) -> None:
        """Write the letters of a shop sign, centred on x."""
        font = cv2.FONT_HERSHEY_DUPLEX
        scale = 0.75
        thickness = 2
        (text_width, _), _ = cv2.getTextSize(text, font, scale, thickness)
        start = (round(x / self.texel_m - text_width / 2), round(baseline / self.texel_m))
        cv2.putText(self.image, text, start, font, scale, (shade,), thickness, cv2.LINE_AA)

    def _fixed_point(self, metres: ArrayLike) -> Array:
        """Convert lengths to texels with `SUBTEXEL_BITS` fractional bits."""
        return np.round(np.asarray(metres) * (2**SUBTEXEL_BITS / self.texel_m)).astype(np.int32)


def tree(rng: Generator, width_m: float, height_m: float) -> tuple[Image, Image]:
    """Paint the texture and the opacity of a tree that stands on the middle of its lower edge."""
    opacity = Canvas(width_m, height_m, 0)
    middle = width_m / 2
    crown_radius = width_m / 2
    clumps = rng.uniform((0, 0.05, 0.22), (2 * np.pi, 0.6, 0.34), (22, 3))
    for angle, reach, radius in clumps.tolist():  # Reach and radius are shares of the crown's radius.
        x = middle + crown_radius * reach * np.cos(angle)
        y = crown_radius * (1.1 + 1.2 * reach * np.sin(angle))
        opacity.disc(x, y, crown_radius * radius, 255)

    rows, columns = opacity.image.shape
    leaves = blobs(rng, (rows, columns), octaves=4)
    density = cv2.blur(opacity.image, (25, 25)) / np.float32(255) + 0.17 * leaves
    ragged_crown = _to_image((density - 0.62) * 2000)
    near_clumps = cv2.dilate(opacity.image, np.ones((9, 9)))
    opacity.image[:] = cv2.min(ragged_crown, near_clumps)
    trunk = [(-0.07, crown_radius), (0.07, crown_radius), (0.15, height_m), (-0.15, height_m)]
    opacity.polygon(np.add(trunk, (middle, 0)), 255)

    sunlight = np.linspace(125, -10, rows, dtype=np.float32)[:, None].clip(50)
    texture = _to_image(sunlight * (1 + 0.3 * leaves[::-1]))
    return texture, opacity.image


def lamp(width_m: float, height_m: float) -> tuple[Image, Image]:
    """Paint the texture and the opacity of a street lantern on a post."""
    middle = width_m / 2
    opacity = Canvas(width_m, height_m, 0)
    opacity.rectangle(middle - 0.045, 0.7, 0.09, height_m, 255)  # The post.
    opacity.rectangle(middle - 0.09, height_m - 1.0, 0.18, 1.0, 255)  # Its base.
    lantern = [(0, 0.03), (0.25, 0.25), (0.12, 0.75), (-0.12, 0.75), (-0.25, 0.25)]
    opacity.polygon(np.add(lantern, (middle, 0)), 255)

    texture = Canvas(width_m, height_m, 35)
    glass = [(0.15, 0.32), (0.06, 0.66), (-0.06, 0.66), (-0.15, 0.32)]
    texture.polygon(np.add(glass, (middle, 0)), 225)
    return texture.image, opacity.image


def sky(rng: Generator, shape: tuple[int, int]) -> Image:
    """Paint a (height, width) panorama of soft cloud that pales towards the horizon, its lower edge."""
    height, width = shape
    noise = blobs(rng, (height, width // 3), octaves=5, growth=1.9)
    clouds = cv2.resize(noise, (width, height))
    cloud_cover = 0.5 + 0.5 * np.tanh(1.6 * clouds - 0.5)
    clear_sky = np.linspace(150, 228, height, dtype=np.float32)[:, None]
    return _to_image(clear_sky + (246 - clear_sky) * cloud_cover)
