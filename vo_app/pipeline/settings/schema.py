"""Everything that decides a run's result. The names are those of the flags and of config files."""

from dataclasses import dataclass, field, replace
from math import inf, isfinite
from pathlib import Path
from typing import Literal, Self

from vo_app.errors import InputError, require, require_choice
from vo_app.features.detection import FeatureOptions
from vo_app.formats.reading.addresses import Address
from vo_app.mapping.options import MappingOptions
from vo_app.robust.options import MODES, Mode, RansacOptions
from vo_app.slam import SlamOptions

Modes = Literal["sift", "point", "both"]
ExportFormat = Literal["colmap"]
ScaleName = Literal["truth", "road", "speed", "gps", "relative"]

MAPPED_SCALES = ("relative", "gps")
"""These give no length for each step, so they have a map by default."""
SOURCES = ("seq", "input", "demo")
"""The settings that say what to track. At most one is given."""
CAMERAS = ("calib", "intrinsics", "fov")
"""The settings that give the camera. At most one is given."""
_FOR_RECORDINGS = ("truth", "speeds", "gps", "fps", "realtime", "topic")
"""The settings that make no sense with a live camera."""


@dataclass(frozen=True)
class Settings:
    """docs/command-line.md explains each. None stands for a default that depends on the input."""

    seq: str | None = None
    data: Path | None = None
    input: Path | Address | None = None
    topic: str | None = None
    demo: bool = False
    frames: str = ":"
    fps: float | None = None
    mode: Modes = "both"

    scale: ScaleName | None = None
    camera_height: float | None = None
    speeds: Path | None = None
    gps: Path | None = None
    truth: Path | None = None
    map: bool | None = None
    """None: a map is kept with the scales `relative` and `gps`, an export, or a rolling shutter."""

    calib: Path | None = None
    intrinsics: tuple[float, ...] | None = None
    fov: float | None = None
    rectified: bool = False
    readout: float | None = None
    """The readout time of a rolling shutter, in milliseconds. None: it is estimated, if there is a map."""
    mask: Path | None = None
    max_side: int = 1280
    """Frames with a longer side, in pixels, are shrunk to it."""

    export: ExportFormat | None = None
    live: bool = False
    realtime: bool = False
    seed: int = 0
    workers: int | None = None

    features: FeatureOptions = field(default_factory=FeatureOptions)
    ransac: RansacOptions = field(default_factory=RansacOptions)
    mapping: MappingOptions = field(default_factory=MappingOptions)

    def __post_init__(self) -> None:
        self._check_combinations()
        self._check_values()

    @property
    def is_live(self) -> bool:
        """Whether the input is a camera or a stream."""
        return isinstance(self.input, Address)

    @property
    def tracked_scale(self) -> str:
        """The scale of the poses as they are tracked. GPS gives a map its scale only at the end."""
        return "relative" if self.scale == "gps" and self.map else str(self.scale)

    @property
    def modes(self) -> tuple[Mode, ...]:
        return MODES if self.mode == "both" else (self.mode,)

    def resolved(self, default_scale: ScaleName | None) -> Self:
        """The same settings with the scale, and with it the use of a map, decided."""
        scale = self.scale or default_scale
        needs_map = bool(self.export or self.readout) or scale in MAPPED_SCALES
        return replace(self, scale=scale, map=needs_map if self.map is None else self.map)

    def slam_options(self, mode: Mode) -> SlamOptions:
        """What these settings mean for the system of one mode."""
        return SlamOptions(
            mode=mode,
            seed=self.seed,
            features=self.features,
            ransac=self.ransac,
            mapping=self.mapping if self.map else None,
            readout_s=None if self.readout is None else self.readout / 1e3,
        )

    def _check_combinations(self) -> None:
        for group in (SOURCES, CAMERAS):
            given = [name for name in group if getattr(self, name) not in (None, False)]
            if len(given) > 1:
                raise InputError(f"{' and '.join(given)} exclude each other; give one")
        if self.export is not None and self.map is False:
            raise InputError("export needs a map; leave out --no-map")
        for name in _FOR_RECORDINGS:
            if self.is_live and getattr(self, name):
                raise InputError(f"{name} is for a recording, and the input is a live camera")

    def _check_values(self) -> None:
        parse_slice(self.frames)
        require_choice("mode", self.mode, Modes)
        require("max_side", self.max_side, "at least 64 pixels", lambda n: n >= 64)
        require("seed", self.seed, "0 or more", lambda n: n >= 0)
        if self.scale is not None:
            require_choice("scale", self.scale, ScaleName)
        if self.export is not None:
            require_choice("export", self.export, ExportFormat)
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
        if self.intrinsics is not None and not _are_intrinsics(self.intrinsics):
            raise InputError(
                f"intrinsics must be FX,FY,CX,CY in pixels, with positive FX and FY; got {self.intrinsics}"
            )


def parse_slice(text: str) -> slice:
    """The slice that the setting `frames` stands for."""
    try:
        parts = [int(part) if part.strip() else None for part in text.split(":")]
    except ValueError:
        parts = []
    if len(parts) not in (2, 3) or parts[2:] == [0]:
        raise InputError(f"frames must be a slice A:B or A:B:STEP, such as 0:200 or ::2; got {text!r}")
    return slice(*parts)


def _are_intrinsics(values: tuple[float, ...]) -> bool:
    return len(values) == 4 and all(map(isfinite, values)) and min(values[:2]) > 0
