"""DSO's camera.txt. Its four lines are the lens, the size, how to rectify, and the size after that."""

from itertools import dropwhile

from vo_app.formats.calibration.common.cameras import make_camera, unusable_lens
from vo_app.formats.calibration.common.fields import plain
from vo_app.formats.calibration.common.sheet import Cameras, Sheet
from vo_app.formats.reading.text import Row, is_number
from vo_app.geometry.camera import Camera, Lens

_MODELS: dict[str, Lens] = {
    "radtan": "radtan",
    "equidistant": "fisheye",
    "kannalabrandt": "fisheye",
    "pinhole": "pinhole",
}
"""Our lens for each of DSO's models that is supported."""
_LENS_ROW_WIDTHS = (5, 6, 8, 9)
"""The cells that the first line may have: five or eight numbers, with or without the model's name before them."""


def read(sheet: Sheet) -> Cameras | None:
    """Read the raw camera and any rectified one, or return None if the file is not DSO's."""
    rows = list(dropwhile(lambda row: not row.is_data, sheet.rows))
    if sheet.has_lists or len(rows) < 2:
        return None
    lens_row, size_row = rows[:2]
    if len(lens_row.cells) not in _LENS_ROW_WIDTHS or len(size_row.cells) != 2:
        return None
    raw = _raw_camera(lens_row, size_row)

    states_rectified_camera = len(rows) >= 4 and len(rows[2].cells) == 5
    if not states_rectified_camera:
        return Cameras(raw)
    size = rows[3].numbers()
    intrinsics = _intrinsics_in_pixels(rows[2].numbers(), size)
    return Cameras(raw, make_camera(sheet.path, intrinsics, "pinhole", (), size))


def _raw_camera(lens_row: Row, size_row: Row) -> Camera:
    if is_number(lens_row.cells[0]):
        values = lens_row.numbers()
        model = "RadTan" if len(values) == 8 else "FOV"
    else:
        values = lens_row.numbers(1)
        model = lens_row.cells[0]
    size = size_row.numbers()
    distortion = values[4:]
    if plain(model) not in _MODELS and any(distortion):
        raise unusable_lens(lens_row.path, model)
    lens = _MODELS.get(plain(model), "pinhole")
    return make_camera(lens_row.path, _intrinsics_in_pixels(values, size), lens, distortion, size)


def _intrinsics_in_pixels(values: list[float], size: list[float]) -> list[float]:
    """Return fx, fy, cx and cy. A principal point under 1 marks shares of the size, from the picture's corner."""
    fx, fy, cx, cy = values[:4]
    if max(cx, cy) >= 1.0 or len(size) != 2:
        return [fx, fy, cx, cy]
    width, height = size
    return [fx * width, fy * height, cx * width - 0.5, cy * height - 0.5]
