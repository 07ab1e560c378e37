"""Making a checked Camera from a file's numbers, and fitting it to the frames."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from vo_app.errors import InputError
from vo_app.formats.reading.files import File
from vo_app.formats.reading.text import quoted
from vo_app.geometry.camera import Camera, Lens, Size

_COEFFICIENT_COUNTS = {
    "pinhole": (0,),
    "radtan": (4, 5, 8),
    "fisheye": (4,),
    "thin_prism_fisheye": (8,),
    "rad_tan_thin_prism_fisheye": (12,),
}
"""The numbers of distortion coefficients that each lens may have, in rising order."""
_MAX_NORMALISED_INTRINSIC = 3.0
"""If no intrinsic is larger than this, they are shares of the image's size and not pixels."""
_MAX_TANGENTIAL = 10.0
"""No lens has a larger p1 or p2 than this."""
_MAX_SKEW = 0.005
"""The largest skew that is ignored, as a share of the focal length. Estimated skews are about a tenth of this."""
_ROUNDING_PX = 2.0
"""How far a resized frame's height may be from the exact one: resizers round it, and video encoders make it even."""
_MAX_OFF_CENTRE = 0.15
"""How far a centred principal point may be from the middle, as a share of the image.

A lens's axis is within a few percent of the middle unless the frames were cropped.
"""


class Calibration(NamedTuple):
    """A camera, with what the user should be told about it."""

    camera: Camera
    origin: str
    """Where the camera comes from, in words."""
    notes: tuple[str, ...] = ()
    """What had to be assumed, as sentences."""


def make_camera(
    source: object, intrinsics: Sequence[float], lens: Lens, distortion: Sequence[float], size: Sequence[float]
) -> Camera:
    """Make a checked camera. `source` is for messages.

    `intrinsics` are fx, fy, cx and cy, `distortion` is in OpenCV's order, and `size` is width and height or empty.
    """
    if len(intrinsics) != 4 or min(intrinsics[:2]) <= 0:
        raise InputError(f"{source}: the intrinsics should be fx, fy, cx and cy, with positive focal lengths.")
    if max(intrinsics) <= _MAX_NORMALISED_INTRINSIC:
        raise InputError(f"{source}: the intrinsics seem to be shares of the image's size. Give them in pixels.")
    if size and (len(size) != 2 or any(side < 1 or side % 1 for side in size)):
        raise InputError(f"{source}: the image size should be a width and a height in whole pixels.")
    if lens == "radtan" and not any(distortion):
        lens = "pinhole"
        distortion = ()
    coefficients = _checked_coefficients(source, lens, distortion)
    whole_size = (int(size[0]), int(size[1])) if size else None
    fx, fy, cx, cy = intrinsics
    return Camera(fx, fy, cx, cy, lens, coefficients, whole_size)


def _checked_coefficients(source: object, lens: Lens, distortion: Sequence[float]) -> tuple[float, ...]:
    """Return the coefficients in a number that the lens allows, by adding or dropping zeros at the end."""
    if lens == "radtan" and any(abs(term) > _MAX_TANGENTIAL for term in distortion[2:4]):
        raise InputError(f"{source}: no lens has such tangential terms. The coefficients should be k1 k2 p1 p2 k3.")
    counts = _COEFFICIENT_COUNTS[lens]
    most = counts[-1]
    if any(distortion[most:]):
        raise unusable_lens(source, f"{lens} with {len(distortion)} coefficients")
    count = min((count for count in counts if count >= len(distortion)), default=most)
    return zero_padded(distortion, count)


def zero_padded(coefficients: Sequence[float], count: int) -> tuple[float, ...]:
    """Return the first `count` coefficients, with zeros for those that are missing."""
    zeros = [0.0] * (count - len(coefficients))
    return (*coefficients[:count], *zeros)


