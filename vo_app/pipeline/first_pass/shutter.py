"""A first look at users' own footage for a rolling shutter, which frame-to-frame odometry cannot correct."""

from contextlib import closing
from dataclasses import replace
from itertools import islice

from vo_app.pipeline.first_pass.trial import trial_slam
from vo_app.pipeline.inputs.source import Source
from vo_app.pipeline.runtime.prefetch import prefetch
from vo_app.pipeline.settings.schema import Settings

_KEYFRAMES = 15
"""The trial map ends with so many keyframes."""
_MOST_FRAMES = 150
"""Or else it ends after so many frames."""


def shows_rolling_shutter(source: Source, settings: Settings) -> bool:
    """Whether a trial map of the first frames finds one."""
    slam = trial_slam(settings, source.camera, source.intrinsics_prior, readout_s=None)
    assert slam.mapper is not None
    assert slam.adjustment is not None
    frames = islice(source.recording.footage, _MOST_FRAMES)
    with closing(prefetch(frames, replace(source, for_map=True).view, settings.workers)) as prefetched:
        for frame in prefetched:
            slam.track(frame.view)
            if len(slam.mapper.atlas.keyframes) >= _KEYFRAMES:
                break
    return any(slam.adjustment.readout is not None for _ in slam.finishing())
