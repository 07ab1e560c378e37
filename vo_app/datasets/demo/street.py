"""Lays out the demo's street along its route: ground, buildings, trees, lamps and sky."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from numpy.random import Generator

from vo_app.arrays import Array, Image
from vo_app.datasets.demo import facades, textures
from vo_app.datasets.demo.road_plan import ASPHALT, KERBS_M, TILE_M, RoadPlan
from vo_app.datasets.demo.route import CLIMB_X_M, END_M, START_M, ground_y, place
from vo_app.datasets.demo.scene import Quad, Scene
from vo_app.datasets.demo.textures import Canvas, Weather

DOWN = np.array([0.0, 1.0, 0.0])
"""The downward direction in the world."""
GROUND_LAYER = 1
"""The layer of the ground, which everything that stands on it hides."""
SKY_LAYER = 2
"""The layer of the sky, which everything else hides."""
FRONTS_M = (-9.0, 6.0)
"""The left and the right line of building fronts, in metres to the right of the camera's lane."""
SETBACK_M = 2.5
"""How far a building may stand behind the line of fronts."""
STREET_EDGES_M = (FRONTS_M[0] - SETBACK_M, FRONTS_M[1] + SETBACK_M)
"""The farthest that a front may be on the left and on the right, in metres to the right of the camera's lane."""
BUILDING_DEPTH_M = 7.0
"""How far a party wall reaches back from the street."""
LAMP_SIZE_M = (0.6, 4.6)
"""The width and height of a street lamp."""
SKY_RADIUS_M = 3000.0
"""The radius of the ring of panels that shows the sky, and also its height."""
SKY_PANELS = 8
"""The number of panels in the ring of the sky."""
SKY_PANEL_TEXELS = 192
"""The side of the texture of one panel of the sky."""


def build_street(seed: int = 0) -> Scene:
    """Build the street, with the first camera at the identity and the road 1.65 m below it."""
    rng = np.random.default_rng(seed)
    weather = Weather(rng)
    quads = list(_ground(rng, weather))
    quads.extend(_sky(rng))
    quads.extend(_last_building(rng, weather))
    for kerb_m, front_m in zip(KERBS_M, FRONTS_M, strict=True):
        quads.extend(_terrace(rng, weather, front_m))
        quads.extend(_trees_and_lamps(rng, aside_m=kerb_m + np.sign(kerb_m)))
    return Scene(quads, background=ASPHALT)


def _upright(left: Array, right: Array, height_m: float, texture: Image, opacity: Image | None = None) -> Quad:
    """Make a vertical quad between two (3,) points on the ground, level with the lower one."""
    across = (right - left) * (1 - DOWN)
    bottom_y = max(left[1], right[1])
    top_left = np.array([left[0], bottom_y - height_m, left[2]])
    return Quad(top_left, across, height_m * DOWN, texture, opacity)


def _sunlight(left: Array, right: Array) -> float:
    """Return the factor by which the sun brightens a wall that runs between two (3,) points."""
    x, _, z = (right - left) / np.linalg.norm(right - left)
    return float(0.92 + 0.12 * z + 0.04 * x)


def _front(rng: Generator, weather: Weather, left: Array, right: Array, storeys: int) -> Quad:
    """Make a building's front between two (3,) points on the ground."""
    width_m = float(np.linalg.norm(right - left))
    wall = facades.facade(rng, width_m, storeys, shade=rng.uniform(105, 215))
    stained = weather.stain(wall, contrast=rng.uniform(8, 13), light=_sunlight(left, right))
    return _upright(left, right, facades.building_height_m(storeys), stained)


def _terrace(rng: Generator, weather: Weather, front_m: float) -> Iterator[Quad]:
    """Yield one side's buildings, with the party walls that show where they differ in height or setback."""
    side = np.sign(front_m)
    previous_aside = front_m
    previous_storeys = 0
    for start, end in pairwise(_plot_borders(rng, front_m)):
        aside = front_m + side * rng.uniform(0, SETBACK_M)
        storeys = int(rng.integers(1, 5))
        near, far = place([start, end], aside)
        left, right = (near, far) if side < 0 else (far, near)
        yield _front(rng, weather, left, right, storeys)

        inner_aside = side * min(abs(aside), abs(previous_aside))
        street_end, back_end = place(start, [inner_aside, inner_aside + side * BUILDING_DEPTH_M])
        yield _party_wall(rng, weather, street_end, back_end, max(storeys, previous_storeys))
        previous_aside = aside
        previous_storeys = storeys


