"""A camera's intrinsics and lens."""

from dataclasses import dataclass, replace
from math import radians, tan
from typing import Literal, Self

import numpy as np

from vo_app.arrays import Array
from vo_app.errors import InputError, require_choice

Lens = Literal["pinhole", "radtan", "fisheye", "thin_prism_fisheye", "rad_tan_thin_prism_fisheye"]
Size = tuple[int, int]
"""Width and height in pixels."""

_COEFFICIENT_COUNTS = {
    "radtan": (4, 5, 8, 12, 14),
    "fisheye": (4,),
    "thin_prism_fisheye": (8,),
    "rad_tan_thin_prism_fisheye": (12,),
}
"""The numbers of distortion coefficients that each lens can have."""


@dataclass(frozen=True)
class Camera:
    """Intrinsics in OpenCV's convention: the centre of the top left pixel is (0, 0)."""

    fx: float
    fy: float
    cx: float
    cy: float
    lens: Lens = "pinhole"
    """A pinhole that is given a distortion becomes `radtan`, as in OpenCV."""
    distortion: tuple[float, ...] = ()
    """For radtan: k1 k2 p1 p2 [k3 [k4 k5 k6]]. For fisheye (equidistant): k1 k2 k3 k4. Both are OpenCV's.

    The thin-prism fisheyes are COLMAP's, in its order. Coefficients that are left off the end are zero.
    """
    size: Size | None = None
    """The image size that the intrinsics are for, where it is known."""

    def __post_init__(self) -> None:
        require_choice("lens", self.lens, Lens)
        distortion = _as_coefficients(self.distortion)
        lens = "radtan" if self.lens == "pinhole" and any(distortion) else self.lens
        object.__setattr__(self, "lens", lens)
        object.__setattr__(self, "distortion", distortion if lens == "pinhole" else _padded(lens, distortion))

    @classmethod
    def centred(cls, focal_px: float, size: Size) -> Self:
        """A pinhole with square pixels and the principal point in the middle."""
        return cls(focal_px, focal_px, (size[0] - 1) / 2, (size[1] - 1) / 2, size=size)

    @classmethod
    def from_fov(cls, horizontal_deg: float, size: Size) -> Self:
        """A centred pinhole with this horizontal angle of view."""
        return cls.centred(size[0] / 2 / tan(radians(horizontal_deg) / 2), size)

    @property
    def K(self) -> Array:
        """The 3x3 intrinsic matrix."""
        return np.array([[self.fx, 0.0, self.cx], [0.0, self.fy, self.cy], [0.0, 0.0, 1.0]])

    def resized(self, size: Size) -> Self:
        """The camera of the same pictures resampled to `size`. An unknown size is taken to be `size`."""
        if self.size is None or self.size == size:
            return replace(self, size=size)
        scale_x = size[0] / self.size[0]
        scale_y = size[1] / self.size[1]
        cx = (self.cx + 0.5) * scale_x - 0.5
        cy = (self.cy + 0.5) * scale_y - 0.5
        return replace(self, fx=self.fx * scale_x, fy=self.fy * scale_y, cx=cx, cy=cy, size=size)

    def turned(self, quarters: int) -> Self:
        """The camera of the same pictures turned clockwise by so many quarter turns."""
        if quarters % 4 == 0:
            return self
        if self.size is None or "prism" in self.lens:
            raise InputError(
                f"A {self.lens} calibration cannot be turned to suit a photo. Remove its EXIF orientation."
            )
        width, height = self.size
        distortion = self.distortion
        if self.lens == "radtan":
            k1, k2, p1, p2, *rest = distortion
            distortion = (k1, k2, p2, -p1, *rest)
        once = replace(self, fx=self.fy, fy=self.fx, cx=height - 1 - self.cy, cy=self.cx, size=(height, width))
        return replace(once, distortion=distortion).turned(quarters - 1)

    def rays(self, pixels: Array) -> Array:
        """(n, 2) undistorted pixels as (n, 3) rays with z = 1."""
        rays = np.ones((len(pixels), 3))
        rays[:, 0] = (pixels[:, 0] - self.cx) / self.fx
        rays[:, 1] = (pixels[:, 1] - self.cy) / self.fy
        return rays


def likely_size(camera: Camera) -> tuple[float, float]:
    """The camera's size, or else the one that has the principal point in its middle."""
    return camera.size or (2.0 * camera.cx + 1.0, 2.0 * camera.cy + 1.0)


def without_lens(camera: Camera) -> Camera:
    """The pinhole with the same K."""
    return replace(camera, lens="pinhole", distortion=())


def _as_coefficients(distortion: object) -> tuple[float, ...]:
    """From any sequence or array of numbers, such as OpenCV's row; None stands for none."""
    try:
        values = np.asarray(() if distortion is None else distortion, float).ravel()
    except (TypeError, ValueError) as error:
        raise InputError(f"distortion must be a sequence of numbers; got {distortion!r}") from error
    if not np.isfinite(values).all():
        raise InputError(f"distortion must not hold NaN or infinity; got {distortion!r}")
    return tuple(values.tolist())


def _padded(lens: str, distortion: tuple[float, ...]) -> tuple[float, ...]:
    counts = _COEFFICIENT_COUNTS[lens]
    if len(distortion) > counts[-1]:
        raise InputError(f"a {lens} lens has at most {counts[-1]} distortion coefficients; got {len(distortion)}")
    count = next(count for count in counts if count >= len(distortion))
    return distortion + (0.0,) * (count - len(distortion))
