"""What a photo's or a video's metadata says of the camera: too little to be a calibration, but a place to start."""

from math import atan, degrees, hypot, radians, tan
from typing import NamedTuple

from vo_app.geometry.camera import Camera, Size

_FULL_FRAME_DIAGONAL_MM = hypot(36.0, 24.0)


class Hint(NamedTuple):
    diagonal_deg: float
    is_fisheye: bool
    origin: str

    @classmethod
    def from_35mm(cls, focal_mm: float, origin: str) -> "Hint | None":
        if not 5.0 < focal_mm < 2000.0:
            return None
        return cls(2.0 * degrees(atan(_FULL_FRAME_DIAGONAL_MM / 2.0 / focal_mm)), False, origin)

    def camera(self, size: Size) -> Camera:
        radius, angle = hypot(*size) / 2.0, radians(self.diagonal_deg) / 2.0
        if not self.is_fisheye:
            return Camera.centred(radius / tan(angle), size)
        return Camera(radius / angle, radius / angle, (size[0] - 1) / 2, (size[1] - 1) / 2, "fisheye", (0.0,) * 4, size)
