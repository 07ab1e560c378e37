"""A first look at users' own footage for a rolling shutter, which chaining frame to frame cannot correct."""

from contextlib import closing
from dataclasses import replace
from itertools import islice

from vo_app.mapping.adjustment.final import Aids
from vo_app.mapping.tracker import MapTracker
from vo_app.odometry.motion import MotionEstimator
from vo_app.odometry.parallax import Matcher, Pairing
from vo_app.pipeline.prefetch import prefetch
from vo_app.pipeline.settings import Settings
from vo_app.pipeline.source import Source

_KEYFRAMES, _MOST_FRAMES = 15, 150


def shows_rolling_shutter(source: Source, settings: Settings) -> bool:
    """By a trial map of the first frames."""
    camera, frames = source.camera, islice(source.recording.footage, _MOST_FRAMES)
    matcher, aids = Matcher(camera, Pairing(settings.features.ratio), settings.seed), Aids(source.doubt)
    tracker = MapTracker(matcher, MotionEstimator(camera, "sift", settings.ransac, settings.seed), None, aids)
    with closing(prefetch(frames, replace(source, for_a_map=True).view, settings.workers)) as found:
        for frame in found:
            tracker.track(frame.view)
            if len(tracker.mapper.map.keyframes) >= _KEYFRAMES:
                break
    return any(tracker.final.readout for _ in tracker.finish())
