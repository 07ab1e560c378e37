"""What every reader returns: frames, and whatever else the layout knows about them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, Protocol

from vo_app.arrays import Array, Image
from vo_app.formats.calibration.cameras import Calibration
from vo_app.formats.calibration.hints import Hint
from vo_app.formats.gps.fixes import Fixes
from vo_app.geometry.camera import Camera, Size
from vo_app.sensors.speeds import Speeds


class Frame(NamedTuple):
    number: int
    """Its number in the whole recording, whatever slice is being read."""
    time_s: float
    name: str
    """For messages: the file's name, or the position in the video."""
    read: Callable[[], Image]
    """Decodes to the footage's size, on any thread. Raises InputError, naming the frame, if it cannot."""
    read_colour: Callable[[], Array | None] | None = None
    """The same as 8-bit BGR, for a frame that `read` has decoded; None for a grey one."""


class Footage(Protocol):
    """The chosen frames of a recording. Every iteration starts again from the first."""

    @property
    def size(self) -> Size: ...

    @property
    def count(self) -> int | None:
        """How many frames to expect. A video's own figure may be wrong or missing."""

    def __iter__(self) -> Iterator[Frame]: ...


class Truth(Protocol):
    def world_from_camera(self, number: int, time_s: float) -> Array | None:
        """The true 4x4 pose of a frame, in the truth's own world; None where it has none."""


class Topics(Protocol):
    """Other streams of the same recording, which a setting may name in place of a file."""

    def truth(self, name: Path, notes: list[str]) -> Truth: ...

    def speeds(self, name: Path, notes: list[str]) -> Speeds: ...

    def fixes(self, name: Path, notes: list[str]) -> Fixes: ...


@dataclass(frozen=True)
class Recording:
    name: str
    """Short and fit for a folder name, such as `kitti-00`."""
    footage: Footage
    calibration: Calibration | None = None
    """For the footage's size."""
    truth: Truth | None = None
    up: tuple[float, float, float] | None = None
    """The upward direction in the truth's world, where the layout fixes it."""
    camera_height_m: float | None = None
    synthetic: bool = False
    notes: tuple[str, ...] = ()
    """What the reader assumed or skipped, as sentences for the user."""
    stored_size: Size | None = None
    """Of frames that were stretched to make their pixels square."""
    hint: Hint | None = None
    gps: Callable[[list[str]], Fixes | None] | None = None
    """Reads the positions that came with the frames, and adds to the notes."""
    topics: Topics | None = None

    @property
    def camera(self) -> Camera | None:
        return self.calibration.camera if self.calibration else None
