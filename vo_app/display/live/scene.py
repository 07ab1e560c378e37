"""The window's 3-D content, as plain arrays.

New frames never move the viewpoint, which belongs to the mouse. Instead the world is moved and scaled
onto a fixed stage, with z up, on which whatever matters is about one unit large and at the origin.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from vo_app.arrays import Array
from vo_app.display.live.history import FORWARD, POSITION, TRUTH_TRACK, RunHistory
from vo_app.display.live.messages import Setup
from vo_app.display.overhead import plan_from_world
from vo_app.display.palette import GRID, LOOP, MODES, TRUTH, Pen, rgb
from vo_app.geometry.camera import Camera
from vo_app.geometry.poses import rigid, transform

FOLLOW_STEPS = 40
"""When following, one unit of the stage is this many average steps: it suits a car and a hand alike."""
HEADING_FRAMES = 12
"""The view turns with the mean heading of so many frames, which hides the camera's shaking."""
FRUSTUM_DEPTH = 0.06
"""The depth of a camera's frustum, in units of the stage."""
PIXELS_PER_PEN_WIDTH = 1.8
"""The width on the screen of a pen of width 1."""
MOST_SEGMENTS = 5000
"""The most line segments of one drawn trajectory; more could not be told apart."""
LIFT = 0.87
"""Each set of strokes is drawn at this share of the distance from the eye of the one before.

That only changes what hides what: an estimate that lies below the truth still shows.
"""
TRUE_LEVEL = 2
"""The index of the set of strokes that keeps its true distance among the points: the first mode's trajectory."""
DASH = 0.025
"""The length of a dash, in units of the stage."""
RING = Pen("Loop", LOOP, 2.0)
"""The pen of the ring that marks a loop closure."""
RING_RADIUS = 0.03
"""The radius of a loop's ring, in units of the stage."""
RING_SIDES = 24
"""The line segments of a loop's ring."""
FLOOR = Pen("Floor", GRID, 0.7)
"""The pen of the floor's grid."""
FLOOR_DEPTH = 0.05
"""How far below the origin the floor lies, in units of the stage."""
FLOOR_CELL = 1 / 7
"""The rough side of a cell of the floor, in units of the stage."""
FLOOR_CELLS = 20
"""The cells of the floor to each side of the origin."""


class Strokes(NamedTuple):
    """Line segments on the stage."""

    starts: Array
    """(n, 3)."""
    ends: Array
    """(n, 3)."""
    pen: Pen


def following(history: RunHistory, leader: str, up: Array) -> Array:
    """The (4, 4) `stage_from_world` that has the leader's camera at the origin, heading along y."""
    track = history.track(leader)
    plan = plan_from_world(up)
    mean_step = _mean_step(track[:, POSITION])
    size = 1.0 if mean_step is None else FOLLOW_STEPS * mean_step
    right, ahead, _ = plan @ track[-HEADING_FRAMES:, FORWARD].mean(axis=0)
    angle = np.arctan2(right, ahead)
    turn = np.array([[np.cos(angle), -np.sin(angle), 0], [np.sin(angle), np.cos(angle), 0], [0, 0, 1]])
    return _similarity(turn @ plan, track[-1, POSITION], size)


def overview(history: RunHistory, modes: tuple[str, ...], up: Array) -> Array:
    """The (4, 4) `stage_from_world` that fits every trajectory into a unit cube standing on the origin."""
    plan = plan_from_world(up)
    positions = np.concatenate([history.track(name)[:, POSITION] for name in (TRUTH_TRACK, *modes)]) @ plan.T
    low = np.nanmin(positions, axis=0)
    high = np.nanmax(positions, axis=0)
    middle = (low + high) / 2
    foot = np.array([middle[0], middle[1], low[2]])
    size = (high - low).max() or 1.0
    return _similarity(plan, plan.T @ foot, size)


def _similarity(rotation: Array, centre: Array, size: float) -> Array:
    """The (4, 4) transform that takes `centre` to the origin, rotates, and shrinks a length of `size` to 1."""
    return rigid(rotation / size, -rotation @ centre / size)


def _mean_step(path: Array) -> float | None:
    """The mean length of the steps of an (n, 3) path that are not zero, or None if it never moves."""
    steps = np.linalg.norm(np.diff(path, axis=0), axis=1)
    moving = steps[steps > 0]
    return moving.mean() if len(moving) else None


def strokes(history: RunHistory, setup: Setup, visible: list[str], stage_from_world: Array) -> Iterator[Strokes]:
    """All lines from the bottom up: the floor, the truth's trajectory, each visible mode's, loops, and the frusta."""
    assert history.latest is not None
    visible = [name for name in MODES if name in visible]
    world_from_plan = rigid(plan_from_world(setup.up).T, np.zeros(3))
    yield _floor(stage_from_world @ world_from_plan)
    for name in (TRUTH_TRACK, *visible):
        positions = history.track(name)[:, POSITION]
        stride = 1 + len(positions) // MOST_SEGMENTS
        path = transform(stage_from_world, np.vstack([positions[:-1:stride], positions[-1:]]))
        yield _line(path, MODES.get(name, TRUTH), alone=len(visible) == 1)
    if len(history.loops):
        yield _rings(transform(stage_from_world, history.loops))
    for name in visible:
        stage_from_camera = stage_from_world @ history.latest.modes[name].world_from_camera
        yield _frustum(setup.camera, stage_from_camera, MODES[name])


