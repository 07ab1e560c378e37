"""Files of bare numbers, as `numpy.savetxt` writes them."""

from vo_app.formats.calibration.cameras import intrinsics_of, make_camera
from vo_app.formats.calibration.sheet import Cameras, Sheet


def read_dpvo(sheet: Sheet) -> Cameras | None:
    """As DPVO and DROID-SLAM have it: fx fy cx cy and OpenCV's coefficients. A matrix would have a skew second."""
    numbers = _numbers(sheet)
    if len(numbers) not in (4, 8, 9, 12) or (len(numbers) > 4 and not numbers[1] > 0.1 * numbers[0]):
        return None
    return Cameras(make_camera(sheet.path, numbers[:4], "radtan", numbers[4:], ()))


def read_matrix(sheet: Sheet) -> Cameras | None:
    """A 3x3 or 3x4 one, or the former with five or eight of OpenCV's coefficients below it."""
    if len(numbers := _numbers(sheet)) not in (9, 12, 14, 17):
        return None
    matrix, distortion = (numbers, []) if len(numbers) == 12 else (numbers[:9], numbers[9:])
    return Cameras(make_camera(sheet.path, intrinsics_of(sheet.path, matrix, sheet.notes), "radtan", distortion, ()))


def _numbers(sheet: Sheet) -> list[float]:
    if sheet.has_lists or any(":" in row.text or (row.is_data and row.cells[0][0].isalpha()) for row in sheet.rows):
        return []
    return [number for row in sheet.rows if row.is_data for number in row.numbers()]
