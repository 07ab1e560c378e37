"""The camera that the settings give, and the sentence that tells the user which camera a run has."""

from vo_app.formats.calibration.common.cameras import Calibration, fitted
from vo_app.formats.calibration.common.sheet import Cameras
from vo_app.formats.calibration.reader import chosen, load_calibration
from vo_app.geometry.camera import Camera, Size, likely_size
from vo_app.pipeline.settings.schema import Settings

_LENS_WORDS = {"pinhole": "no distortion", "radtan": "radial-tangential", "fisheye": "equidistant fisheye"}


def given_camera(settings: Settings, size: Size, stored_size: Size | None = None) -> Calibration | None:
    """The settings' camera, for frames of `size`; None if they give none.

    Frames whose pixels are not square were stretched from their `stored_size`. A camera for that is stretched too.
    """
    if settings.fov is not None:
        return Calibration(Camera.from_fov(settings.fov, size), "--fov")
    if settings.calib is not None:
        camera = load_calibration(settings.calib, settings.rectified).camera
        calibration = load_calibration(settings.calib, settings.rectified, _size_meant(camera, size, stored_size))
    elif settings.intrinsics is not None:
        fx, fy, cx, cy = settings.intrinsics
        camera = Camera(fx, fy, cx, cy)
        calibration = fitted(
            Calibration(camera, "--intrinsics"), _size_meant(camera, size, stored_size), "--intrinsics"
        )
    else:
        return None
    return calibration._replace(camera=calibration.camera.resized(size))


def rectified(calibration: Calibration) -> Calibration:
    """A data set's own camera, for frames that have been undistorted."""
    if calibration.camera.lens == "pinhole":
        return calibration
    pinhole = chosen(Cameras(calibration.camera), calibration.origin, "", True, None, list(calibration.notes))
    return pinhole._replace(origin=f"{calibration.origin}, rectified")


def describe_camera(calibration: Calibration) -> str:
    """One sentence with the intrinsics, the lens, and where they came from."""
    camera = calibration.camera
    width, height = camera.size or (0, 0)
    coefficients = [f"{value:.4g}" for value in camera.distortion]
    lens = " ".join([_LENS_WORDS.get(camera.lens, camera.lens), *coefficients])
    return (
        f"Camera: fx {camera.fx:.1f}, fy {camera.fy:.1f}, cx {camera.cx:.1f}, cy {camera.cy:.1f} px at "
        f"{width}x{height}, {lens}; from {calibration.origin}."
    )


def _size_meant(camera: Camera, size: Size, stored_size: Size | None) -> Size:
    """The one of the two sizes whose shape is nearer the camera's."""
    width, height = likely_size(camera)
    aspect = width / max(height, 1.0)
    return min(size, stored_size or size, key=lambda sides: abs(sides[0] / sides[1] - aspect))
