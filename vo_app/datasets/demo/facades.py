"""Paints the fronts of the demo's buildings. Lengths are in metres from the top left, shades from 0 to 255.

The figures here are a matter of looks.
"""

import numpy as np
from numpy.random import Generator

from vo_app.arrays import Image
from vo_app.datasets.demo.textures import Canvas

SHOP_M = 3.8
"""The height of the shop on the ground floor."""
STOREY_M = 3.0
"""The height of each storey above the shop."""
ROOF_M = 0.9
"""The height of the wall above the top storey."""
SHOPS = (
    "BAKERY", "BOOKS", "OPTICS", "CAFE", "FLOWERS", "HOTEL", "CYCLES", "MAPS", "TAILOR", "GROCER",
    "PHOTO", "RECORDS", "BARBER", "DELI", "TOYS", "BANK", "GALLERY", "TEA", "CINEMA", "CLOCKS",
)  # fmt: skip
"""The words on the shop signs."""


def building_height_m(storeys: int) -> float:
    """Return the height of a building with so many storeys above its shop."""
    return ROOF_M + storeys * STOREY_M + SHOP_M


def facade(rng: Generator, width_m: float, storeys: int, shade: float) -> Image:
    """Paint a shop with storeys of windows above it, on a wall of this shade."""
    height_m = building_height_m(storeys)
    wall = Canvas(width_m, height_m, shade)
    trim = shade + 45 if shade < 165 else shade - 55
    _storeys(wall, rng, width_m, storeys, trim)
    wall.rectangle(0, 0, width_m, 0.3, 60)  # The edge of the roof.
    _ledge(wall, 0, 0.3, width_m, trim)
    _shop(wall, rng, width_m, top=ROOF_M + storeys * STOREY_M)
    wall.rectangle(0.1, 0.5, 0.1, height_m, 0.45 * shade)  # The drainpipe.
    return wall.image


def _storeys(wall: Canvas, rng: Generator, width_m: float, storeys: int, trim: float) -> None:
    """Paint rows of windows, some with balconies, and perhaps a ledge below each row."""
    bays = max(1, round(width_m / rng.uniform(2.1, 2.9)))
    window_width = rng.uniform(0.95, 1.4)
    window_height = rng.uniform(1.45, 1.9)
    has_ledges = rng.random() < 0.6
    balcony_chance = rng.uniform(-0.3, 0.5)
    for storey in range(storeys):
        top = ROOF_M + storey * STOREY_M
        if has_ledges:
            _ledge(wall, 0, top + STOREY_M - 0.2, width_m, trim)
        for bay in range(bays):
            x = (bay + 0.5) * width_m / bays - window_width / 2
            _window(wall, rng, x, top + 0.55, window_width, window_height, trim)
            if rng.random() < balcony_chance:
                _railing(wall, x - 0.25, top + window_height - 0.1, window_width + 0.5)


def _ledge(wall: Canvas, x: float, y: float, width: float, shade: float) -> None:
    wall.rectangle(x, y, width, 0.12, shade)
    wall.rectangle(x, y + 0.12, width, 0.07, 0.4 * shade)  # Its shadow.


def _window(wall: Canvas, rng: Generator, x: float, y: float, width: float, height: float, trim: float) -> None:
    glass_shade = rng.uniform(20, 85)
    cloth_shade = rng.uniform(110, 215)
    dressing = rng.random()
    drawn_share = rng.uniform(0.15, 0.7)
    wall.rectangle(x - 0.12, y - 0.16, width + 0.24, height + 0.2, trim)  # The surround.
    wall.rectangle(x, y, width, height, glass_shade)
    if dressing < 0.35:  # A blind.
        wall.rectangle(x, y, width, drawn_share * height, cloth_shade)
    elif dressing < 0.7:  # Two curtains.
        wall.rectangle(x, y, drawn_share * width / 2, height, cloth_shade)
        wall.rectangle(x + width * (0.6 + drawn_share / 2), y, width * (0.4 - drawn_share / 2), height, cloth_shade)
    else:  # Something round on the sill.
        wall.disc(x + width * (0.1 + drawn_share), y + height - 0.22, 0.18, cloth_shade)
    wall.rectangle(x + width / 2 - 0.03, y, 0.06, height, 205)  # The upright bar.
    wall.rectangle(x, y + 0.3 * height, width, 0.06, 205)  # The crossbar.
    wall.rectangle(x, y, width, 0.08, 15)  # The shadow of the lintel.
    _ledge(wall, x - 0.2, y + height, width + 0.4, trim)


def _railing(wall: Canvas, x: float, y: float, width: float) -> None:
    wall.rectangle(x, y, width, 0.06, 25)  # The handrail.
    wall.rectangle(x, y + 0.8, width, 0.15, 45)  # The balcony's floor.
    for bar_x in np.arange(x, x + width, 0.16).tolist():
        wall.rectangle(bar_x, y, 0.045, 0.8, 25)


def _shop(wall: Canvas, rng: Generator, width_m: float, top: float) -> None:
    """Paint the ground floor: a sign, and below it a row of windows and one door."""
    has_dark_sign = rng.random() < 0.6
    board_shade = rng.uniform(25, 70) if has_dark_sign else rng.uniform(195, 235)
    letter_shade = 235 if has_dark_sign else 25
    wall.rectangle(0, top + SHOP_M - 0.5, width_m, 0.5, rng.uniform(70, 115))  # The plinth.
    wall.rectangle(0.5, top + 0.15, width_m - 1.0, 0.85, board_shade)
    wall.lettering(str(rng.choice(SHOPS)), width_m / 2, top + 0.82, letter_shade)

    bays = max(1, round(width_m / 2.6))
    bay_width = (width_m - 0.6) / bays
    door_bay = rng.integers(bays)
    for bay in range(bays):
        x = 0.55 + bay * bay_width
        width = bay_width - 0.5
        height = 1.95
        if bay == door_bay:
            x = x + width / 2 - 0.55
            width = 1.1
            height = 2.6
        wall.rectangle(x - 0.08, top + 1.12, width + 0.16, height + 0.16, board_shade)  # The surround.
        wall.rectangle(x, top + 1.2, width, height, rng.uniform(25, 65))  # The glass.
        _goods(wall, rng, x, top + 1.2, width)


def _goods(wall: Canvas, rng: Generator, x: float, y: float, width: float) -> None:
    """Paint goods and posters in a shop's window."""
    for _ in range(7):
        across_share = rng.random()
        drop = rng.uniform(0.3, 1.5)
        item_width = rng.uniform(0.12, 0.45)
        item_height = rng.uniform(0.12, 0.45)
        shade = rng.uniform(70, 240)
        wall.rectangle(x + across_share * (width - item_width), y + drop, item_width, item_height, shade)
