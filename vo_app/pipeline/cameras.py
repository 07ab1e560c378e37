"""The camera that the settings give, and the line that tells the user which one a run has."""

from vo_app.formats.calibration.cameras import Calibration, fitted
from vo_app.formats.calibration.reader import chosen, load_calibration
from vo_app.formats.calibration.sheet import Cameras
from vo_app.geometry.camera import Camera, Size
from vo_app.pipeline.settings import Settings

_LENSES = {"pinhole": "no distortion", "radtan": "radial-tangential", "fisheye": "equidistant fisheye"}


def given_camera(settings: Settings, size: Size, stored_size: Size | None = None) -> Calibration | None:
    """For frames of `size`. One that is for their `stored_size` is stretched as they are."""
    if settings.fov is not None:
        return Calibration(Camera.from_fov(settings.fov, size), "--fov")
    if settings.calib is not None:
        given = load_calibration(settings.calib, settings.rectified).camera
    elif settings.intrinsics is not None:
        fx, fy, cx, cy = settings.intrinsics
        given = Camera(fx, fy, cx, cy)
    else:
        return None
    width, height = given.size or (2.0 * given.cx, 2.0 * given.cy)
    meant = min(size, stored_size or size, key=lambda sides: abs(sides[0] / sides[1] - width / max(height, 1.0)))
    if settings.calib is not None:
        calibration = load_calibration(settings.calib, settings.rectified, meant)
    else:
        calibration = fitted(Calibration(given, "--intrinsics"), meant, "--intrinsics")
    return calibration._replace(camera=calibration.camera.resized(size))


def rectified(calibration: Calibration) -> Calibration:
    """A data set's own camera, for frames that have been undistorted."""
    if calibration.camera.lens == "pinhole":
        return calibration
    flat = chosen(Cameras(calibration.camera), calibration.origin, "", True, None, list(calibration.notes))
    return flat._replace(origin=f"{calibration.origin}, rectified")


def described(calibration: Calibration) -> str:
    camera, (width, height) = calibration.camera, calibration.camera.size or (0, 0)
    lens = " ".join([_LENSES.get(camera.lens, camera.lens), *(f"{value:.4g}" for value in camera.distortion)])
    return (
        f"Camera: fx {camera.fx:.1f}, fy {camera.fy:.1f}, cx {camera.cx:.1f}, cy {camera.cy:.1f} px at "
        f"{width}x{height}, {lens}; from {calibration.origin}."
    )
