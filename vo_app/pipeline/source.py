"""From settings to frames that are ready for the tracker: their recording, working size, mask and camera."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from vo_app.datasets.bag import is_bag, open_bag
from vo_app.datasets.demo.recording import open_demo
from vo_app.datasets.kitti import odometry as kitti
from vo_app.datasets.layouts import open_input
from vo_app.datasets.live.footage import open_live
from vo_app.datasets.recording import Recording
from vo_app.datasets.truth import read_truth
from vo_app.errors import InputError
from vo_app.formats.addresses import Address
from vo_app.formats.images import read_image
from vo_app.geometry.camera import Camera
from vo_app.mapping.lens import BY_ANGLE, CALIBRATED, GUESSED, Doubt
from vo_app.pipeline.cameras import described, given_camera, rectified
from vo_app.pipeline.settings import Settings, parse_slice
from vo_app.pipeline.viewer import Viewer, as_mask, working_size

GUESSED_FOV_DEG = 70.0
"""Between a phone's and a dashcam's."""


@dataclass(frozen=True, kw_only=True)
class Source(Viewer):
    recording: Recording
    origin: str | None
    """Of the camera, in words; None while it is a mere guess."""
    doubt: Doubt

    @property
    def calibrated(self) -> bool:
        return self.doubt in (CALIBRATED, BY_ANGLE)


def open_source(settings: Settings, note: Callable[[str], None] = lambda _: None) -> Source:
    """`note` hears of what befalls the footage later, while it plays."""
    recording = _open_recording(settings, note)
    notes, full, truth = list(recording.notes), recording.footage.size, recording.truth
    if settings.truth is not None and recording.topics and not settings.truth.exists():
        truth = recording.topics.truth(settings.truth, notes)
    elif settings.truth is not None:
        truth = read_truth(settings.truth, None if isinstance(settings.input, Address) else settings.input, notes)
    own = rectified(recording.calibration) if settings.rectified and recording.calibration else recording.calibration
    if calibration := given_camera(settings, full, recording.stored_size) or own:
        notes += [described(calibration), *calibration.notes]
        camera, doubt = calibration.camera, CALIBRATED if settings.fov is None else BY_ANGLE
    else:
        camera, doubt = (
            recording.hint.camera(full) if recording.hint else Camera.from_fov(GUESSED_FOV_DEG, full),
            GUESSED,
        )
    if (size := working_size(full, settings.max_side)) != full:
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
        origin=calibration.origin if calibration else None,
        doubt=doubt,
    )


def _open_recording(settings: Settings, note: Callable[[str], None]) -> Recording:
    frames, path = parse_slice(settings.frames), settings.input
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
