"""What every reader returns: frames, and whatever else the layout knows about them."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, Protocol

from vo_app.arrays import Array, Image
from vo_app.formats.calibration.common.cameras import Calibration
from vo_app.formats.calibration.common.hints import Hint
from vo_app.formats.gps.fixes import Fixes
from vo_app.geometry.camera import Camera, Size
from vo_app.sensors.speeds import Speeds


class Frame(NamedTuple):
    """A frame of a recording, whose pixels are read on demand."""

    number: int
    """Its number in the whole recording, whatever slice is being read."""
    time_s: float
    name: str
    """The file's name, or the position in the video, for messages."""
    read: Callable[[], Image]
    """Decodes it to 8-bit grey of the footage's size, on any thread. Raises InputError, naming it, if that fails."""
    read_colour: Callable[[], Array | None] | None = None
    """Returns a frame that `read` has decoded as (height, width, 3) 8-bit BGR, or None if it is grey."""


class Footage(Protocol):
    """The chosen frames of a recording. Every iteration starts again from the first."""

    @property
    def size(self) -> Size:
        """The width and height of every frame."""

    @property
    def count(self) -> int | None:
        """How many frames to expect. A video's own figure may be wrong or missing."""

    def __iter__(self) -> Iterator[Frame]: ...


class Truth(Protocol):
    """The ground-truth poses of a recording's camera."""

    def world_from_camera(self, number: int, time_s: float) -> Array | None:
        """Return the true (4, 4) pose of a frame, in the truth's own world, or None where it has none."""


class Topics(Protocol):
    """Other streams of the same recording, which a setting may name in place of a file."""

    def truth(self, name: Path, notes: list[str]) -> Truth:
        """Read the named topic as the camera's true poses."""

    def speeds(self, name: Path, notes: list[str]) -> Speeds:
        """Read the named topic as speeds."""

    def fixes(self, name: Path, notes: list[str]) -> Fixes:
        """Read the named topic as GPS fixes."""


@dataclass(frozen=True)
class Recording:
    """Footage, with the calibration, ground truth and other data that came with it."""

    name: str
    """A short name that is fit for a folder, such as `kitti-00`."""
    footage: Footage
    calibration: Calibration | None = None
    """The camera, fitted to the footage's size."""
    truth: Truth | None = None
    up: tuple[float, float, float] | None = None
    """The upward direction in the truth's world, where the layout fixes it."""
    camera_height_m: float | None = None
    """The camera's height above the road, where the layout fixes it."""
    synthetic: bool = False
    """Whether the frames are rendered."""
    notes: tuple[str, ...] = ()
    """What the reader assumed or skipped, as sentences for the user."""
    stored_size: Size | None = None
    """The size of a video's frames before any stretching that made their pixels square."""
    hint: Hint | None = None
    """The field of view that the metadata suggests."""
    gps: Callable[[list[str]], Fixes | None] | None = None
    """Reads the positions that came with the frames, and adds to the list of notes that it is given."""
    topics: Topics | None = None

    @property
    def camera(self) -> Camera | None:
        """The calibration's camera, if there is a calibration."""
        return self.calibration.camera if self.calibration else None


def safe_name(name: str) -> str:
    """Make a name fit for a folder, with hyphens in place of spaces and symbols. The result may be empty."""
    return re.sub(r"[^\w.-]+", "-", name).strip("-.")
