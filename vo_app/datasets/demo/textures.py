"""Paints the demo's walls, trees, lamps and sky. Lengths are in metres, shades from 0 to 255.

The figures here are a matter of looks. What the odometry needs is that nothing repeats, and that
there are blobs of every size.
"""

import cv2
import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from vo_app.arrays import Array, Image

WALL_TEXEL_M = 0.03
"""About a pixel's footprint where a facade leaves the view."""
SHOP_M, STOREY_M, ROOF_M = 3.8, 3.0, 0.9
GRAIN_TEXELS = 1280
"""The side of the sheet that grain is cut from: larger than any texture."""
GRAIN_CONTRAST = 25
SUBTEXEL_BITS = 4
SHOPS = (
    "BAKERY", "BOOKS", "OPTICS", "CAFE", "FLOWERS", "HOTEL", "CYCLES", "MAPS", "TAILOR", "GROCER",
    "PHOTO", "RECORDS", "BARBER", "DELI", "TOYS", "BANK", "GALLERY", "TEA", "CINEMA", "CLOCKS",
)  # fmt: skip


def blobs(rng: Generator, shape: tuple[int, int], octaves: int = 5, growth: float = 1.0) -> Array:
    """Noise of unit variance, made of blobs from 2 to 2**octaves texels wide.

    Each octave is `growth` times as strong as the next finer one.
    """
    height, width = shape
    total: Array = np.zeros((1, 1), np.float32)
    for octave in range(octaves, 0, -1):
        size = (height >> octave) + 2, (width >> octave) + 2
        spots = rng.standard_normal(size, np.float32)
        spots *= np.abs(spots) * growth**octave  # Heavy tails make distinct spots.
        total = spots + cv2.resize(total, size[::-1], interpolation=cv2.INTER_CUBIC)
    return cv2.resize(total / total.std(), (width, height), interpolation=cv2.INTER_CUBIC)


def mottled(rng: Generator, shape: tuple[int, int], contrast: float = 35.0) -> Image:
    """A mid-grey surface that is rich in features."""
    return _to_image(128 + contrast * blobs(rng, shape, growth=0.8))


def _to_image(shades: Array) -> Image:
    return np.clip(shades, 0, 255).astype(np.uint8)


class Weather:
    """Stains surfaces with two random cuts from one sheet of grain, which is quicker than new noise."""

    def __init__(self, rng: Generator) -> None:
        self._rng = rng
        self._sheet = mottled(rng, (GRAIN_TEXELS, GRAIN_TEXELS), GRAIN_CONTRAST)

    def stain(self, surface: Image, contrast: float, light: float = 1.0) -> Image:
        grain = cv2.addWeighted(self._cut(*surface.shape), 0.5, self._cut(*surface.shape)[::-1], 0.5, 0)
        gain = contrast / (GRAIN_CONTRAST * np.sqrt(0.5))
        return np.asarray(cv2.addWeighted(surface, light, grain, gain, -128 * gain), np.uint8)

    def _cut(self, height: int, width: int) -> Image:
        top, left = self._rng.integers(GRAIN_TEXELS - height), self._rng.integers(GRAIN_TEXELS - width)
        return self._sheet[top : top + height, left : left + width]


class Canvas:
    """An image that is drawn on in metres from its top left corner."""

    def __init__(self, width_m: float, height_m: float, shade: float, texel_m: float = WALL_TEXEL_M) -> None:
        self.texel_m = texel_m
        self.image = np.full((round(height_m / texel_m), round(width_m / texel_m)), int(shade), np.uint8)

    def rectangle(self, x: float, y: float, width: float, height: float, shade: float) -> None:
        left, top, right, bottom = (max(0, round(v / self.texel_m)) for v in (x, y, x + width, y + height))
        self.image[top:bottom, left:right] = min(max(int(shade), 0), 255)

    def polygon(self, corners: ArrayLike, shade: float) -> None:
        cv2.fillPoly(self.image, [self._fixed(corners)], (shade,), cv2.LINE_AA, SUBTEXEL_BITS)

    def disc(self, x: float, y: float, radius: float, shade: float) -> None:
        *centre, reach = self._fixed([x, y, radius]).tolist()
        cv2.circle(self.image, centre, reach, (shade,), cv2.FILLED, cv2.LINE_AA, SUBTEXEL_BITS)

    def lettering(self, text: str, x: float, baseline: float, shade: float) -> None:
        """Shop-sign letters, centred on x."""
        font, scale, weight = cv2.FONT_HERSHEY_DUPLEX, 0.75, 2
        (width, _), _ = cv2.getTextSize(text, font, scale, weight)
        start = round(x / self.texel_m - width / 2), round(baseline / self.texel_m)
        cv2.putText(self.image, text, start, font, scale, (shade,), weight, cv2.LINE_AA)

    def _fixed(self, metres: ArrayLike) -> Array:
        return np.round(np.asarray(metres) * (2**SUBTEXEL_BITS / self.texel_m)).astype(np.int32)


