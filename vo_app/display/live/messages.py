"""What passes between the odometry and the window's process.

The window sends a `Request` whenever it is ready to draw, and is answered with a `Batch` of what has
happened since. So a slow window gets fewer, larger batches, and nothing queues up in the pipe.
"""

import pickle
from typing import IO, NamedTuple

from vo_app.arrays import Array, Image, Mask
from vo_app.geometry.camera import Camera


class LiveMode(NamedTuple):
    world_from_camera: Array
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
    modes: dict[str, LiveMode]
    points_world: Array
    """(n, 3): the points that this frame adds."""
    points_grey: Array


class LiveMap(NamedTuple):
    """A whole map as it now stands. It takes the place of the paths and points that were shown."""

    paths: dict[str, Array]
    """(n, 3) for each mode, from the first frame on."""
    points_world: Array
    colours: Array
    loops: Array
    """(k, 3): where each was closed."""


class Setup(NamedTuple):
    title: str
    modes: tuple[str, ...]
    camera: Camera
    up: Array
    unit: str


class Request(NamedTuple):
    paused: bool
    steps: int
    """Presses of the step key since the last request."""


class Failure(NamedTuple):
    """Sent instead of a request, as the window's last word."""

    reason: str


class Batch(NamedTuple):
    rows: list[Array]
    """A `history_row` for every new frame."""
    points: list[tuple[Array, Array]]
    """The points and shades of the most recent of those frames."""
    latest: LiveUpdate | None
    finished: bool
    map: LiveMap | None = None


def send(pipe: IO[bytes], message: Setup | Request | Failure | Batch) -> None:
    pickle.dump(message, pipe)
    pipe.flush()
