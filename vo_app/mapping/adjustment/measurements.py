"""What sensors other than the camera contribute to the global adjustment."""

from dataclasses import dataclass, field
from typing import Protocol

from vo_app.atlas.records import Keyframes
from vo_app.optimisation.factors.base import Factors
from vo_app.sensors.gps import GpsTrack


class Sensor(Protocol):
    """A log of measurements, on the frames' clock and in the first camera's frame."""

    def factors(self, keyframes: Keyframes) -> Factors:
        """The measurements as factors on these keyframes, which they name by their ids."""


@dataclass
class Measurements:
    """Any number of sensors count together, and beside the step lengths."""

    sensors: list[Sensor] = field(default_factory=list)
    gps: GpsTrack | None = None
    """Its fixes are in the earth's frame, so the atlas is aligned to them before they become factors."""