def building_height_m(storeys: int) -> float:
    return ROOF_M + storeys * STOREY_M + SHOP_M


def facade(rng: Generator, width_m: float, storeys: int, shade: float) -> Image:
    """A shop with storeys of windows above it."""
    wall = Canvas(width_m, building_height_m(storeys), shade)
    trim = shade + 45 if shade < 165 else shade - 55
    bays = max(1, round(width_m / rng.uniform(2.1, 2.9)))
    size = rng.uniform(0.95, 1.4), rng.uniform(1.45, 1.9)
    banded, balconies = rng.random() < 0.6, rng.uniform(-0.3, 0.5)
    for storey in range(storeys):
        top = ROOF_M + storey * STOREY_M
        if banded:
            _ledge(wall, 0, top + STOREY_M - 0.2, width_m, trim)
        for bay in range(bays):
            x = (bay + 0.5) * width_m / bays - size[0] / 2
            _window(wall, rng, x, top + 0.55, size, trim)
            if rng.random() < balconies:
                _railing(wall, x - 0.25, top + size[1] - 0.1, size[0] + 0.5)
    wall.rectangle(0, 0, width_m, 0.3, 60)
    _ledge(wall, 0, 0.3, width_m, trim)
    _shop(wall, rng, width_m, ROOF_M + storeys * STOREY_M)
    wall.rectangle(0.1, 0.5, 0.1, building_height_m(storeys), 0.45 * shade)  # The drainpipe.
    return wall.image


def _ledge(wall: Canvas, x: float, y: float, width: float, shade: float) -> None:
    wall.rectangle(x, y, width, 0.12, shade)
    wall.rectangle(x, y + 0.12, width, 0.07, 0.4 * shade)


def _window(wall: Canvas, rng: Generator, x: float, y: float, size: tuple[float, float], trim: float) -> None:
    width, height = size
    glass, cloth, dressing, drawn = rng.uniform((20, 110, 0, 0.15), (85, 215, 1, 0.7)).tolist()
    wall.rectangle(x - 0.12, y - 0.16, width + 0.24, height + 0.2, trim)
    wall.rectangle(x, y, width, height, glass)
    if dressing < 0.35:
        wall.rectangle(x, y, width, drawn * height, cloth)
    elif dressing < 0.7:
        wall.rectangle(x, y, drawn * width / 2, height, cloth)
        wall.rectangle(x + width * (0.6 + drawn / 2), y, width * (0.4 - drawn / 2), height, cloth)
    else:
        wall.disc(x + width * (0.1 + drawn), y + height - 0.22, 0.18, cloth)
    wall.rectangle(x + width / 2 - 0.03, y, 0.06, height, 205)
    wall.rectangle(x, y + 0.3 * height, width, 0.06, 205)
    wall.rectangle(x, y, width, 0.08, 15)
    _ledge(wall, x - 0.2, y + height, width + 0.4, trim)


def _railing(wall: Canvas, x: float, y: float, width: float) -> None:
    wall.rectangle(x, y, width, 0.06, 25)
    wall.rectangle(x, y + 0.8, width, 0.15, 45)
    for bar in np.arange(x, x + width, 0.16).tolist():
        wall.rectangle(bar, y, 0.045, 0.8, 25)


