"""The odometry for callers who have images in hand."""

from math import inf
from numbers import Integral

from numpy.typing import ArrayLike

from vo_app.errors import require, require_choice
from vo_app.features.detection import FeatureOptions, as_grey
from vo_app.geometry.pixel_matches import checked_camera
from vo_app.odometry.motion import MotionEstimator
from vo_app.odometry.parallax import Matcher, Pairing
from vo_app.odometry.scale.given import OdometerScale
from vo_app.odometry.tracker import Step, Tracker
from vo_app.odometry.view import observe
from vo_app.robust.options import Mode, RansacOptions


class VisualOdometry:
    """Tracks one pinhole camera, with the 3x3 intrinsic matrix `K`, through its frames."""

    def __init__(self, K: ArrayLike, mode: Mode = "sift", *, seed: int = 0) -> None:
        require_choice("mode", mode, Mode)
        require("seed", seed, "a whole number", lambda n: isinstance(n, Integral))
        self._camera, self._features = checked_camera("K", K), FeatureOptions()
        self._odometer: list[float] = []
        """The distance travelled up to each frame."""
        scale = OdometerScale(lambda start, end: self._odometer[end.number] - self._odometer[start.number])
        match = Matcher(self._camera, Pairing(self._features.ratio), int(seed))
        self._tracker = Tracker(match, MotionEstimator(self._camera, mode, RansacOptions(), int(seed)), scale)

    def track(self, image: ArrayLike, step_length: float = 1.0) -> Step:
        """Advance by one 8-bit grey, BGR or BGRA frame, taken `step_length` after the one before.

        The lengths of frames that show no motion, or are lost, are added to the next tracked step.
        A frame of another size than the first is lost.
        """
        require("step_length", step_length, "a finite number, 0 or more", lambda x: 0.0 <= x < inf)
        number = len(self._odometer)
        view = observe(number, float(number), as_grey(image), self._camera, self._features)
        self._odometer.append(self._odometer[-1] + float(step_length) if number else 0.0)
        return self._tracker.track(view).step
