"""The end of a run with a map: the final adjustment, and what the user is told of it."""

from collections.abc import Iterator

from vo_app.geometry.camera import Camera
from vo_app.interrupts import stepwise
from vo_app.mapping import thinning
from vo_app.mapping.lens import Doubt, displacement
from vo_app.mapping.overview import Overview
from vo_app.mapping.shutter import Readout
from vo_app.mapping.tracker import MapTracker
from vo_app.pipeline.observer import Observer

_WORTH_SAYING_PX = 0.5
_MISFIT = 0.03
"""Of the radius. Good calibrations of real cameras come out one or two percent off."""
_MOST_NAMED = 5
_REVEALED, _SPREADS, _SUREST = 0.25, 1.5, 0.02
"""A formal deviation knows of noise alone; real errors are larger."""


def adjust(mode: str, tracker: MapTracker, observer: Observer) -> None:
    """Ctrl-C takes effect between two steps, where the map is whole."""
    observer.stage(f"Adjusting the map of `{mode}`", None)
    for _ in stepwise(tracker.finish()):
        observer.advance()


def sureness(deviation: float, doubt: Doubt) -> str:
    """Of a focal length, from the adjustment's deviation."""
    if deviation < _REVEALED * doubt.focal:
        return f"the images put it within about {max(_SPREADS * deviation, _SUREST):.0%}"
    return f"this motion hardly reveals it, so it may be off by {2.0 * doubt.focal:.0%}, and every turn with it"


def shutter_notes(readout: Readout | None, given_ms: float | None) -> Iterator[str]:
    if readout is not None:
        way = (("leftwards", "rightwards"), ("upwards", "downwards"))[readout.axis][readout.seconds > 0.0]
        source = "as given" if given_ms else "as the images show"
        yield f"A rolling shutter was corrected: it reads out {way} in {1e3 * abs(readout.seconds):.1f} ms, {source}."
    elif given_ms:
        yield "--readout is not used: the frames are too far apart, or too few, to tell the motion during one."


def lens_notes(given: Camera, refined: Camera, calibrated: bool = True) -> Iterator[str]:
    most_px, share = displacement(given, refined)
    if most_px >= _WORTH_SAYING_PX:
        radial = [(*camera.distortion, 0.0, 0.0)[:2] for camera in (given, refined)]
        yield (
            f"The lens was refined from the images, by up to {most_px:.1f} px: focal length {given.fx:.1f} to "
            f"{refined.fx:.1f} px, principal point by ({refined.cx - given.cx:+.1f}, {refined.cy - given.cy:+.1f}) px, "
            "k1 and k2 from {:.4f}, {:.4f} to {:.4f}, {:.4f}. It is in camera.yaml.".format(*radial[0], *radial[1])
        )
    if share > _MISFIT and calibrated:
        yield (
            f"The calibration does not fit the images: they ask for a lens that differs by {share:.0%}. Check that it "
            "is this camera's, at this size and zoom, or run again with this run's camera.yaml as --calib."
        )


def map_notes(tracker: MapTracker, overview: Overview, numbers: list[int]) -> Iterator[str]:
    segments = overview.segments.tolist()
    if starts := [str(numbers[segments.index(segment)]) for segment in range(1, max(segments) + 1)]:
        yield (
            f"The path is in {len(starts) + 1} segments that nothing links; new ones start at frame "
            f"{', '.join(starts[:_MOST_NAMED])}{' and later' * (len(starts) > _MOST_NAMED)}. Where each lies, and "
            f"which way it faces, is a guess{', unless it has GPS fixes of its own' * tracker.final.anchored}."
        )
    if tracker.mapper.thinnings:
        yield (
            f"The map reached its limit of {thinning.MOST_OBSERVATIONS:,} observations, and was thinned to the "
            "landmarks that were seen most often."
        )
