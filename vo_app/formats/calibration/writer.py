"""A camera as the YAML of ROS's camera_info, which `read_calibration` and most other tools read."""

from collections.abc import Iterable

from vo_app.geometry.camera import Camera


def camera_yaml(camera: Camera) -> str:
    assert camera.size is not None
    if camera.lens in ("pinhole", "radtan"):
        model, count = ("plumb_bob", 5) if len(camera.distortion) <= 5 else ("rational_polynomial", 8)
    else:
        model, count = "equidistant" if camera.lens == "fisheye" else camera.lens, len(camera.distortion)
    projection = camera.fx, 0, camera.cx, 0, 0, camera.fy, camera.cy, 0, 0, 0, 1, 0
    return (
        "# The camera of this run, as finally used. Give this file to --calib.\n"
        f"image_width: {camera.size[0]}\nimage_height: {camera.size[1]}\ncamera_name: camera\n"
        + _matrix("camera_matrix", 3, camera.K.ravel())
        + f"distortion_model: {model}\n"
        + _matrix("distortion_coefficients", 1, (*camera.distortion, *[0.0] * count)[:count])
        + _matrix("rectification_matrix", 3, (1, 0, 0, 0, 1, 0, 0, 0, 1))
        + _matrix("projection_matrix", 3, projection)
    )


def _matrix(name: str, rows: int, values: Iterable[float]) -> str:
    """Without exponents, some of which YAML 1.1 takes for text."""
    texts = [f"{value:.12f}".rstrip("0").removesuffix(".") for value in values]
    return f"{name}:\n  rows: {rows}\n  cols: {len(texts) // rows}\n  data: [{', '.join(texts)}]\n"
