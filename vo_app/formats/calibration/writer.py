"""A camera as the YAML of ROS's camera_info, which `read_calibration` and most other tools read."""

from collections.abc import Iterable

from vo_app.formats.calibration.common.cameras import zero_padded
from vo_app.geometry.camera import Camera


def camera_yaml(camera: Camera) -> str:
    """Format a camera, which must have a size, as a camera_info file."""
    assert camera.size is not None
    width, height = camera.size
    model, coefficient_count = _distortion_model(camera)
    identity = (1, 0, 0, 0, 1, 0, 0, 0, 1)
    projection = (camera.fx, 0, camera.cx, 0, 0, camera.fy, camera.cy, 0, 0, 0, 1, 0)
    entries = [
        "# The camera of this run, as finally used. Give this file to --calib.",
        f"image_width: {width}",
        f"image_height: {height}",
        "camera_name: camera",
        _matrix_entry("camera_matrix", 3, camera.K.ravel()),
        f"distortion_model: {model}",
        _matrix_entry("distortion_coefficients", 1, zero_padded(camera.distortion, coefficient_count)),
        _matrix_entry("rectification_matrix", 3, identity),
        _matrix_entry("projection_matrix", 3, projection),
    ]
    return "\n".join(entries) + "\n"


def _distortion_model(camera: Camera) -> tuple[str, int]:
    """Return ROS's name for the lens, or ours if ROS has none, and the number of coefficients to write."""
    count = len(camera.distortion)
    if camera.lens in ("pinhole", "radtan"):
        return ("plumb_bob", 5) if count <= 5 else ("rational_polynomial", 8)
    if camera.lens == "fisheye":
        return "equidistant", count
    return camera.lens, count


def _matrix_entry(name: str, rows: int, values: Iterable[float]) -> str:
    """Format a matrix without exponents, some of which YAML 1.1 takes for text."""
    texts = [f"{value:.12f}".rstrip("0").removesuffix(".") for value in values]
    return f"{name}:\n  rows: {rows}\n  cols: {len(texts) // rows}\n  data: [{', '.join(texts)}]"
