"""What a photo's or a video's metadata says of the camera: too little to be a calibration, but a place to start."""

from math import atan, degrees, hypot, radians, tan
from typing import NamedTuple

from vo_app.geometry.camera import Camera, Size

FULL_FRAME_DIAGONAL_MM = hypot(36.0, 24.0)
"""The diagonal of a frame of 35 mm film."""


class Hint(NamedTuple):
    """A camera's rough field of view, from metadata."""

    diagonal_deg: float
    is_fisheye: bool
    origin: str
    """Where the hint comes from, in words."""

    @classmethod
    def from_35mm(cls, focal_mm: float, origin: str) -> "Hint | None":
        """Make a hint from a 35 mm equivalent focal length, or None if that is implausible."""
        if not 5.0 < focal_mm < 2000.0:
            return None
        half_angle_rad = atan(FULL_FRAME_DIAGONAL_MM / 2.0 / focal_mm)
        return cls(2.0 * degrees(half_angle_rad), False, origin)

    def camera(self, size: Size) -> Camera:
        """Return a centred pinhole or equidistant fisheye with this field of view, for frames of this size."""
        half_diagonal_px = hypot(*size) / 2.0
        half_angle_rad = radians(self.diagonal_deg) / 2.0
        if not self.is_fisheye:
            return Camera.centred(half_diagonal_px / tan(half_angle_rad), size)
        focal_px = half_diagonal_px / half_angle_rad
        width, height = size
        return Camera(focal_px, focal_px, (width - 1) / 2, (height - 1) / 2, "fisheye", (0.0,) * 4, size)