def _party_wall(rng: Generator, weather: Weather, street_end: Array, back_end: Array, storeys: int) -> Quad:
    """Make the blank wall between two buildings, from one (3,) point on the ground to another."""
    height_m = facades.building_height_m(storeys)
    wall = Canvas(BUILDING_DEPTH_M, height_m, shade=rng.uniform(105, 175), texel_m=1.5 * textures.WALL_TEXEL_M)
    wall.rectangle(0, 0, BUILDING_DEPTH_M, 0.3, 60)  # The edge of the roof.
    return _upright(street_end, back_end, height_m, weather.stain(wall.image, contrast=11))


def _plot_borders(rng: Generator, front_m: float) -> Array:
    """Draw the places where buildings meet, in metres along.

    Widths are measured on the line of fronts, whose length differs from the road's in a turn.
    """
    along = np.linspace(START_M, END_M, 400)
    steps_m = np.linalg.norm(np.diff(place(along, front_m), axis=0), axis=1)
    frontage_m = np.concatenate([[0.0], np.cumsum(steps_m)])
    total_m = frontage_m[-1]
    widths_m = rng.uniform(7, 13, round(total_m / 10))
    ends_m = np.cumsum(widths_m)
    fitted_ends_m = ends_m * total_m / ends_m[-1]
    return np.interp([0.0, *fitted_ends_m], frontage_m, along)


def _last_building(rng: Generator, weather: Weather) -> Iterator[Quad]:
    """Yield the two fronts that close the far end of the street."""
    corners = place(END_M, np.linspace(*STREET_EDGES_M, 3))
    for left, right in pairwise(corners):
        yield _front(rng, weather, left, right, storeys=3)


def _trees_and_lamps(rng: Generator, aside_m: float) -> Iterator[Quad]:
    """Yield trees and lamps by turns, as cut-outs that face along the road."""
    lamp = textures.lamp(*LAMP_SIZE_M)
    first_m = rng.uniform(9, 16)
    for index, along in enumerate(np.arange(first_m, END_M - 5, 13.0)):
        is_lamp = index % 2 == 1
        if is_lamp:
            width_m, height_m = LAMP_SIZE_M
        else:
            width_m = rng.uniform(3.4, 4.4)
            height_m = rng.uniform(6.2, 7.2)
        left, right = place(along + rng.uniform(-2, 2), aside_m + width_m * np.array([-0.5, 0.5]))
        texture, opacity = lamp if is_lamp else textures.tree(rng, width_m, height_m)
        yield _upright(left, right, height_m, texture, opacity)


def _sky(rng: Generator) -> Iterator[Quad]:
    """Yield a ring of panels, so far away that they seem to turn with the world but never to move."""
    panorama = textures.sky(rng, (SKY_PANEL_TEXELS, SKY_PANEL_TEXELS * SKY_PANELS))
    panels = np.hsplit(panorama, SKY_PANELS)
    angles = np.linspace(-np.pi, np.pi, SKY_PANELS + 1)
    feet = SKY_RADIUS_M * np.stack([np.sin(angles), np.zeros_like(angles), np.cos(angles)], axis=1)
    down = SKY_RADIUS_M * DOWN
    for (left, right), panel in zip(pairwise(feet), panels, strict=True):
        across = 1.01 * (right - left)  # The overlap hides the soft edge between two panels.
        yield Quad(left - down, across, down, np.ascontiguousarray(panel), layer=SKY_LAYER)


def _ground(rng: Generator, weather: Weather) -> Iterator[Quad]:
    """Yield the tiles under the street, cut from one plan of it."""
    corners = _tile_corners()
    plan = RoadPlan(corners.min(axis=0), corners.max(axis=0) + TILE_M)
    plan.lay_surfaces(rng)
    plan.add_wear(rng)
    plan.add_markings(rng)
    for x, z in corners:
        near_y, far_y = ground_y([x, x + TILE_M])
        texture = weather.stain(plan.tile(x, z), contrast=13)
        yield Quad((x, near_y, z), (TILE_M, far_y - near_y, 0), (0, 0, TILE_M), texture, layer=GROUND_LAYER)


def _tile_corners() -> Array:
    """Return the (n, 2) least x and z of each tile that the street touches."""
    alongs = np.arange(START_M, END_M)[:, None]
    asides = np.linspace(*STREET_EDGES_M, 9)
    street_xz = place(alongs, asides)[..., ::2].reshape(-1, 2)
    grid_origin_m = CLIMB_X_M[0]
    cells = np.unique(np.floor((street_xz - grid_origin_m) / TILE_M), axis=0)
    return cells * TILE_M + grid_origin_m
