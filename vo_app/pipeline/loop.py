"""The frame loop: features in, poses out, to the files and the window."""

from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, nullcontext, suppress
from dataclasses import replace
from time import perf_counter

from vo_app.atlas.point_cloud import PointCloud
from vo_app.datasets.live.footage import Live
from vo_app.display.live.window import LiveUpdate, LiveWindow
from vo_app.evaluation.seeds import SeedProbe
from vo_app.interrupts import uninterrupted
from vo_app.mapping.tracker import MapTracker
from vo_app.odometry.tracker import Tracker
from vo_app.odometry.view import View
from vo_app.pipeline import maps
from vo_app.pipeline.ending import Ending
from vo_app.pipeline.export import ColmapExport
from vo_app.pipeline.folder import RunFolder
from vo_app.pipeline.gps import Gps
from vo_app.pipeline.history import History
from vo_app.pipeline.look_ahead import LookAhead
from vo_app.pipeline.observer import Observer, Outcome
from vo_app.pipeline.playback import Playback
from vo_app.pipeline.points import triangulated
from vo_app.pipeline.prefetch import prefetch
from vo_app.pipeline.settings import Settings
from vo_app.pipeline.source import Source
from vo_app.pipeline.warnings import Warnings
from vo_app.pipeline.watching import live_map, live_mode
from vo_app.pipeline.weakest import Weakest

_MOST_NAMED_FRAMES = 20
"""Unreadable frames beyond these are only counted."""
_LIVE_AHEAD = 2
_MAP_INTERVAL, _MAP_INTERVAL_SHARE = 5, 0.005
"""The window gets the whole map after so many frames, and more rarely as it grows."""


