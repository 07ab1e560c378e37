"""ROS's camera_info: as its calibrator's YAML or INI, or as an echo of the message."""

from typing import Any

from vo_app.formats.calibration.cameras import intrinsics_of, make_camera
from vo_app.formats.calibration.dialects import opencv
from vo_app.formats.calibration.fields import Fields, plain
from vo_app.formats.calibration.sheet import Cameras, Sheet
from vo_app.formats.text import is_number
from vo_app.geometry.camera import Camera


def read(sheet: Sheet) -> Cameras | None:
    fields = sheet.section("cameramatrix", "projectionmatrix") or sheet.section("k", "p", "d")
    return cameras_of(fields) if fields else None


def cameras_of(fields: Fields) -> Cameras:
    raw, projection = opencv.camera_of(fields), fields.numbers("projectionmatrix", "projection", "p")
    region = fields.inner("roi") if isinstance(fields.value("roi"), dict) else None
    if not any(projection):
        return Cameras(_cropped(raw, region))
    rectified = make_camera(fields.path, intrinsics_of(fields.path, projection, []), "pinhole", (), raw.size or ())
    return Cameras(_cropped(raw, region), _cropped(rectified, region))


def _cropped(camera: Camera, region: Fields | None) -> Camera:
    """The calibration is of the whole sensor, and the frames of the region of interest (REP 104)."""
    if region is None or not region.has("width") or not all(size := region.each("width", "height")):
        return camera
    left, top = (sum(region.numbers(name)) for name in ("xoffset", "yoffset"))
    intrinsics = camera.fx, camera.fy, camera.cx - left, camera.cy - top
    return make_camera(region.path, intrinsics, camera.lens, camera.distortion, size)


def read_ini(sheet: Sheet) -> Cameras | None:
    """A name has a line of its own, and its numbers follow. It has no field for the lens model."""
    if not any(plain(row.text) == "cameramatrix" and not set(row.text) & set("_:") for row in sheet.rows):
        return None
    named: dict[str, Any] = {}
    values: list[float] = []
    for row in (row for row in sheet.rows if not row.text.startswith(";")):
        if row.is_data:
            values.extend(row._replace(cells=[row.text]).numbers() if is_number(row.text) else row.numbers())
        else:
            named.setdefault(plain(row.text), values := [])
    if len(named.get("distortion", ())) == 4:
        named["model"] = "fisheye"
        sheet.notes.append(f"{sheet.path} has four coefficients, which ROS's calibrator writes only for a fisheye.")
    return cameras_of(Fields(sheet.path, named, sheet.notes))
