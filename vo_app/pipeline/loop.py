"""The frame loop: features in, poses out, to the files and the window."""

from contextlib import closing
from dataclasses import asdict
from time import perf_counter

import numpy as np

from vo_app.display.live.window import LiveMode, LiveUpdate, LiveWindow
from vo_app.display.point_map import PointMap
from vo_app.odometry.tracker import Tracked, Tracker
from vo_app.odometry.view import View
from vo_app.pipeline.config import as_document
from vo_app.pipeline.folder import RunFolder
from vo_app.pipeline.history import Figures, History
from vo_app.pipeline.interrupts import uninterrupted
from vo_app.pipeline.observer import Observer, Outcome
from vo_app.pipeline.playback import Playback
from vo_app.pipeline.points import triangulated
from vo_app.pipeline.prefetch import prefetch
from vo_app.pipeline.settings import Settings
from vo_app.pipeline.source import Source
from vo_app.pipeline.warnings import Warnings

_MOST_NAMED_FRAMES = 20
"""Unreadable frames beyond these are only counted."""


class FrameLoop:
    def __init__(
        self, settings: Settings, source: Source, trackers: dict[str, Tracker], folder: RunFolder, observer: Observer
    ) -> None:
        self._settings, self._source, self._trackers = settings, source, trackers
        self._folder, self._observer = folder, observer
        self._history = History(source.recording, settings.modes, str(settings.scale))
        self._warnings = Warnings()
        self._points, self._playback = PointMap(), Playback() if settings.realtime else None
        self._unreadable, self._seconds, self._complete = 0, 0.0, False

    def play(self, window: LiveWindow | None) -> None:
        footage, started = self._source.recording.footage, perf_counter()
        frames = self._playback.paced(footage) if self._playback else footage
        with closing(prefetch(frames, self._source.view, self._settings.workers)) as queue:
            for view, problem in queue:
                self._advance(view, problem, window)
                self._seconds = perf_counter() - started
                self._observer.advance()
                if window:
                    started += self._wait_while_paused(window)
        self._complete = True

    def save(self) -> None:
        """Write the scores and pictures of the frames done so far."""
        if not len(self._history):
            return
        if self._unreadable > _MOST_NAMED_FRAMES:
            self._observer.note(f"{self._unreadable} frames in all could not be read; steps.csv marks them lost.")
        for text in self._warnings.notes():
            self._observer.note(text)
        if not self._complete:
            self._observer.note(f"The run stopped early; the results are for its first {len(self._history)} frames.")
        fps = len(self._history) / self._seconds if self._seconds else None
        result = self._history.result(fps, as_document(self._settings), tuple(self._observer.notes))
        latency = self._playback.latency() if self._playback else None
        camera = self._source.camera.resized(self._source.recording.footage.size)
        extras = {
            "complete": self._complete,
            "camera": asdict(camera) | {"estimated": not self._source.calibrated},
            "realtime": latency._asdict() if latency else None,
        }
        self._folder.finish(result, self._points, extras)
        self._observer.saved(Outcome(result, self._folder.path, latency))

    def _advance(self, view: View, problem: str | None, window: LiveWindow | None) -> None:
        if problem:
            self._unreadable += 1
            if self._unreadable <= _MOST_NAMED_FRAMES:
                self._observer.note(f"Frame {view.number} is lost: {problem}")
        tracked = {mode: tracker.track(view) for mode, tracker in self._trackers.items()}
        first = next(iter(tracked.values()))
        points = triangulated(first, self._source.camera)
        with uninterrupted():
            figures = self._history.add(view.number, view.time_s, {mode: t.step for mode, t in tracked.items()})
            for mode in tracked:
                self._folder.add(view.number, view.time_s, mode, tracked[mode].step, figures[mode])
            self._points.add(*points)
            self._warnings.add(view.number, first.step, self._history.newest_truth)
            if self._playback:
                self._playback.done(view.time_s)
        if window:
            modes = {mode: _live_mode(view, tracked[mode], figures[mode]) for mode in tracked}
            truth = None if self._settings.scale == "relative" else self._history.newest_truth
            window.show(LiveUpdate(view.number, None if problem else view.image, truth, modes, *points))

    def _wait_while_paused(self, window: LiveWindow) -> float:
        before = perf_counter()
        window.wait_while_paused()
        paused_s = perf_counter() - before
        if self._playback:
            self._playback.postpone(paused_s)
        return paused_s


def _live_mode(view: View, tracked: Tracked, figures: Figures) -> LiveMode:
    pixels = view.pixels[tracked.pairs[:, 1]]
    error_m = None if np.isnan(figures.position_error_m) else figures.position_error_m
    pose, state = tracked.step.world_from_camera, tracked.step.state
    return LiveMode(pose, state, pixels, tracked.inliers, figures.iterations, figures.estimator_ms, error_m)
