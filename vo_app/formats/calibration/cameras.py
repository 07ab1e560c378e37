"""Making a checked Camera from a file's numbers, and fitting it to the frames."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from vo_app.errors import InputError
from vo_app.formats.files import File
from vo_app.formats.text import quoted
from vo_app.geometry.camera import Camera, Lens, Size

_COEFFICIENT_COUNTS = {
    "pinhole": (0,),
    "radtan": (4, 5, 8),
    "fisheye": (4,),
    "thin_prism_fisheye": (8,),
    "rad_tan_thin_prism_fisheye": (12,),
}
_LARGEST_SHARE, _LARGEST_TANGENTIAL = 3.0, 10.0
_MAX_SKEW = 0.005
"""As a share of the focal length. Calibrations that estimate a skew find about a tenth of this."""
_ROUNDING_PX = 2.0
"""Resizers round a frame's height, and video encoders round it to an even number."""
_OFF_CENTRE = 0.15
"""As a share of the image. A lens's axis is within a few percent of the middle unless frames were cropped."""


class Calibration(NamedTuple):
    camera: Camera
    origin: str
    """Where it comes from, in words."""
    notes: tuple[str, ...] = ()


def make_camera(
    source: object, intrinsics: Sequence[float], lens: Lens, distortion: Sequence[float], size: Sequence[float]
) -> Camera:
    """From fx, fy, cx, cy, OpenCV's coefficients, and width and height or nothing."""
    if len(intrinsics) != 4 or min(intrinsics[:2]) <= 0:
        raise InputError(f"{source}: the intrinsics should be fx, fy, cx and cy, with positive focal lengths.")
    if max(intrinsics) <= _LARGEST_SHARE:
        raise InputError(f"{source}: the intrinsics seem to be shares of the image's size. Give them in pixels.")
    if size and (len(size) != 2 or any(side < 1 or side % 1 for side in size)):
        raise InputError(f"{source}: the image size should be a width and a height in whole pixels.")
    if lens == "radtan" and not any(distortion):
        lens, distortion = "pinhole", ()
    if lens == "radtan" and max(map(abs, distortion[2:4]), default=0.0) > _LARGEST_TANGENTIAL:
        raise InputError(f"{source}: no lens has such tangential terms. The coefficients should be k1 k2 p1 p2 k3.")
    counts = _COEFFICIENT_COUNTS[lens]
    if any(distortion[counts[-1] :]):
        raise unusable_lens(source, f"{lens} with {len(distortion)} coefficients")
    count = next((count for count in counts if count >= len(distortion)), counts[-1])
    fx, fy, cx, cy = intrinsics
    coefficients = (*distortion, *[0.0] * count)[:count]
    return Camera(fx, fy, cx, cy, lens, coefficients, (int(size[0]), int(size[1])) if size else None)


def intrinsics_of(source: object, matrix: Sequence[float], notes: list[str]) -> list[float]:
    """fx, fy, cx and cy of a 3x3 camera matrix or a rectified 3x4 projection matrix, given row by row."""
    if len(matrix) in (9, 12):
        width = len(matrix) // 3
        (fx, skew, cx), (below, fy, cy), bottom = (matrix[row * width :][:3] for row in range(3))
        if below == 0 and list(bottom) == [0, 0, 1] and fx > 1 and abs(skew) <= _MAX_SKEW * fx:
            notes.extend(
                [f"{source}: its skew of {skew:g} px is too small to matter, and is left out."] if skew else []
            )
            return [fx, fy, cx, cy]
    raise InputError(f"{source}: this is no camera matrix. Row by row it should read fx 0 cx, 0 fy cy, 0 0 1.")


def unusable_lens(source: object, model: str) -> InputError:
    return InputError(
        f"{source}: the lens model {quoted(model)} cannot be used. Calibrate as pinhole, "
        "radial-tangential (up to 8 coefficients) or equidistant fisheye, or undistort the frames."
    )


def is_centred(principal_point: Sequence[float], size: Sequence[float]) -> bool:
    return all(abs(at - side / 2) <= _OFF_CENTRE * side for at, side in zip(principal_point, size, strict=True))


def fitted(calibration: Calibration, size: Size, source: File | str) -> Calibration:
    camera, note = fit_to_frames(calibration.camera, size, source)
    return Calibration(camera, calibration.origin, (*calibration.notes, *filter(None, [note])))


def fit_to_frames(camera: Camera, size: Size, source: File | str = "The calibration") -> tuple[Camera, str | None]:
    """The camera for frames of this size, and a note if that took an assumption."""
    if camera.size is None:
        return replace(camera, size=size), _check_principal_point(camera, size, source)
    if camera.size == size:
        return camera, None
    mismatch = f"{source} is for {camera.size[0]}x{camera.size[1]}, but the frames are {size[0]}x{size[1]}"
    small, large = sorted([camera.size, size])
    if abs(large[1] * small[0] / large[0] - small[1]) <= _ROUNDING_PX:
        return camera.resized(size), f"{mismatch}; it was rescaled to them."
    cause = "turned by 90 degrees" if camera.size == size[::-1] else "of another shape, so cropped or stretched"
    raise InputError(f"{mismatch}: they are {cause}. Calibrate at the frames' size.")


def _check_principal_point(camera: Camera, size: Size, source: File | str) -> str | None:
    """With no stated size, only the principal point can show that the frames were resized."""
    if is_centred((camera.cx, camera.cy), size):
        return None
    offsets = (camera.cx / size[0] - 0.5, camera.cy / size[1] - 0.5)
    finding = (
        f"{source} states no image size, and its principal point ({camera.cx:.0f}, {camera.cy:.0f}) "
        f"is far from the middle of the {size[0]}x{size[1]} frames"
    )
    if min(offsets) > _OFF_CENTRE or max(offsets) < -_OFF_CENTRE or max(map(abs, offsets)) > 0.5:
        raise InputError(
            f"{finding}: it seems to be for about {2 * camera.cx:.0f}x{2 * camera.cy:.0f}. "
            "Scale its intrinsics to the frames, or add image_width and image_height to a YAML file."
        )
    return f"{finding}; they are taken to be cropped."
