"""From settings to frames that are ready for the tracker: their recording, working size, mask and camera."""

from dataclasses import dataclass, replace

import cv2
import numpy as np

from vo_app.arrays import Mask
from vo_app.datasets.demo.recording import open_demo
from vo_app.datasets.kitti import odometry as kitti
from vo_app.datasets.layouts import open_input
from vo_app.datasets.recording import Frame, Recording
from vo_app.datasets.truth import read_truth
from vo_app.errors import InputError
from vo_app.features.detection import FeatureOptions
from vo_app.formats.images import read_image, size_of
from vo_app.geometry.camera import Camera, Size
from vo_app.mapping.lens import BY_ANGLE, CALIBRATED, GUESSED, Doubt
from vo_app.mapping.tracker import WANTED_KEYPOINTS
from vo_app.odometry.view import View, observe
from vo_app.pipeline.cameras import described, given_camera, rectified
from vo_app.pipeline.settings import Settings, parse_slice

GUESSED_FOV_DEG = 70.0
"""Between a phone's and a dashcam's."""
_SAME_SHAPE = 0.02


@dataclass(frozen=True)
class Source:
    recording: Recording
    camera: Camera
    """For the working size."""
    origin: str | None
    """Of the camera, in words; None while it is a mere guess."""
    doubt: Doubt
    mask: Mask | None
    features: FeatureOptions
    for_a_map: bool = False
    """Views then have their features' colours, and faint features where others are few."""

    @property
    def calibrated(self) -> bool:
        return self.origin is not None and self.doubt in (CALIBRATED, BY_ANGLE)

    @property
    def size(self) -> Size:
        assert self.camera.size is not None
        return self.camera.size

    def view(self, frame: Frame) -> View:
        """Decode a frame and find its features. Raises InputError if it cannot be read."""
        image = frame.read()
        if size_of(image) != self.size:
            image = np.asarray(cv2.resize(image, self.size, interpolation=cv2.INTER_AREA))
        at_least = WANTED_KEYPOINTS if self.for_a_map else 0
        view = observe(frame.number, frame.time_s, image, self.camera, self.features, self.mask, at_least)
        if not (self.for_a_map and frame.read_colour) or (bgr := frame.read_colour()) is None:
            return view
        x, y = ((view.pixels + 0.5) * size_of(bgr) / self.size).astype(int).T
        return view._replace(colours=bgr[y, x, ::-1])


def open_source(settings: Settings) -> Source:
    recording = _open_recording(settings)
    notes, full = list(recording.notes), recording.footage.size
    truth = recording.truth if settings.truth is None else read_truth(settings.truth, settings.input, notes)
    own = rectified(recording.calibration) if settings.rectified and recording.calibration else recording.calibration
    calibration = given_camera(settings, full, recording.stored_size) or own
    notes += [described(calibration), *calibration.notes] if calibration else []
    shrink = min(1.0, settings.max_side / max(full))
    size = max(1, round(full[0] * shrink)), max(1, round(full[1] * shrink))
    if size != full:
        notes.append(f"Frames are shrunk from {full[0]}x{full[1]} to {size[0]}x{size[1]} (the setting max_side).")
    recording = replace(
        recording,
        truth=truth,
        up=recording.up if settings.truth is None else None,
        camera_height_m=settings.camera_height or recording.camera_height_m,
        notes=tuple(notes),
    )
    if calibration:
        camera, doubt = calibration.camera, CALIBRATED if settings.fov is None else BY_ANGLE
    else:
        camera, doubt = (
            recording.hint.camera(full) if recording.hint else Camera.from_fov(GUESSED_FOV_DEG, full),
            GUESSED,
        )
    origin = calibration.origin if calibration else None
    return Source(
        recording, camera.resized(full).resized(size), origin, doubt, _read_mask(settings, size), settings.features
    )


def _open_recording(settings: Settings) -> Recording:
    frames = parse_slice(settings.frames)
    if settings.demo:
        return open_demo(frames)
    if settings.input is not None:
        return open_input(settings.input, frames, settings.fps)
    assert settings.seq is not None and settings.data is not None
    return kitti.open_sequence(settings.seq, settings.data, frames)


def _read_mask(settings: Settings, size: Size) -> Mask | None:
    if settings.mask is None:
        return None
    image = read_image(settings.mask)
    width, height = size_of(image)
    if abs(width * size[1] / (height * size[0]) - 1.0) > _SAME_SHAPE:
        raise InputError(
            f"{settings.mask} is {width}x{height}, not the shape of the frames. Paint it over one of them."
        )
    mask = cv2.resize(image, size, interpolation=cv2.INTER_NEAREST) > image.max() // 2
    if not mask.any():
        raise InputError(f"{settings.mask} is all black. Paint white what is to be used, black what is to be ignored.")
    return mask
