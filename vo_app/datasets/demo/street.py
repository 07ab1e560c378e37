"""Lays out the demo's street along its route: ground, buildings, trees, lamps and sky."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from numpy.random import Generator

from vo_app.arrays import Array, Image
from vo_app.datasets.demo import textures
from vo_app.datasets.demo.route import CLIMB_X_M, END_M, START_M, STOP_LINE_M, ground_y, place
from vo_app.datasets.demo.scene import Quad, Scene
from vo_app.datasets.demo.textures import Canvas, Weather

DOWN = np.array([0.0, 1.0, 0.0])
GROUND_LAYER, SKY_LAYER = 1, 2

# Metres to the right of the camera's lane, for the left and the right side.
KERBS_M = (-5.4, 2.2)
FRONTS_M = (-9.0, 6.0)
SETBACK_M = 2.5
"""How far a building may stand behind the line of fronts."""
BUILDING_DEPTH_M = 7.0

TILE_M = 10.0
"""The ground is made of flat squares; the route's changes of slope lie on their borders."""
GROUND_TEXEL_M = 0.025
ASPHALT, PAVEMENT, PAINT = 88, 150, 215
SKY_RADIUS_M, SKY_PANELS = 3000.0, 8


def build_street(seed: int = 0) -> Scene:
    """The street, with the first camera at the identity and the road 1.65 m below it."""
    rng = np.random.default_rng(seed)
    weather = Weather(rng)
    quads = [*_ground(rng, weather), *_sky(rng), *_last_building(rng, weather)]
    for kerb, front in zip(KERBS_M, FRONTS_M, strict=True):
        quads += [*_terrace(rng, weather, front), *_furniture(rng, kerb + np.sign(kerb))]
    return Scene(quads, background=ASPHALT)


def _upright(left: Array, right: Array, height_m: float, texture: Image, opacity: Image | None = None) -> Quad:
    """A vertical quad between two points on the ground, level with the lower one."""
    across = (right - left) * (1 - DOWN)
    top_left = np.array([left[0], max(left[1], right[1]) - height_m, left[2]])
    return Quad(top_left, across, height_m * DOWN, texture, opacity)


def _light(left: Array, right: Array) -> float:
    """How brightly the sun shows a wall that runs this way."""
    x, _, z = (right - left) / np.linalg.norm(right - left)
    return float(0.92 + 0.12 * z + 0.04 * x)


def _front(rng: Generator, weather: Weather, left: Array, right: Array, storeys: int) -> Quad:
    wall = textures.facade(rng, float(np.linalg.norm(right - left)), storeys, rng.uniform(105, 215))
    stained = weather.stain(wall, rng.uniform(8, 13), _light(left, right))
    return _upright(left, right, textures.building_height_m(storeys), stained)


def _terrace(rng: Generator, weather: Weather, front_m: float) -> Iterator[Quad]:
    """One side's buildings, with the party walls that show where they differ in height or setback."""
    side = np.sign(front_m)
    last_aside, last_storeys = front_m, 0
    for start, end in pairwise(_plots(rng, front_m)):
        aside, storeys = front_m + side * rng.uniform(0, SETBACK_M), int(rng.integers(1, 5))
        near, far = place([start, end], aside)
        left, right = (near, far) if side < 0 else (far, near)
        yield _front(rng, weather, left, right, storeys)

        inner = side * min(abs(aside), abs(last_aside))
        height_m = textures.building_height_m(max(storeys, last_storeys))
        wall = Canvas(BUILDING_DEPTH_M, height_m, rng.uniform(105, 175), 1.5 * textures.WALL_TEXEL_M)
        wall.rectangle(0, 0, BUILDING_DEPTH_M, 0.3, 60)
        street_end, back_end = place(start, [inner, inner + side * BUILDING_DEPTH_M])
        yield _upright(street_end, back_end, height_m, weather.stain(wall.image, 11))
        last_aside, last_storeys = aside, storeys


def _plots(rng: Generator, front_m: float) -> Array:
    """Where buildings meet, in metres along. Widths are measured on the fronts, which differs in a turn."""
    along = np.linspace(START_M, END_M, 400)
    steps = np.linalg.norm(np.diff(place(along, front_m), axis=0), axis=1)
    frontage = np.concatenate([[0.0], np.cumsum(steps)])
    borders = np.cumsum(rng.uniform(7, 13, round(frontage[-1] / 10)))
    return np.interp([0.0, *(borders * frontage[-1] / borders[-1])], frontage, along)


def _last_building(rng: Generator, weather: Weather) -> Iterator[Quad]:
    """Closes the far end of the street."""
    corners = place(END_M, np.linspace(FRONTS_M[0] - SETBACK_M, FRONTS_M[1] + SETBACK_M, 3))
    for left, right in pairwise(corners):
        yield _front(rng, weather, left, right, storeys=3)


def _furniture(rng: Generator, aside_m: float) -> Iterator[Quad]:
    """Trees and lamps by turns, as cut-outs that face along the road."""
    lamp_size = 0.6, 4.6
    lamp = textures.lamp(*lamp_size)
    for count, along in enumerate(np.arange(rng.uniform(9, 16), END_M - 5, 13.0)):
        size = lamp_size if count % 2 else (rng.uniform(3.4, 4.4), rng.uniform(6.2, 7.2))
        left, right = place(along + rng.uniform(-2, 2), aside_m + size[0] * np.array([-0.5, 0.5]))
        yield _upright(left, right, size[1], *(lamp if count % 2 else textures.tree(rng, *size)))


