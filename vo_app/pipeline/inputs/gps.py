"""Finds a run's GPS fixes."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple, Self

from vo_app.datasets.recording import Frame, Recording, Topics
from vo_app.errors import InputError
from vo_app.formats.gps.fixes import Fixes
from vo_app.formats.gps.reader import read_fixes
from vo_app.pipeline.inputs.clocks import OTHER_CLOCK_S, clock_offset_s
from vo_app.pipeline.settings.schema import Settings
from vo_app.sensors.gps import GpsTrack


class GpsLog(NamedTuple):
    """Fixes as they were read, and as the system takes them."""

    fixes: Fixes
    track: GpsTrack
    epoch_s: float
    """The log's own time at 0 on the frames' clock."""

    @classmethod
    def of(cls, fixes: Fixes, offset_s: float = 0.0) -> Self:
        """`offset_s` takes the log's times to the frames' clock."""
        return cls(fixes, GpsTrack.thinned(fixes.times_s + offset_s, fixes.local()), -offset_s)


def find_gps(settings: Settings, recording: Recording, note: Callable[[str], None]) -> GpsLog | None:
    """The log that the settings name, or else the one that came with the frames. A fault in that only costs the GPS."""
    notes: list[str] = []
    if settings.gps is not None:
        log = read_gps(settings.gps, next(iter(recording.footage)), notes, recording.topics)
    else:
        try:
            fixes = recording.gps(notes) if recording.gps else None
        except InputError as error:
            note(f"{error} The run goes on without GPS.")
            return None
        if fixes is None:
            return None
        log = GpsLog.of(fixes)
    heights = "" if log.fixes.has_heights else " It has no heights, so the path is taken to be about level."
    note(f"GPS: {len(log.fixes.times_s)} fixes from {log.fixes.source}.{heights}")
    for text in notes:
        note(text)
    return log


def read_gps(name: Path, first: Frame, notes: list[str], topics: Topics | None = None) -> GpsLog:
    """Read a file, or one of a bag's topics, and put it on the clock of frames that start with `first`."""
    fixes = topics.fixes(name, notes) if topics and not name.exists() else read_fixes(name, notes)
    span_s = (float(fixes.times_s[0]), float(fixes.times_s[-1]))
    return GpsLog.of(fixes, clock_offset_s(name, span_s, first, notes.append, OTHER_CLOCK_S))
