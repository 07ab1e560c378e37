"""A camera's intrinsics and lens."""

from dataclasses import dataclass, replace
from math import radians, tan
from typing import Literal, Self

import numpy as np

from vo_app.arrays import Array
from vo_app.errors import InputError

Lens = Literal["pinhole", "radtan", "fisheye", "thin_prism_fisheye", "rad_tan_thin_prism_fisheye"]
Size = tuple[int, int]
"""Width and height in pixels."""


@dataclass(frozen=True)
class Camera:
    """Intrinsics in OpenCV's convention: the centre of the top left pixel is (0, 0)."""

    fx: float
    fy: float
    cx: float
    cy: float
    lens: Lens = "pinhole"
    distortion: tuple[float, ...] = ()
    """In OpenCV's order. radtan: k1 k2 p1 p2 [k3 [k4 k5 k6]]. fisheye (equidistant): k1 k2 k3 k4.
    The thin-prism fisheyes are COLMAP's, in its order."""
    size: Size | None = None
    """The image size that the intrinsics are for, where it is known."""

    @classmethod
    def centred(cls, focal_px: float, size: Size) -> Self:
        """A pinhole with square pixels and the principal point in the middle."""
        return cls(focal_px, focal_px, (size[0] - 1) / 2, (size[1] - 1) / 2, size=size)

    @classmethod
    def from_fov(cls, horizontal_deg: float, size: Size) -> Self:
        return cls.centred(size[0] / 2 / tan(radians(horizontal_deg) / 2), size)

    @property
    def K(self) -> Array:
        return np.array([[self.fx, 0.0, self.cx], [0.0, self.fy, self.cy], [0.0, 0.0, 1.0]])

    def resized(self, size: Size) -> Self:
        """The camera of the same pictures resampled to `size`. An unknown size is taken to be `size`."""
        if self.size in (None, size):
            return replace(self, size=size)
        assert self.size is not None
        sx, sy = size[0] / self.size[0], size[1] / self.size[1]
        cx, cy = (self.cx + 0.5) * sx - 0.5, (self.cy + 0.5) * sy - 0.5
        return replace(self, fx=self.fx * sx, fy=self.fy * sy, cx=cx, cy=cy, size=size)

    def turned(self, quarters: int) -> Self:
        """The camera of the same pictures turned clockwise."""
        if quarters % 4 == 0:
            return self
        if self.size is None or "prism" in self.lens:
            raise InputError(
                f"A {self.lens} calibration cannot be turned to suit a photo. Remove its EXIF orientation."
            )
        k, (width, height) = self.distortion, self.size
        distortion = (*k[:2], k[3], -k[2], *k[4:]) if self.lens == "radtan" else k
        once = replace(self, fx=self.fy, fy=self.fx, cx=height - 1 - self.cy, cy=self.cx, size=(height, width))
        return replace(once, distortion=distortion).turned(quarters - 1)

    def rays(self, pixels: Array) -> Array:
        """(n, 2) undistorted pixels as (n, 3) rays with z = 1."""
        rays = np.ones((len(pixels), 3))
        rays[:, 0] = (pixels[:, 0] - self.cx) / self.fx
        rays[:, 1] = (pixels[:, 1] - self.cy) / self.fy
        return rays
