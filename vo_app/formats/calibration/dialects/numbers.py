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
    if len(numbers := _numbers(sheet)) not in (9, 12):
        return None
    return Cameras(make_camera(sheet.path, intrinsics_of(sheet.path, numbers, sheet.notes), "pinhole", (), ()))


def _numbers(sheet: Sheet) -> list[float]:
    if sheet.has_lists or any(":" in row.text or (row.is_data and row.cells[0][0].isalpha()) for row in sheet.rows):
        return []
    return [number for row in sheet.rows if row.is_data for number in row.numbers()]
