"""Whether a field that no dialect has read may be a part of the lens, or the image's size."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from vo_app.errors import InputError
from vo_app.formats.calibration.common.cameras import is_centred
from vo_app.formats.reading.text import is_number, parse_number, quoted
from vo_app.geometry.camera import Camera

_LIKE_DISTORTION = re.compile(
    r".*(disto|coef|radial|tangential|fisheye|barrel|kappa).*|(cam|lens|rad|tan)?dist(vec.*|param.*|mat.*)?|"
    r"(cam)?(d0?|[kps]\d|kc|xi|omega|skew)|dleft|k1k2.*|lensparam.*"
)
"""A field's name that suggests distortion."""
_NO_PART_OF_THE_LENS = re.compile(r"zero|fix|assume|flag|err|std|uncert|limit|show|use|right|cam(era)?[1-9]|[a-z]{2}2$")
"""A part of a name that marks a calibrator's option, an uncertainty or another camera."""
_LIKE_A_SIZE = re.compile(
    r"((im|img|image|frame|video|calib|input|pixel)s?|cam(era)?(?!h))?"
    r"(width|height|[wh]|wh|hw|cols|rows|size|shape|res|resolution|dim|dimensions?)([xy]|wh|hw|px|pixels?)?"
)
"""A field's name that suggests the image's size."""
_OF_ANOTHER_KIND = re.compile(r"err|std|noise|bias|rot|quat|orient|colou?r|vec|right|cam(era)?[1-9]|^leftd$|^d2$")
"""A part of a name which shows that numbers are not this camera's distortion, however much they look like it."""
_LIKELY_COUNTS = (4, 5, 8, 12, 14)
"""The lengths of a list of numbers that may pass for distortion coefficients."""
_MAX_LIKELY_K1 = 2.0
"""Numbers pass for distortion coefficients only if the size of the first, k1, is below this."""
_MAX_LIKELY_TANGENTIAL = 0.1
"""Numbers pass for distortion coefficients only if the sizes of the third and fourth, p1 and p2, are below this."""


def check_leftover(source: object, written_name: str, name: str, values: list[Any], camera: Camera) -> Iterator[str]:
    """Refuse an unread field whose name suggests the lens or the size, and yield notes if only its numbers do.

    `name` is `written_name` made plain, and `values` are the field's flattened values.
    """
    numbers = _numbers_in(values)
    has_new_numbers = bool(set(numbers) - {0.0, *camera.distortion})
    is_switched_on = bool(values) and values[0] is True
    if not has_new_numbers and not is_switched_on:
        return

    field = f"{source}: {quoted(written_name)}"
    if _LIKE_DISTORTION.fullmatch(name) and not _NO_PART_OF_THE_LENS.search(name):
        raise InputError(
            f"{field} looks like a part of the lens, but is not understood here. Give "
            "distortion_coefficients in OpenCV's order with a distortion_model, or delete it if it is none."
        )
    if camera.size is None and _LIKE_A_SIZE.fullmatch(name):
        raise InputError(
            f"{field} looks like the image size, but is not understood here. Write image_width and image_height."
        )
    if not any(camera.distortion) and _look_like_coefficients(numbers) and not _OF_ANOTHER_KIND.search(name):
        yield f"{field} is not used. If it is the distortion, name it distortion_coefficients."
    if camera.size is None and _look_like_a_size(numbers, camera):
        yield f"{field} is not used. If it is the image size, name it resolution."


def _numbers_in(values: list[Any]) -> list[float]:
    """Return the numbers among the values, and those of texts such as `752x480` or `[0.1, 0.2]`."""
    numbers: list[float] = []
    for text in map(str, values):
        cells = [text] if is_number(text) else re.findall(r"[^\s,;x()\[\]]+", text)
        if all(map(is_number, cells)):
            numbers.extend(map(parse_number, cells))
    return numbers


def _look_like_coefficients(numbers: list[float]) -> bool:
    if len(numbers) not in _LIKELY_COUNTS:
        return False
    k1, _, p1, p2 = numbers[:4]
    is_unit_vector = abs(np.linalg.norm(numbers) - 1.0) < 1e-3
    if k1.is_integer() or is_unit_vector:
        return False
    return abs(k1) < _MAX_LIKELY_K1 and max(abs(p1), abs(p2)) < _MAX_LIKELY_TANGENTIAL


def _look_like_a_size(numbers: list[float], camera: Camera) -> bool:
    """Whether the numbers are the two sides of a landscape image that has the principal point near its middle."""
    return len(numbers) == 2 and is_centred((camera.cx, camera.cy), sorted(numbers, reverse=True))
