"""What the user is told of a map and its global adjustment."""

from collections.abc import Iterator, Sequence

from vo_app.calibration.lens import IntrinsicsPrior, displacement
from vo_app.calibration.readout import Readout
from vo_app.geometry.camera import Camera
from vo_app.solution import MapSummary

_WORTH_SAYING_PX = 0.5
"""A smaller change of the lens gets no note."""
_WRONG_CALIBRATION = 0.03
"""A calibration is wrong if the refined lens displaces the picture by this share of its radius.

Good calibrations of real cameras come out one or two percent off.
"""
_MOST_NAMED_SEGMENTS = 5
_REVEALED_SHARE = 0.25
"""The images reveal the focal length if its sigma has shrunk to under this share of its prior's."""
_SIGMA_FACTOR = 1.5
"""The stated uncertainty of a focal length, in sigmas. A sigma knows only of noise, and real errors are larger."""
_LEAST_UNCERTAINTY = 0.02
"""No focal length is said to be known better than this."""


def focal_confidence(focal_sigma: float, prior: IntrinsicsPrior) -> str:
    """Half a sentence on how well a focal length with this relative sigma is known."""
    if focal_sigma < _REVEALED_SHARE * prior.focal:
        return f"the images put it within about {max(_SIGMA_FACTOR * focal_sigma, _LEAST_UNCERTAINTY):.0%}"
    return f"this motion hardly reveals it, so it may be off by {2.0 * prior.focal:.0%}, and every turn with it"


def shutter_notes(readout: Readout | None, given_ms: float | None) -> Iterator[str]:
    """On the rolling shutter that was corrected, or that was given and could not be."""
    if readout is not None:
        backwards, forwards = ("leftwards", "rightwards") if readout.axis == 0 else ("upwards", "downwards")
        direction = forwards if readout.seconds > 0.0 else backwards
        basis = "as given" if given_ms else "as the images show"
        readout_ms = 1e3 * abs(readout.seconds)
        yield f"A rolling shutter was corrected: it reads out {direction} in {readout_ms:.1f} ms, {basis}."
    elif given_ms:
        yield "--readout is not used: the frames are too far apart, or too few, to tell the motion during one."


def lens_notes(given: Camera, refined: Camera, is_calibrated: bool = True) -> Iterator[str]:
    """On how the adjustment has changed the camera."""
    most_px, mean_share = displacement(given, refined)
    if most_px >= _WORTH_SAYING_PX:
        yield (
            f"The lens was refined from the images, by up to {most_px:.1f} px: focal length {given.fx:.1f} to "
            f"{refined.fx:.1f} px, principal point by ({refined.cx - given.cx:+.1f}, {refined.cy - given.cy:+.1f}) px, "
            f"k1 and k2 from {_radial(given)} to {_radial(refined)}. It is in camera.yaml."
        )
    if mean_share > _WRONG_CALIBRATION and is_calibrated:
        yield (
            f"The calibration does not fit the images: they ask for a lens that differs by {mean_share:.0%}. Check "
            "that it is this camera's, at this size and zoom, or run again with this run's camera.yaml as --calib."
        )


def atlas_notes(summary: MapSummary, numbers: Sequence[int], max_observations: int) -> Iterator[str]:
    """On segments and culling. `numbers` are those of the run's frames."""
    segments = summary.segments.tolist()
    starts = [str(numbers[segments.index(segment)]) for segment in range(1, max(segments) + 1)]
    if starts:
        named = ", ".join(starts[:_MOST_NAMED_SEGMENTS])
        more = " and later" if len(starts) > _MOST_NAMED_SEGMENTS else ""
        exception = ", unless it has GPS fixes of its own" if summary.gps_aligned else ""
        yield (
            f"The path is in {len(starts) + 1} segments that nothing links; new ones start at frame {named}{more}. "
            f"Where each lies, and which way it faces, is a guess{exception}."
        )
    if summary.was_culled:
        yield (
            f"The map reached its limit of {max_observations:,} observations, and was thinned to the "
            "landmarks that were seen most often."
        )


def _radial(camera: Camera) -> str:
    k1, k2, *_ = (*camera.distortion, 0.0, 0.0)
    return f"{k1:.4f}, {k2:.4f}"