class FrameLoop:
    def __init__(
        self,
        settings: Settings,
        source: Source,
        trackers: Mapping[str, Tracker | MapTracker],
        pairing: LookAhead,
        gps: Gps | None,
        folder: RunFolder,
        observer: Observer,
    ) -> None:
        self._settings, self._source, self._trackers, self._pairing = settings, source, trackers, pairing
        self._mappers = {mode: tracker for mode, tracker in trackers.items() if isinstance(tracker, MapTracker)}
        self._gps, self._folder, self._observer, self._weakest = gps, folder, observer, Weakest()
        self._history, self._warnings = History(source.recording, settings.modes, settings.tracked_scale), Warnings()
        self._points, self._playback = PointCloud(), Playback() if settings.realtime else None
        self._export = ColmapExport(folder.path, next(iter(self._mappers.values()))) if settings.export else None
        self._dropped, self._probe, self._beside = 0, SeedProbe(), ThreadPoolExecutor(1, "second map")
        self._unreadable, self._seconds, self._played, self._complete = 0, 0.0, False, False

    def play(self, window: LiveWindow | None) -> None:
        footage, started, is_live = self._source.recording.footage, perf_counter(), self._settings.is_live
        frames = self._playback.paced(footage) if self._playback else footage
        queue = prefetch(frames, self._source.view, self._settings.workers, _LIVE_AHEAD if is_live else None)
        normal_end = suppress(KeyboardInterrupt) if is_live else nullcontext()  # A camera has no other.
        with closing(queue), self._beside, normal_end:
            for view, problem, following in queue:
                with uninterrupted():
                    self._pairing.begin(view, following)
                    self._advance(view, problem, window)
                    self._grow_maps(window)
                self._seconds = perf_counter() - started
                self._observer.advance()
                if window:
                    started += self._wait_while_paused(window)
        if isinstance(footage, Live):
            footage.close()
            self._dropped = footage.dropped
            self._observer.note(f"{footage.dropped} frames were dropped to keep up, and {len(self._history)} tracked.")
        self._played, started = True, perf_counter() - self._seconds  # Not the wait for a broken stream.
        for mode, tracker in self._mappers.items():
            maps.adjust(mode, tracker, self._observer)
        self._seconds, self._complete = perf_counter() - started, True
        if window and self._mappers:
            window.show_map(live_map(self._mappers, self._history.numbers))

    def save(self) -> None:
        """Write the scores and pictures of the frames done so far."""
        if not len(self._history):
            return
        note = self._observer.note
        if self._unreadable > _MOST_NAMED_FRAMES:
            note(f"{self._unreadable} frames in all could not be read; steps.csv marks them lost.")
        for text in self._warnings.notes():
            note(text)
        if not self._played:
            note(f"The run stopped early; the results are for its first {len(self._history)} frames.")
        if self._mappers and not self._complete:
            note("The final adjustment was not finished, so the poses are less accurate than they can be.")
        ending = Ending(self._settings, self._source, self._history, self._folder, self._observer)
        if self._settings.scale == "road" and self._warnings.hardly_measured:
            ending.give_up_metres("The road could hardly ever be measured")
        ending.resize_starts(self._trackers)
        if self._mappers:
            ending.take_the_maps(self._mappers, self._points, self._complete)
        if self._export:
            self._export.write_model(self._source.camera, ending.camera, note)
        fps = len(self._history) / self._seconds if self._seconds else None
        result = replace(ending.result(fps, self._gps), weakest=tuple(self._weakest.pictures))
        if self._complete and len(self._trackers) > 1:
            differences = self._probe.differences(self._source.camera, self._settings.ransac, self._settings.seed)
            result = replace(result, differences=differences)
        latency = self._playback.latency() if self._playback else None
        extras = {
            "complete": self._complete,
            "dropped_frames": self._dropped,
            "camera": ending.camera_fields(),
            "realtime": latency and latency._asdict(),
        }
        self._folder.finish(result, self._points, ending.camera, extras)
        self._observer.saved(Outcome(result, self._folder.path, latency))

    def _advance(self, view: View, problem: str | None, window: LiveWindow | None) -> None:
        if problem:
            self._unreadable += 1
            if self._unreadable <= _MOST_NAMED_FRAMES:
                self._observer.note(f"Frame {view.number} is lost: {problem}")
        tracked = {mode: tracker.track(view) for mode, tracker in self._trackers.items()}
        first = next(iter(tracked.values()))
        points = triangulated(first, self._source.camera)
        if first.pixel_matches is not None and len(tracked) > 1:
            self._probe.offer(first.pixel_matches)
        rows = self._history.add(view.number, view.time_s, tracked)
        for mode, row in rows.items():
            self._folder.add(mode, row)
        self._points.add(*points)
        self._weakest.add(len(self._history) - 1, view, first)
        self._warnings.add(view.number, first, self._history.newest_truth)
        if self._playback:
            self._playback.done(view.time_s)
        if window:
            modes = {mode: live_mode(view, tracked[mode], rows[mode].figures) for mode in tracked}
            truth = None if self._history.scale == "relative" else self._history.newest_truth
            window.show(LiveUpdate(view.number, None if problem else view.image, truth, modes, *points))

    def _grow_maps(self, window: LiveWindow | None) -> None:
        """After the frame's poses are out, so that they do not wait for it."""
        first, *others = [tracker.grow for tracker in self._mappers.values()] or [lambda: None]
        growing = [self._beside.submit(grow) for grow in others]  # The modes' maps share nothing.
        first()
        for one in growing:
            one.result()
        if self._export:
            self._export.write_images()
        frames = len(self._history)
        if window and self._mappers and frames % (_MAP_INTERVAL + int(_MAP_INTERVAL_SHARE * frames)) == 0:
            window.show_map(live_map(self._mappers, self._history.numbers))

    def _wait_while_paused(self, window: LiveWindow) -> float:
        before = perf_counter()
        window.wait_while_paused()
        paused_s = perf_counter() - before
        if self._playback:
            self._playback.postpone(paused_s)
        return paused_s
