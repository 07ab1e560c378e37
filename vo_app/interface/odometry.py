"""The odometry for callers who have frames in hand."""

import warnings
from collections.abc import Sequence
from numbers import Integral
from os import PathLike
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from vo_app.arrays import Array
from vo_app.datasets.recording import Frame
from vo_app.errors import InputError, require, require_choice
from vo_app.features.detection import Features
from vo_app.features.foreign import checked_features
from vo_app.formats.images import read_image
from vo_app.geometry.camera import Camera
from vo_app.geometry.pixel_matches import checked_camera
from vo_app.interface.frames import CallerFrames
from vo_app.interface.readings import Readings
from vo_app.interface.settings import odometry_settings
from vo_app.interrupts import stepwise, uninterrupted
from vo_app.pipeline.assembly import build_slams, why_not_metric
from vo_app.pipeline.settings.schema import ScaleName
from vo_app.robust.options import Mode
from vo_app.slam import Slam
from vo_app.tracking.step import Step


class _System(NamedTuple):
    """What is set up at the first frame, when its size is known."""

    frames: CallerFrames
    slam: Slam


class VisualOdometry:
    """Tracks one camera through its frames. `K` is its 3x3 intrinsic matrix, or a `Camera` with a lens.

    Without a `scale`, each step has the length given to `track`, which is 1 unless told. `relative` finds the lengths
    in a unit of its own; `road` needs `camera_height` in metres; `speed` and `gps` take their readings in `track`.
    `map` defaults to true with `relative` and `gps`. `mask` is zero where the picture is to be ignored.

    `config` is a preset or a file, and the further `settings` are those of `run`. The mode is `sift` and the seed 0,
    unless these say otherwise.
    """

    def __init__(
        self,
        K: ArrayLike | Camera,
        mode: Mode | None = None,
        *,
        seed: int | None = None,
        scale: ScaleName | None = None,
        camera_height: float | None = None,
        map: bool | None = None,
        mask: ArrayLike | str | PathLike[str] | None = None,
        readout_ms: float | None = None,
        config: str | PathLike[str] | None = None,
        **settings: Any,
    ) -> None:
        if mode is not None:
            require_choice("mode", mode, Mode)
        if seed is not None:
            require("seed", seed, "a whole number", lambda n: isinstance(n, Integral))
        if readout_ms is not None and settings.setdefault("readout", readout_ms) != readout_ms:
            raise InputError("readout and readout_ms are one setting; give one")
        mask_is_file = isinstance(mask, str | PathLike)
        settings |= {
            "mode": mode,
            "scale": scale,
            "camera_height": camera_height,
            "map": None if map is None else bool(map),
            "mask": mask if mask_is_file else None,
        }
        self._settings = odometry_settings(config, settings)
        self._seed = self._settings.seed if seed is None else int(seed)  # Unlike the setting, it may be negative.
        self._camera = checked_camera("K", K)
        self._mask = self._mask_image(None if mask_is_file else mask)
        self._readings = Readings(self._settings)
        self._system: _System | None = None
        self._is_finished = False

    @uninterrupted()
    def track(
        self,
        image: ArrayLike | Features,
        step_length: float = 1.0,
        *,
        time_s: float | None = None,
        speed: float | None = None,
        gps: Sequence[float] | None = None,
    ) -> Step:
        """Advance by one 8-bit grey, BGR or BGRA frame, or its `Features`, taken `step_length` after the one before.

        The lengths of frames that show no motion, or are lost, are added to the next tracked step. A frame of another
        size than the first is lost. `speed` is in m/s, and `gps` a latitude, a longitude and perhaps a height.
        """
        if self._is_finished:
            raise InputError("no frame can follow finish(); make a new VisualOdometry")
        if isinstance(image, Features):
            if self._settings.scale == "road":
                raise InputError('scale="road" looks at the road itself, so it needs images, not Features')
            image = checked_features("image", image, needs_shapes=self._settings.mode == "sift")
        now_s = self._readings.next_time_s(time_s)
        if self._system is None:
            self._system = self._start(image, now_s)
        view = self._system.frames.view(self._readings.frames, now_s, image)
        self._readings.add(step_length, time_s, speed, gps)
        return self._system.slam.track(view).step

    def finish(self) -> Array:
        """(n, 4, 4): every frame's pose, after the final adjustment if there is a map. No frame can follow."""
        if self._system is None:
            self._is_finished = True
            return np.empty((0, 4, 4))
        slam = self._system.slam
        if not self._is_finished:
            fixes = self._readings.gps_track()
            if fixes is not None:
                slam.add(fixes)
            for _ in stepwise(slam.finishing()):
                pass
            self._is_finished = True
        with uninterrupted():
            solution = slam.solution(most_points=0)
        failure = why_not_metric(self._settings, solution)
        if failure is not None:
            warnings.warn(f"{failure[0].lower()}{failure[1:]}, so the poses are not in metres", stacklevel=2)
        return solution.poses

    @uninterrupted()
    def points(self) -> tuple[Array, Array]:
        """(m, 3) positions in the world, and their RGB colours: the map's landmarks, or else triangulated inliers."""
        if self._system is None:
            return np.empty((0, 3)), np.empty((0, 3), np.uint8)
        return self._system.slam.points()

    @property
    def camera(self) -> Camera:
        """The camera as given; after `finish` with a map, as refined."""
        if self._system is None:
            return self._camera
        given = self._system.frames.given
        assert given.size is not None
        return self._system.slam.camera.resized(given.size) if self._settings.map else given

    def _mask_image(self, mask: Any) -> Array | None:
        """An 8-bit image, from the caller's array or else from the settings' file."""
        if mask is not None:
            return 255 * (np.asarray(mask) != 0).astype(np.uint8)
        return None if self._settings.mask is None else read_image(self._settings.mask)

    def _start(self, first: ArrayLike | Features, time_s: float) -> _System:
        frames = CallerFrames(self._camera, self._settings, self._mask, first)
        inputs = self._readings.scale_inputs(Frame(0, time_s, "", lambda: np.empty((0, 0), np.uint8)))
        slams = build_slams(self._settings, frames.extractor.camera, inputs, seed=self._seed)
        return _System(frames, slams[self._settings.mode])