def intrinsics_of(source: object, matrix: Sequence[float], notes: list[str]) -> list[float]:
    """Return fx, fy, cx and cy of a 3x3 camera matrix or a rectified 3x4 projection matrix, given row by row."""
    if len(matrix) in (9, 12):
        width = len(matrix) // 3
        fx, skew, cx = matrix[:3]
        below_fx, fy, cy = matrix[width : width + 3]
        bottom_row = list(matrix[2 * width : 2 * width + 3])
        if below_fx == 0 and bottom_row == [0, 0, 1] and fx > 1 and abs(skew) <= _MAX_SKEW * fx:
            if skew:
                notes.append(f"{source}: its skew of {skew:g} px is too small to matter, and is left out.")
            return [fx, fy, cx, cy]
    raise InputError(f"{source}: this is no camera matrix. Row by row it should read fx 0 cx, 0 fy cy, 0 0 1.")


def unusable_lens(source: object, model: str) -> InputError:
    """Make the error for a lens model that is not supported."""
    return InputError(
        f"{source}: the lens model {quoted(model)} cannot be used. Calibrate as pinhole, "
        "radial-tangential (up to 8 coefficients) or equidistant fisheye, or undistort the frames."
    )


def is_centred(principal_point: Sequence[float], size: Sequence[float]) -> bool:
    """Whether (cx, cy) is near the middle of an image of this width and height."""
    return all(
        abs(coordinate - side / 2) <= _MAX_OFF_CENTRE * side
        for coordinate, side in zip(principal_point, size, strict=True)
    )


def fitted(calibration: Calibration, size: Size, source: File | str) -> Calibration:
    """Return the calibration for frames of this size, with a further note if that took an assumption."""
    camera, note = fit_to_frames(calibration.camera, size, source)
    notes = list(calibration.notes)
    if note:
        notes.append(note)
    return Calibration(camera, calibration.origin, tuple(notes))


def fit_to_frames(camera: Camera, size: Size, source: File | str = "The calibration") -> tuple[Camera, str | None]:
    """Return the camera for frames of this size, and a note if that took an assumption."""
    if camera.size is None:
        return replace(camera, size=size), _check_principal_point(camera, size, source)
    if camera.size == size:
        return camera, None
    mismatch = f"{source} is for {camera.size[0]}x{camera.size[1]}, but the frames are {size[0]}x{size[1]}"
    if _have_same_shape(camera.size, size):
        return camera.resized(size), f"{mismatch}; it was rescaled to them."
    cause = "turned by 90 degrees" if camera.size == size[::-1] else "of another shape, so cropped or stretched"
    raise InputError(f"{mismatch}: they are {cause}. Calibrate at the frames' size.")


def _have_same_shape(first: Size, second: Size) -> bool:
    """Whether two sizes have the same aspect ratio, up to rounding."""
    small_width, small_height = min(first, second)
    large_width, large_height = max(first, second)
    scaled_height = large_height * small_width / large_width
    return abs(scaled_height - small_height) <= _ROUNDING_PX


def _check_principal_point(camera: Camera, size: Size, source: File | str) -> str | None:
    """Refuse frames that seem resized, and return a note for those that seem cropped.

    With no stated size, only the principal point can show either.
    """
    if is_centred((camera.cx, camera.cy), size):
        return None
    finding = (
        f"{source} states no image size, and its principal point ({camera.cx:.0f}, {camera.cy:.0f}) "
        f"is far from the middle of the {size[0]}x{size[1]} frames"
    )
    offsets = (camera.cx / size[0] - 0.5, camera.cy / size[1] - 0.5)
    is_off_on_both_axes = min(offsets) > _MAX_OFF_CENTRE or max(offsets) < -_MAX_OFF_CENTRE
    is_outside_the_frame = max(map(abs, offsets)) > 0.5
    if is_off_on_both_axes or is_outside_the_frame:
        raise InputError(
            f"{finding}: it seems to be for about {2 * camera.cx:.0f}x{2 * camera.cy:.0f}. "
            "Scale its intrinsics to the frames, or add image_width and image_height to a YAML file."
        )
    return f"{finding}; they are taken to be cropped."