def _shop(wall: Canvas, rng: Generator, width_m: float, top: float) -> None:
    board, letters = (rng.uniform(25, 70), 235) if rng.random() < 0.6 else (rng.uniform(195, 235), 25)
    wall.rectangle(0, top + SHOP_M - 0.5, width_m, 0.5, rng.uniform(70, 115))
    wall.rectangle(0.5, top + 0.15, width_m - 1.0, 0.85, board)
    wall.lettering(str(rng.choice(SHOPS)), width_m / 2, top + 0.82, letters)
    bays = max(1, round(width_m / 2.6))
    pitch, door = (width_m - 0.6) / bays, rng.integers(bays)
    for bay in range(bays):
        x, width = 0.55 + bay * pitch, pitch - 0.5
        if bay == door:
            x, width = x + width / 2 - 0.55, 1.1
        height = 2.6 if bay == door else 1.95
        wall.rectangle(x - 0.08, top + 1.12, width + 0.16, height + 0.16, board)
        wall.rectangle(x, top + 1.2, width, height, rng.uniform(25, 65))
        for u, v, w, h, shade in rng.uniform((0, 0.3, 0.12, 0.12, 70), (1, 1.5, 0.45, 0.45, 240), (7, 5)).tolist():
            wall.rectangle(x + u * (width - w), top + 1.2 + v, w, h, shade)  # Goods and posters.


def tree(rng: Generator, width_m: float, height_m: float) -> tuple[Image, Image]:
    """Texture and opacity of a tree that stands on the middle of its lower edge."""
    outline, middle, crown = Canvas(width_m, height_m, 0), width_m / 2, width_m / 2
    for angle, reach, radius in rng.uniform((0, 0.05, 0.22), (2 * np.pi, 0.6, 0.34), (22, 3)).tolist():
        x, y = middle + crown * reach * np.cos(angle), crown * (1.1 + 1.2 * reach * np.sin(angle))
        outline.disc(x, y, crown * radius, 255)
    rows, columns = outline.image.shape
    leaves = blobs(rng, (rows, columns), octaves=4)
    foliage = cv2.blur(outline.image, (25, 25)) / np.float32(255) + 0.17 * leaves
    outline.image[:] = cv2.min(_to_image((foliage - 0.62) * 2000), cv2.dilate(outline.image, np.ones((9, 9))))
    sunlight = np.linspace(125, -10, rows, dtype=np.float32)[:, None].clip(50)
    colour = _to_image(sunlight * (1 + 0.3 * leaves[::-1]))
    trunk = [(-0.07, crown), (0.07, crown), (0.15, height_m), (-0.15, height_m)]
    outline.polygon(np.add(trunk, (middle, 0)), 255)
    return colour, outline.image


def lamp(width_m: float, height_m: float) -> tuple[Image, Image]:
    """Texture and opacity of a street lantern on a post."""
    colour, outline, middle = Canvas(width_m, height_m, 35), Canvas(width_m, height_m, 0), width_m / 2
    outline.rectangle(middle - 0.045, 0.7, 0.09, height_m, 255)
    outline.rectangle(middle - 0.09, height_m - 1.0, 0.18, 1.0, 255)
    lantern = [(0, 0.03), (0.25, 0.25), (0.12, 0.75), (-0.12, 0.75), (-0.25, 0.25)]
    outline.polygon(np.add(lantern, (middle, 0)), 255)
    colour.polygon(np.add([(0.15, 0.32), (0.06, 0.66), (-0.06, 0.66), (-0.15, 0.32)], (middle, 0)), 225)
    return colour.image, outline.image


def sky(rng: Generator, shape: tuple[int, int]) -> Image:
    """A panorama of soft cloud that pales towards the horizon, its lower edge."""
    height, width = shape
    clouds = cv2.resize(blobs(rng, (height, width // 3), octaves=5, growth=1.9), (width, height))
    clear = np.linspace(150, 228, height, dtype=np.float32)[:, None]
    return _to_image(clear + (246 - clear) * (0.5 + 0.5 * np.tanh(1.6 * clouds - 0.5)))
