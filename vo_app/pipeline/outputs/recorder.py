"""Takes each tracked frame to everything that keeps something of it."""

from collections.abc import Callable, Iterator, Mapping

from vo_app.datasets.recording import Recording
from vo_app.evaluation.seeds import SeedProbe
from vo_app.pipeline.outputs.doubts import Doubts
from vo_app.pipeline.outputs.export import ColmapExport
from vo_app.pipeline.outputs.folder import RunFolder
from vo_app.pipeline.outputs.rows import FrameRow
from vo_app.pipeline.outputs.run_log import RunLog
from vo_app.pipeline.outputs.weakest import WeakestFrames
from vo_app.pipeline.settings.schema import Settings
from vo_app.sensors.view import View
from vo_app.slam import Slam
from vo_app.tracking.step import TrackingResult

_MOST_NAMED_FRAMES = 20
"""Unreadable frames beyond so many are only counted."""


class Recorder:
    """All modes go to the log and the folder. The rest is kept of the first mode, whose system is `first_slam`."""

    def __init__(
        self, settings: Settings, recording: Recording, folder: RunFolder, first_slam: Slam, note: Callable[[str], None]
    ) -> None:
        self.log = RunLog(recording, settings.modes, settings.tracked_scale)
        self.folder = folder
        self.weakest = WeakestFrames()
        self.seed_probe = SeedProbe()
        self.export = ColmapExport(folder.path, first_slam.mapper) if settings.export and first_slam.mapper else None
        self._doubts = Doubts()
        self._note = note
        self._unreadable = 0

    def add(self, view: View, results: Mapping[str, TrackingResult]) -> dict[str, FrameRow]:
        """Record a frame's result in each mode. Returns the rows that were written."""
        rows = self.log.add(view.number, view.time_s, results)
        for mode, row in rows.items():
            self.folder.append(mode, row)
        first = next(iter(results.values()))
        self.weakest.add(len(self.log) - 1, view, first)
        self._doubts.add(view.number, first, self.log.latest_truth)
        if first.pixel_matches is not None and len(results) > 1:
            self.seed_probe.offer(first.pixel_matches)
        return rows

    def note_unreadable(self, number: int, problem: str) -> None:
        """Tell the user of a frame that could not be read."""
        self._unreadable += 1
        if self._unreadable <= _MOST_NAMED_FRAMES:
            self._note(f"Frame {number} is lost: {problem}")

    def closing_notes(self) -> Iterator[str]:
        """What there is to say of the frames as a whole."""
        if self._unreadable > _MOST_NAMED_FRAMES:
            yield f"{self._unreadable} frames in all could not be read; steps.csv marks them lost."
        yield from self._doubts.notes()
