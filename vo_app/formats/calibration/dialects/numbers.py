"""Files of bare numbers, as `numpy.savetxt` writes them."""

from vo_app.formats.calibration.common.cameras import intrinsics_of, make_camera
from vo_app.formats.calibration.common.sheet import Cameras, Sheet
from vo_app.formats.reading.text import Row


def read_dpvo(sheet: Sheet) -> Cameras | None:
    """Read fx fy cx cy and OpenCV's coefficients, as DPVO and DROID-SLAM have them. Returns None for other files."""
    numbers = _bare_numbers(sheet)
    if len(numbers) not in (4, 8, 9, 12):
        return None
    second_is_a_skew = numbers[1] <= 0.1 * numbers[0]  # A matrix has its skew where fy is expected.
    if len(numbers) > 4 and second_is_a_skew:
        return None
    return Cameras(make_camera(sheet.path, numbers[:4], "radtan", numbers[4:], ()))


def read_matrix(sheet: Sheet) -> Cameras | None:
    """Read a 3x4 matrix, or a 3x3 one with none, five or eight of OpenCV's coefficients below it.

    Returns None for other files.
    """
    numbers = _bare_numbers(sheet)
    if len(numbers) not in (9, 12, 14, 17):
        return None
    matrix_entries = 12 if len(numbers) == 12 else 9
    intrinsics = intrinsics_of(sheet.path, numbers[:matrix_entries], sheet.notes)
    distortion = numbers[matrix_entries:]
    return Cameras(make_camera(sheet.path, intrinsics, "radtan", distortion, ()))


def _bare_numbers(sheet: Sheet) -> list[float]:
    """Return all the numbers in the file, or none if it has lists or labels."""
    if sheet.has_lists or any(map(_has_label, sheet.rows)):
        return []
    return [number for row in sheet.rows if row.is_data for number in row.numbers()]


def _has_label(row: Row) -> bool:
    return ":" in row.text or (row.is_data and row.cells[0][0].isalpha())
