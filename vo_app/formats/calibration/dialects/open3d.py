"""Open3D's PinholeCameraIntrinsic, whose matrix is written column by column."""

from vo_app.formats.calibration.cameras import intrinsics_of
from vo_app.formats.calibration.sheet import Cameras, Sheet


def read(sheet: Sheet) -> Cameras | None:
    fields = sheet.section("intrinsicmatrix", "width", "height")
    if fields is None or len(matrix := fields.numbers("intrinsicmatrix")) != 9 or not any(matrix[6:8]):
        return None
    intrinsics = intrinsics_of(sheet.path, matrix[0::3] + matrix[1::3] + matrix[2::3], sheet.notes)
    return Cameras(fields.camera(intrinsics, "pinhole", (), fields.each("width", "height")))
