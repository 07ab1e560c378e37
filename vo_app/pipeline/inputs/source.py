"""From settings to frames that are ready for the tracker: their recording, working size, mask and camera."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from vo_app.calibration.lens import CALIBRATED, FROM_ANGLE, GUESSED, IntrinsicsPrior
from vo_app.datasets.bag import is_bag, open_bag
from vo_app.datasets.demo.recording import open_demo
from vo_app.datasets.kitti import odometry as kitti
from vo_app.datasets.layouts.detect import open_input
from vo_app.datasets.live.footage import open_live
from vo_app.datasets.recording import Recording, Truth
from vo_app.datasets.truth import read_truth
from vo_app.errors import InputError
from vo_app.formats.calibration.common.cameras import Calibration
from vo_app.formats.images import read_image
from vo_app.formats.reading.addresses import Address
from vo_app.geometry.camera import Camera
from vo_app.pipeline.inputs.cameras import describe_camera, given_camera, rectified
from vo_app.pipeline.inputs.views import ViewExtractor, as_mask, working_size
from vo_app.pipeline.settings.schema import Settings, parse_slice

GUESSED_FOV_DEG = 70.0
"""The horizontal angle of view of a camera of which nothing is known: between a phone's and a dashcam's."""


@dataclass(frozen=True, kw_only=True)
class Source(ViewExtractor):
    """A recording, and the way to turn its frames into views."""

    recording: Recording
    camera_origin: str | None
    """Where the camera came from, in words; None while it is a mere guess."""
    intrinsics_prior: IntrinsicsPrior

    @property
    def is_calibrated(self) -> bool:
        """Whether the user or the data set gave the camera."""
        return self.intrinsics_prior in (CALIBRATED, FROM_ANGLE)

    def at_full_size(self, camera: Camera) -> Camera:
        """A camera at the working size, for the frames as they were recorded."""
        return camera.resized(self.recording.footage.size)


def open_source(settings: Settings, note: Callable[[str], None] = lambda _: None) -> Source:
    """`note` hears of what befalls the footage later, while it plays. What is known now is in the recording's notes."""
    recording = _open_recording(settings, note)
    notes = list(recording.notes)
    truth = _truth(settings, recording, notes)
    full = recording.footage.size
    calibration = _calibration(settings, recording)
    if calibration is not None:
        notes += [describe_camera(calibration), *calibration.notes]
        camera = calibration.camera
        prior = CALIBRATED if settings.fov is None else FROM_ANGLE
    else:
        camera = recording.hint.camera(full) if recording.hint else Camera.from_fov(GUESSED_FOV_DEG, full)
        prior = GUESSED
    size = working_size(full, settings.max_side)
    if size != full:
        notes.append(f"Frames are shrunk from {full[0]}x{full[1]} to {size[0]}x{size[1]} (the setting max_side).")
    recording = replace(
        recording,
        truth=truth,
        up=recording.up if settings.truth is None else None,
        camera_height_m=settings.camera_height or recording.camera_height_m,
        notes=tuple(notes),
    )
    return Source(
        camera=camera.resized(full).resized(size),
        mask=as_mask(read_image(settings.mask), size, settings.mask) if settings.mask else None,
        features=settings.features,
        recording=recording,
        camera_origin=calibration.origin if calibration else None,
        intrinsics_prior=prior,
    )


def _open_recording(settings: Settings, note: Callable[[str], None]) -> Recording:
    frames = parse_slice(settings.frames)
    path = settings.input
    if isinstance(path, Address):
        return open_live(path, frames, note)
    if path is not None and is_bag(path):
        return open_bag(path, frames, settings.topic, settings.rectified)
    if settings.topic is not None:
        raise InputError("--topic is for a ROS bag, and the input is none.")
    if path is not None:
        return open_input(path, frames, settings.fps)
    if settings.demo:
        return open_demo(frames)
    if settings.seq is None or settings.data is None:
        raise InputError("Say what to track: --demo, --seq 00 or --input PATH. --help lists all flags.")
    return kitti.open_sequence(settings.seq, settings.data, frames)


def _truth(settings: Settings, recording: Recording, notes: list[str]) -> Truth | None:
    """The file or the topic that the settings name, or else the recording's own."""
    if settings.truth is None:
        return recording.truth
    if recording.topics and not settings.truth.exists():
        return recording.topics.truth(settings.truth, notes)
    return read_truth(settings.truth, None if isinstance(settings.input, Address) else settings.input, notes)


def _calibration(settings: Settings, recording: Recording) -> Calibration | None:
    """The one that the settings give, or else the recording's own."""
    given = given_camera(settings, recording.footage.size, recording.stored_size)
    if given is not None or recording.calibration is None:
        return given
    return rectified(recording.calibration) if settings.rectified else recording.calibration
