"""Everything that decides a run's result. The names are those of the flags and of config files."""

from dataclasses import dataclass, field
from math import inf, isfinite
from pathlib import Path
from typing import Literal

from vo_app.errors import InputError, require, require_choice
from vo_app.features.detection import FeatureOptions
from vo_app.formats.addresses import Address
from vo_app.robust.options import MODES, Mode, RansacOptions

Modes = Literal["sift", "point", "both"]
Export = Literal["colmap"]
ScaleSource = Literal["truth", "road", "speed", "gps", "relative"]

MAPPED_SCALES = ("relative", "gps")
"""They give no length for each step, so they have a map by default."""
SOURCES = ("seq", "input", "demo")
CAMERAS = ("calib", "intrinsics", "fov")
"""Of each of these groups, one setting at most is given."""
_OF_RECORDINGS = ("truth", "speeds", "gps", "fps", "realtime", "topic")


@dataclass(frozen=True)
class Settings:
    seq: str | None = None
    data: Path | None = None
    input: Path | Address | None = None
    topic: str | None = None
    demo: bool = False
    frames: str = ":"
    fps: float | None = None
    mode: Modes = "both"

    scale: ScaleSource | None = None
    camera_height: float | None = None
    speeds: Path | None = None
    gps: Path | None = None
    truth: Path | None = None
    map: bool | None = None
    """None: with the scales `relative` and `gps`, an export, or a rolling shutter."""

    calib: Path | None = None
    intrinsics: tuple[float, ...] | None = None
    fov: float | None = None
    rectified: bool = False
    readout: float | None = None
    """Of a rolling shutter, in milliseconds. None: estimated, where there is a map."""
    mask: Path | None = None
    max_side: int = 1280
    """Frames with a longer side, in pixels, are shrunk to it."""

    export: Export | None = None
    live: bool = False
    realtime: bool = False
    seed: int = 0
    workers: int | None = None

    features: FeatureOptions = field(default_factory=FeatureOptions)
    ransac: RansacOptions = field(default_factory=RansacOptions)

    def __post_init__(self) -> None:
        for group in (SOURCES, CAMERAS):
            if len(given := [name for name in group if getattr(self, name) not in (None, False)]) > 1:
                raise InputError(f"{' and '.join(given)} exclude each other; give one")
        parse_slice(self.frames)
        require_choice("mode", self.mode, Modes)
        require("max_side", self.max_side, "at least 64 pixels", lambda n: n >= 64)
        require("seed", self.seed, "0 or more", lambda n: n >= 0)
        if self.scale is not None:
            require_choice("scale", self.scale, ScaleSource)
        if self.export is not None:
            require_choice("export", self.export, Export)
            if self.map is False:
                raise InputError("export needs a map; leave out --no-map")
        if self.is_live and (names := [name for name in _OF_RECORDINGS if getattr(self, name)]):
            raise InputError(f"{names[0]} is for a recording, and the input is a live camera")
        if self.camera_height is not None:
            require("camera_height", self.camera_height, "a positive number of metres", lambda x: 0.0 < x < inf)
        if self.fov is not None:
            require("fov", self.fov, "the horizontal angle of view, 1 to 170 degrees", lambda x: 1.0 <= x <= 170.0)
        if self.readout is not None:
            require("readout", self.readout, "from 0 to 1000 milliseconds", lambda x: 0.0 <= x <= 1000.0)
        if self.fps is not None:
            require("fps", self.fps, "frames a second, 0.001 to 100000", lambda x: 1e-3 <= x <= 1e5)
        if self.workers is not None:
            require("workers", self.workers, "from 1 to 256", lambda n: 1 <= n <= 256)
        if (k := self.intrinsics) is not None and not (len(k) == 4 and all(map(isfinite, k)) and min(k[:2]) > 0):
            raise InputError(f"intrinsics must be FX,FY,CX,CY in pixels, with positive FX and FY; got {k}")

    @property
    def is_live(self) -> bool:
        return isinstance(self.input, Address)

    @property
    def tracked_scale(self) -> str:
        """Until the end, when GPS gives a map its unit."""
        return "relative" if self.scale == "gps" and self.map else str(self.scale)

    @property
    def modes(self) -> tuple[Mode, ...]:
        return MODES if self.mode == "both" else (self.mode,)


def parse_slice(text: str) -> slice:
    try:
        parts = [int(part) if part.strip() else None for part in text.split(":")]
    except ValueError:
        parts = []
    if len(parts) not in (2, 3) or parts[2:] == [0]:
        raise InputError(f"frames must be a slice A:B or A:B:STEP, such as 0:200 or ::2; got {text!r}")
    return slice(*parts)