def _sky(rng: Generator) -> Iterator[Quad]:
    """A ring of panels, so far away that they seem to turn with the world but never to move."""
    panels = np.hsplit(textures.sky(rng, (192, 192 * SKY_PANELS)), SKY_PANELS)
    angles = np.linspace(-np.pi, np.pi, SKY_PANELS + 1)
    feet = SKY_RADIUS_M * np.stack([np.sin(angles), np.zeros_like(angles), np.cos(angles)], axis=1)
    height = SKY_RADIUS_M * DOWN
    for (left, right), panel in zip(pairwise(feet), panels, strict=True):
        overlapping = 1.01 * (right - left)  # Hides the soft edge between two panels.
        yield Quad(left - height, overlapping, height, np.ascontiguousarray(panel), layer=SKY_LAYER)


def _ground(rng: Generator, weather: Weather) -> Iterator[Quad]:
    """The tiles under the street, cut from one plan of it."""
    asides = np.linspace(FRONTS_M[0] - SETBACK_M, FRONTS_M[1] + SETBACK_M, 9)
    covered = place(np.arange(START_M, END_M)[:, None], asides)[..., ::2].reshape(-1, 2)
    tiles = np.unique(np.floor((covered - CLIMB_X_M[0]) / TILE_M), axis=0) * TILE_M + CLIMB_X_M[0]
    plan = RoadPlan(tiles.min(axis=0), tiles.max(axis=0) + TILE_M)
    plan.lay_surfaces(rng)
    plan.add_wear(rng)
    plan.add_markings(rng)
    for x, z in tiles:
        near_y, far_y = ground_y([x, x + TILE_M])
        texture = weather.stain(plan.tile(x, z), contrast=13)
        yield Quad((x, near_y, z), (TILE_M, far_y - near_y, 0), (0, 0, TILE_M), texture, layer=GROUND_LAYER)


class RoadPlan:
    """The ground seen from above, between two (x, z) corners, drawn on in the route's coordinates."""

    def __init__(self, low: Array, high: Array) -> None:
        self._low = low
        width_m, length_m = high - low
        self._canvas = Canvas(width_m, length_m, PAVEMENT, GROUND_TEXEL_M)

    def tile(self, x: float, z: float) -> Image:
        left, top, side = (round(v / GROUND_TEXEL_M) for v in (*((x, z) - self._low), TILE_M))
        return self._canvas.image[top : top + side, left : left + side]

    def lay_surfaces(self, rng: Generator) -> None:
        length_m = END_M - START_M
        self._strip(START_M, length_m, KERBS_M[0], KERBS_M[1] - KERBS_M[0], ASPHALT)
        for kerb in KERBS_M:
            side = np.sign(kerb)
            for along in np.arange(START_M, END_M, 1.5):
                self._strip(along, 0.02, kerb, 7 * side, PAVEMENT - 35)
                self._strip(along, 1.45, kerb, 0.22 * side, rng.uniform(165, 205))
            for joint in np.arange(1.2, 7, 1.2):
                self._strip(START_M, length_m, kerb + side * joint, 0.01, PAVEMENT - 35)
            self._strip(START_M, length_m, kerb, -0.12 * side, 45)

    def add_wear(self, rng: Generator) -> None:
        """Patches and manhole covers."""
        low, high = (START_M, 0.8, KERBS_M[0] + 0.3, 0.5, -14), (END_M, 4.0, KERBS_M[1] - 1.9, 1.6, 14)
        for along, length, aside, width, shade in rng.uniform(low, high, (45, 5)):
            self._strip(along, length, aside, width, ASPHALT + shade)
        for along in np.arange(8.0, END_M, 19.0):
            x, z = place(along, rng.uniform(KERBS_M[0] + 1, KERBS_M[1] - 1))[::2] - self._low
            for radius, shade in (0.4, 125), (0.33, 50), (0.2, 75), (0.1, 50):
                self._canvas.disc(x, z, radius, shade)

    def add_markings(self, rng: Generator) -> None:
        middle = sum(KERBS_M) / 2
        for along in np.arange(START_M, END_M - 3, 6.0):
            if not STOP_LINE_M - 3 < along < STOP_LINE_M + 5:
                self._strip(along, 2.8, middle - 0.06, 0.12, PAINT - rng.uniform(0, 30))
        self._strip(STOP_LINE_M, 0.35, middle, KERBS_M[1] - middle - 0.3, PAINT)
        for aside in np.arange(KERBS_M[0] + 0.5, KERBS_M[1] - 0.5, 1.0):
            self._strip(STOP_LINE_M + 1.5, 3.0, aside, 0.5, PAINT - rng.uniform(0, 30))

    def _strip(self, along: float, length: float, aside: float, width: float, shade: float) -> None:
        """A rectangle that bends with the road."""
        stations = np.linspace(along, along + length, 2 + int(2 * length))
        edges = place(stations[:, None], [aside, aside + width])[..., ::2] - self._low
        self._canvas.polygon(np.concatenate([edges[:, 0], edges[::-1, 1]]), shade)
