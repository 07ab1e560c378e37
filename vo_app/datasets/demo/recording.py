"""The built-in recording: a rendered street drive, which needs no download."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import cv2
import numpy as np

from vo_app.arrays import Array, Image
from vo_app.datasets.demo.renderer import render
from vo_app.datasets.demo.route import CAMERA_HEIGHT_M, FRAMES, RATE_HZ, drive
from vo_app.datasets.demo.scene import Scene
from vo_app.datasets.demo.street import build_street
from vo_app.datasets.recording import Frame, Recording
from vo_app.errors import InputError
from vo_app.formats.calibration.common.cameras import Calibration
from vo_app.geometry.camera import Camera, Size

SIZE = (960, 360)
"""The width and height of the demo's frames."""
CAMERA = Camera.centred(560.0, SIZE)
"""The pinhole camera through which the demo is rendered."""
NOISE_LEVELS = 2
"""Sensor noise is uniform within this many grey levels."""


def open_demo(frames: slice = slice(None), seed: int = 0) -> Recording:
    """Open a drive of 155 m with two turns, a climb and a stop. The seed changes the street, not the route."""
    numbers = range(FRAMES)[frames]
    if not numbers:
        raise InputError(f"No frame of the demo is chosen. Choose some from 0:{FRAMES}.")
    street_drive = _StreetDrive(build_street(seed), drive(), numbers, seed)
    return Recording(
        "demo",
        footage=street_drive,
        calibration=Calibration(CAMERA, "the renderer"),
        truth=street_drive,
        up=(0.0, -1.0, 0.0),
        camera_height_m=CAMERA_HEIGHT_M,
        synthetic=True,
    )


@dataclass(frozen=True)
class _StreetDrive:
    """The demo's chosen frames. It is both the `Footage` and its `Truth`."""

    scene: Scene
    poses: Array
    """The (FRAMES, 4, 4) `world_from_camera` of the whole drive."""
    numbers: range
    seed: int
    size: Size = SIZE

    @property
    def count(self) -> int:
        """The number of chosen frames."""
        return len(self.numbers)

    def __iter__(self) -> Iterator[Frame]:
        for number in self.numbers:
            yield Frame(number, number / RATE_HZ, f"demo frame {number}", partial(self._photograph, number))

    def world_from_camera(self, number: int, time_s: float) -> Array | None:
        """Return the true (4, 4) pose of a frame, or None if the drive has no such frame."""
        return self.poses[number].copy() if 0 <= number < FRAMES else None

    def _photograph(self, number: int) -> Image:
        """Render a frame and add sensor noise, which depends only on the seed and the frame's number."""
        clean = render(self.scene, CAMERA, self.poses[number])
        rng = np.random.default_rng([self.seed, number])
        noise = rng.integers(-NOISE_LEVELS, NOISE_LEVELS, clean.shape, np.int16, endpoint=True)
        return np.asarray(cv2.add(clean, noise, dtype=cv2.CV_8U), np.uint8)