def _line(path: Array, pen: Pen, alone: bool) -> Strokes:
    """The strokes of an (n, 3) path, which is never dashed if it is the only mode shown.

    Dashes count in frames, so that they stay put as the path grows.
    """
    starts = path[:-1]
    ends = path[1:]
    if alone or not pen.dashed:
        return Strokes(starts, ends, pen)
    mean_step = _mean_step(path)
    frames_per_dash = 1 if mean_step is None else max(1, round(DASH / mean_step))
    drawn = np.arange(len(starts)) // frames_per_dash % 2 == 0
    return Strokes(starts[drawn], ends[drawn], pen)


def _rings(centres: Array) -> Strokes:
    """A level ring about each of the (k, 3) centres."""
    angles = np.linspace(0.0, 2.0 * np.pi, RING_SIDES + 1)
    circle = np.column_stack([np.cos(angles), np.sin(angles), np.zeros(len(angles))])
    rings = centres[:, None] + RING_RADIUS * circle
    return Strokes(rings[:, :-1].reshape(-1, 3), rings[:, 1:].reshape(-1, 3), RING)


def _floor(stage_from_plan: Array) -> Strokes:
    """A level grid that stays put in the world, to show motion and perspective."""
    plan_from_stage = np.linalg.inv(stage_from_plan)
    stage_unit = np.linalg.norm(plan_from_stage[:3, 0])
    cell = 2 ** np.round(np.log2(FLOOR_CELL * stage_unit))
    middle = np.round(plan_from_stage[:2, 3] / cell)
    cells = np.mgrid[-FLOOR_CELLS:FLOOR_CELLS, -FLOOR_CELLS:FLOOR_CELLS].reshape(2, -1).T + middle
    height = plan_from_stage[2, 3] - FLOOR_DEPTH * stage_unit
    nodes = np.column_stack([cells * cell, np.full(len(cells), height)])
    starts = np.vstack([nodes, nodes])
    ends = starts + np.repeat([(cell, 0, 0), (0, cell, 0)], len(nodes), axis=0)
    return Strokes(transform(stage_from_plan, starts), transform(stage_from_plan, ends), FLOOR)


def _frustum(camera: Camera, stage_from_camera: Array, pen: Pen) -> Strokes:
    """The eight edges of a camera's pyramid of view."""
    width, height = camera.size or (2 * camera.cx, 2 * camera.cy)
    rays = camera.rays(np.array([(0, 0), (width, 0), (width, height), (0, height)]))
    scale = np.linalg.norm(stage_from_camera[:3, 0])
    corners = transform(stage_from_camera, rays * FRUSTUM_DEPTH / scale)
    apexes = np.tile(stage_from_camera[:3, 3], (4, 1))
    starts = np.vstack([apexes, corners])
    ends = np.vstack([corners, np.roll(corners, 1, axis=0)])
    weight = 0.35 if pen.dashed else 0.9
    return Strokes(starts, ends, pen._replace(width=weight * pen.width))


def ribbons(all_strokes: list[Strokes], eye: Array, focal_px: float) -> tuple[Array, Array, Array]:
    """The strokes as strips that face the eye, since OpenGL has no wide lines.

    Returns (n, 3) vertices on the stage, (m, 3) triangles, and (n, 3) vertex colours from 0 to 1.
    """
    corners = []
    colours = []
    for level, (starts, ends, pen) in enumerate(all_strokes):
        sideways = np.cross(ends - starts, starts - eye)
        length = np.linalg.norm(sideways, axis=1, keepdims=True)
        drawn = length[:, 0] > 0  # Neither a gap in the truth nor a standstill.
        rays = np.stack([starts[drawn], ends[drawn]], axis=1) - eye
        half_width = np.linalg.norm(rays, axis=2, keepdims=True) * pen.width * PIXELS_PER_PEN_WIDTH / 2 / focal_px
        offsets = half_width * (sideways[drawn] / length[drawn])[:, None]
        quads = np.concatenate([rays - offsets, rays + offsets], axis=1).reshape(-1, 3)
        corners.append(eye + quads * LIFT ** (level - TRUE_LEVEL))
        colours.append(np.tile(np.array(rgb(pen.colour)) / 255, (len(quads), 1)))
    vertices = np.concatenate(corners)
    triangles = np.arange(0, len(vertices), 4)[:, None] + [0, 1, 2, 2, 1, 3]
    return vertices, triangles.reshape(-1, 3).astype(np.int32), np.concatenate(colours)
