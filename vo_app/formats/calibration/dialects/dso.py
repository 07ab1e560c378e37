"""DSO's camera.txt: the lens, the size, how to rectify, and the size after that."""

from itertools import dropwhile

from vo_app.formats.calibration.cameras import make_camera, unusable_lens
from vo_app.formats.calibration.fields import plain
from vo_app.formats.calibration.sheet import Cameras, Sheet
from vo_app.formats.text import is_number
from vo_app.geometry.camera import Lens

_MODELS: dict[str, Lens] = {
    "radtan": "radtan",
    "equidistant": "fisheye",
    "kannalabrandt": "fisheye",
    "pinhole": "pinhole",
}


def read(sheet: Sheet) -> Cameras | None:
    rows = list(dropwhile(lambda row: not row.is_data, sheet.rows))
    if sheet.has_lists or len(rows) < 2 or len(rows[0].cells) not in (5, 6, 8, 9) or len(rows[1].cells) != 2:
        return None
    named = not is_number(rows[0].cells[0])
    values, size = rows[0].numbers(int(named)), rows[1].numbers()
    model = rows[0].cells[0] if named else "RadTan" if len(values) == 8 else "FOV"
    if (lens := _MODELS.get(plain(model), None if any(values[4:]) else "pinhole")) is None:
        raise unusable_lens(sheet.path, model)
    raw = make_camera(sheet.path, _in_pixels(values, size), lens, values[4:], size)
    if len(rows) < 4 or len(rows[2].cells) != 5:
        return Cameras(raw)
    size = rows[3].numbers()
    return Cameras(raw, make_camera(sheet.path, _in_pixels(rows[2].numbers(), size), "pinhole", (), size))


def _in_pixels(values: list[float], size: list[float]) -> list[float]:
    """A principal point under 1 marks shares of the size, counted from the picture's corner."""
    if max(values[2:4]) >= 1.0 or len(size) != 2:
        return values[:4]
    return [values[0] * size[0], values[1] * size[1], values[2] * size[0] - 0.5, values[3] * size[1] - 0.5]
