"""What passes between the odometry and the window's process.

The window sends a `Request` whenever it is ready to draw, and is answered with a `Batch` of what has
happened since. So a slow window gets fewer, larger batches, and nothing queues up in the pipe.
"""

import pickle
from typing import IO, NamedTuple

from vo_app.arrays import Array, Image, Mask
from vo_app.geometry.camera import Camera


class LiveMode(NamedTuple):
    """One mode's result on one frame."""

    world_from_camera: Array
    """(4, 4)."""
    state: str
    pixels: Array
    """(m, 2): where the matches lie in the update's image."""
    inliers: Mask
    iterations: float
    estimator_ms: float
    """NaN where the estimator did not run."""
    position_error_m: float | None


class LiveUpdate(NamedTuple):
    """One frame. The window reads the arrays later, so they must not be changed once shown."""

    number: int
    image: Image | None
    """None for a frame that could not be read."""
    truth: Array | None
    """(4, 4): the true `world_from_camera`, if it is known."""
    modes: dict[str, LiveMode]
    points_world: Array
    """(n, 3): the points that this frame adds."""
    points_grey: Array
    """(n,): the grey levels of those points."""


class LiveMap(NamedTuple):
    """A whole map as it now stands. It takes the place of the paths and points that were shown."""

    paths: dict[str, Array]
    """Each mode's (n, 3) positions, from the first frame on."""
    points_world: Array
    """(m, 3) landmarks."""
    colours: Array
    """The landmarks' colours."""
    loops: Array
    """(k, 3): where each loop was closed."""


class Setup(NamedTuple):
    """The first message to the window: what stays the same throughout a run."""

    title: str
    modes: tuple[str, ...]
    camera: Camera
    up: Array
    """(3,): the world's upward direction."""
    unit: str
    """The name of the unit of length."""


class Request(NamedTuple):
    """The window's message that it is ready to draw, with the state of its pause key."""

    paused: bool
    steps: int
    """Presses of the step key since the last request."""


class Failure(NamedTuple):
    """The window's last message, in place of a request, if it cannot go on."""

    reason: str


class Batch(NamedTuple):
    """The answer to a request: what has happened since the last one."""

    rows: list[Array]
    """A `history_row` for every new frame."""
    points: list[tuple[Array, Array]]
    """The points and shades of the most recent of those frames."""
    latest: LiveUpdate | None
    finished: bool
    map: LiveMap | None = None


def send(pipe: IO[bytes], message: Setup | Request | Failure | Batch) -> None:
    """Pickle a message into a pipe, and flush it."""
    pickle.dump(message, pipe)
    pipe.flush()
