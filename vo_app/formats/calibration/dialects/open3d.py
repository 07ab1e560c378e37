"""Open3D's PinholeCameraIntrinsic, whose matrix is written column by column."""

from vo_app.formats.calibration.common.cameras import intrinsics_of
from vo_app.formats.calibration.common.sheet import Cameras, Sheet


def read(sheet: Sheet) -> Cameras | None:
    """Read the camera, or return None if the file is not Open3D's."""
    fields = sheet.section("intrinsicmatrix", "width", "height")
    if fields is None:
        return None
    by_columns = fields.numbers("intrinsicmatrix")
    if len(by_columns) != 9 or not any(by_columns[6:8]):  # Row by row, these two are zero.
        return None
    by_rows = by_columns[0::3] + by_columns[1::3] + by_columns[2::3]
    intrinsics = intrinsics_of(sheet.path, by_rows, sheet.notes)
    return Cameras(fields.camera(intrinsics, "pinhole", (), fields.each("width", "height")))
