"""Whether a field that no dialect has read may be a part of the lens, or the image's size."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from vo_app.errors import InputError
from vo_app.formats.calibration.cameras import is_centred
from vo_app.formats.text import is_number, parse_number, quoted
from vo_app.geometry.camera import Camera

_LIKE_DISTORTION = re.compile(
    r".*(disto|coef|radial|tangential|fisheye|barrel|kappa).*|(cam|lens|rad|tan)?dist(vec.*|param.*|mat.*)?|"
    r"(cam)?(d0?|[kps]\d|kc|xi|omega|skew)|dleft|k1k2.*|lensparam.*"
)
_NO_PART_OF_THE_LENS = re.compile(r"zero|fix|assume|flag|err|std|uncert|limit|show|use|right|cam(era)?[1-9]|[a-z]{2}2$")
_LIKE_A_SIZE = re.compile(
    r"((im|img|image|frame|video|calib|input|pixel)s?|cam(era)?(?!h))?"
    r"(width|height|[wh]|wh|hw|cols|rows|size|shape|res|resolution|dim|dimensions?)([xy]|wh|hw|px|pixels?)?"
)
_OF_ANOTHER_KIND = re.compile(r"err|std|noise|bias|rot|quat|orient|colou?r|vec|right|cam(era)?[1-9]|^leftd$|^d2$")
_LIKELY_COUNTS, _LIKELY_FIRST, _LIKELY_TANGENTIAL = (4, 5, 8, 12, 14), 2.0, 0.1
"""How many numbers pass for distortion coefficients, and how large k1, p1 and p2 may then be."""


def check_leftover(source: object, written: str, name: str, values: list[Any], camera: Camera) -> Iterator[str]:
    """It is refused if its name says so, and noted if only its numbers do. `name` is `written` made plain."""
    numbers = _numbers(values)
    if not (set(numbers) - {0.0, *camera.distortion} or any(value is True for value in values[:1])):
        return
    if _LIKE_DISTORTION.fullmatch(name) and not _NO_PART_OF_THE_LENS.search(name):
        raise InputError(
            f"{source}: {quoted(written)} looks like a part of the lens, but is not understood here. Give "
            "distortion_coefficients in OpenCV's order with a distortion_model, or delete it if it is none."
        )
    if camera.size is None and _LIKE_A_SIZE.fullmatch(name):
        raise InputError(
            f"{source}: {quoted(written)} looks like the image size, but is not understood here. "
            "Write image_width and image_height."
        )
    if not any(camera.distortion) and _like_coefficients(numbers) and not _OF_ANOTHER_KIND.search(name):
        yield f"{source}: {quoted(written)} is not used. If it is the distortion, name it distortion_coefficients."
    if camera.size is None and len(numbers) == 2 and is_centred((camera.cx, camera.cy), sorted(numbers, reverse=True)):
        yield f"{source}: {quoted(written)} is not used. If it is the image size, name it resolution."


def _numbers(values: list[Any]) -> list[float]:
    """Also those of a text such as `752x480` or `[0.1, 0.2]`."""
    cells = ([str(value)] if is_number(str(value)) else re.findall(r"[^\s,;x()\[\]]+", str(value)) for value in values)
    return [parse_number(cell) for group in cells if all(map(is_number, group)) for cell in group]


def _like_coefficients(numbers: list[float]) -> bool:
    if len(numbers) not in _LIKELY_COUNTS or not numbers[0] % 1 or abs(np.linalg.norm(numbers) - 1.0) < 1e-3:
        return False
    return abs(numbers[0]) < _LIKELY_FIRST and max(map(abs, numbers[2:4])) < _LIKELY_TANGENTIAL
