"""ROS's camera_info: as its calibrator's YAML or INI, or as an echo of the message."""

from vo_app.formats.calibration.common.cameras import intrinsics_of, make_camera
from vo_app.formats.calibration.common.fields import Fields, plain
from vo_app.formats.calibration.common.sheet import Cameras, Sheet
from vo_app.formats.calibration.dialects import opencv
from vo_app.formats.reading.text import Row, is_number
from vo_app.geometry.camera import Camera


def read(sheet: Sheet) -> Cameras | None:
    """Read the calibrator's YAML or an echo of the message. Returns None for other files."""
    fields = sheet.section("cameramatrix", "projectionmatrix") or sheet.section("k", "p", "d")
    if fields is None:
        return None
    return cameras_of(fields)


def cameras_of(fields: Fields) -> Cameras:
    """Read the raw camera of a camera_info, and the rectified one if it has a projection matrix."""
    raw = opencv.camera_of(fields)
    projection = fields.numbers("projectionmatrix", "projection", "p")
    region = fields.inner("roi") if isinstance(fields.value("roi"), dict) else None
    if not any(projection):
        return Cameras(_cropped(raw, region))
    intrinsics = intrinsics_of(fields.path, projection, notes=[])
    rectified = make_camera(fields.path, intrinsics, "pinhole", (), raw.size or ())
    return Cameras(_cropped(raw, region), _cropped(rectified, region))


def _cropped(camera: Camera, region: Fields | None) -> Camera:
    """Crop to the region of interest: the calibration is of the whole sensor, the frames of that region (REP 104)."""
    if region is None or not region.has("width"):
        return camera
    size = region.each("width", "height")
    if not all(size):
        return camera
    left = sum(region.numbers("xoffset"))  # The sum of no numbers is 0, for an offset that is left out.
    top = sum(region.numbers("yoffset"))
    intrinsics = (camera.fx, camera.fy, camera.cx - left, camera.cy - top)
    return make_camera(region.path, intrinsics, camera.lens, camera.distortion, size)


def read_ini(sheet: Sheet) -> Cameras | None:
    """Read the calibrator's INI, which has no field for the lens model. Returns None for other files."""
    if not any(map(_is_camera_matrix_heading, sheet.rows)):
        return None
    numbers = _numbers_by_heading(sheet.rows)
    section: dict[str, object] = dict(numbers)
    if len(numbers.get("distortion", ())) == 4:
        section["model"] = "fisheye"
        sheet.notes.append(f"{sheet.path} has four coefficients, which ROS's calibrator writes only for a fisheye.")
    return cameras_of(Fields(sheet.path, section, sheet.notes))


def _is_camera_matrix_heading(row: Row) -> bool:
    """Whether the row is the INI's `camera matrix`, as opposed to YAML's `camera_matrix:`."""
    return plain(row.text) == "cameramatrix" and "_" not in row.text and ":" not in row.text


def _numbers_by_heading(rows: list[Row]) -> dict[str, list[float]]:
    """Gather the numbers below each name, which has a line of its own. Of equal names, the first counts."""
    numbers: dict[str, list[float]] = {}
    current: list[float] = []
    for row in rows:
        if row.text.startswith(";"):
            continue
        if not row.is_data:
            current = []
            numbers.setdefault(plain(row.text), current)
        elif is_number(row.text):  # In a lone number, a comma is a decimal comma.
            current.extend(row.as_one_cell().numbers())
        else:
            current.extend(row.numbers())
    return numbers
