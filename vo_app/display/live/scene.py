"""The window's 3-D content, as plain arrays.

New frames never move the viewpoint, which belongs to the mouse. Instead the world is moved and scaled
onto a fixed stage, with z up, on which whatever matters is about one unit large and at the origin.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from vo_app.arrays import Array
from vo_app.display.live.history import FORWARD, POSITION, TRUTH_TRACK, History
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
PIXELS_PER_PEN_WIDTH = 1.8
MOST_SEGMENTS = 5000
"""Of one drawn trajectory; more could not be told apart."""
LIFT, TRUE_LEVEL = 0.87, 2
"""Each set of strokes is drawn at this share of the distance of the one before, which only changes what hides what:
an estimate that lies below the truth still shows. The first mode keeps its true distance among the points."""
DASH = 0.025
"""On the stage."""
RING, RING_RADIUS, RING_SIDES = Pen("Loop", LOOP, 2.0), 0.03, 24
FLOOR = Pen("Floor", GRID, 0.7)
FLOOR_DEPTH, FLOOR_CELL, FLOOR_CELLS = 0.05, 1 / 7, 20
"""On the stage: how far below the origin the grid lies, a cell's rough size, and cells to each side."""


class Strokes(NamedTuple):
    """Line segments on the stage."""

    starts: Array
    ends: Array
    pen: Pen


def following(history: History, leader: str, up: Array) -> Array:
    """`stage_from_world` that has the leader's camera at the origin, heading along y."""
    track, plan = history.track(leader), plan_from_world(up)
    steps = np.linalg.norm(np.diff(track[:, POSITION], axis=0), axis=1)
    size = FOLLOW_STEPS * steps[steps > 0].mean() if np.any(steps > 0) else 1.0
    right, ahead, _ = plan @ track[-HEADING_FRAMES:, FORWARD].mean(axis=0)
    angle = np.arctan2(right, ahead)
    turn = np.array([[np.cos(angle), -np.sin(angle), 0], [np.sin(angle), np.cos(angle), 0], [0, 0, 1]])
    return _similarity(turn @ plan, track[-1, POSITION], size)


def overview(history: History, modes: tuple[str, ...], up: Array) -> Array:
    """`stage_from_world` that fits every trajectory into a unit cube standing on the origin."""
    plan = plan_from_world(up)
    positions = np.concatenate([history.track(name)[:, POSITION] for name in (TRUTH_TRACK, *modes)]) @ plan.T
    low, high = np.nanmin(positions, axis=0), np.nanmax(positions, axis=0)
    foot = np.array([*(low + high)[:2] / 2, low[2]])
    return _similarity(plan, plan.T @ foot, (high - low).max() or 1.0)


def _similarity(rotation: Array, centre: Array, size: float) -> Array:
    return rigid(rotation / size, -rotation @ centre / size)


def strokes(history: History, setup: Setup, visible: list[str], stage_from_world: Array) -> Iterator[Strokes]:
    """From the bottom up: the floor, the truth's trajectory, each visible mode's, loops, and the frusta."""
    assert history.latest is not None
    visible = [name for name in MODES if name in visible]
    yield _floor(stage_from_world @ rigid(plan_from_world(setup.up).T, np.zeros(3)))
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
    """Dashes count in frames, so that they stay put as the path grows."""
    steps = np.linalg.norm(np.diff(path, axis=0), axis=1)
    frames = max(1, round(DASH / steps[steps > 0].mean())) if np.any(steps > 0) else 1
    drawn = np.arange(len(steps)) // frames % 2 == 0 if pen.dashed and not alone else slice(None)
    return Strokes(path[:-1][drawn], path[1:][drawn], pen)


def _rings(centres: Array) -> Strokes:
    angles = np.linspace(0.0, 2.0 * np.pi, RING_SIDES + 1)
    rings = centres[:, None] + RING_RADIUS * np.column_stack([np.cos(angles), np.sin(angles), 0.0 * angles])
    return Strokes(rings[:, :-1].reshape(-1, 3), rings[:, 1:].reshape(-1, 3), RING)


def _floor(stage_from_plan: Array) -> Strokes:
    """A level grid that stays put in the world, to show motion and perspective."""
    plan_from_stage = np.linalg.inv(stage_from_plan)
    size = np.linalg.norm(plan_from_stage[:3, 0])
    cell = 2 ** np.round(np.log2(FLOOR_CELL * size))
    middle = np.round(plan_from_stage[:2, 3] / cell)
    cells = np.mgrid[-FLOOR_CELLS:FLOOR_CELLS, -FLOOR_CELLS:FLOOR_CELLS].reshape(2, -1).T + middle
    nodes = np.column_stack([cells * cell, np.full(len(cells), plan_from_stage[2, 3] - FLOOR_DEPTH * size)])
    starts = np.vstack([nodes, nodes])
    ends = starts + np.repeat([(cell, 0, 0), (0, cell, 0)], len(nodes), axis=0)
    return Strokes(transform(stage_from_plan, starts), transform(stage_from_plan, ends), FLOOR)


def _frustum(camera: Camera, stage_from_camera: Array, pen: Pen) -> Strokes:
    width, height = camera.size or (2 * camera.cx, 2 * camera.cy)
    rays = camera.rays(np.array([(0, 0), (width, 0), (width, height), (0, height)]))
    corners = transform(stage_from_camera, rays * FRUSTUM_DEPTH / np.linalg.norm(stage_from_camera[:3, 0]))
    apexes = np.tile(stage_from_camera[:3, 3], (4, 1))
    ends = np.vstack([corners, np.roll(corners, 1, axis=0)])
    return Strokes(np.vstack([apexes, corners]), ends, pen._replace(width=(0.35 if pen.dashed else 0.9) * pen.width))


def ribbons(all_strokes: list[Strokes], eye: Array, focal_px: float) -> tuple[Array, Array, Array]:
    """Vertices, triangles and vertex colours of strips that face the eye: OpenGL has no wide lines."""
    corners, colours = [], []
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
