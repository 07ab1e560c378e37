"""The frame loop: views in, and poses out to the files and the window."""

from collections.abc import Mapping
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import closing, nullcontext, suppress
from dataclasses import dataclass
from time import perf_counter

from vo_app.datasets.live.footage import Live
from vo_app.display.live.window import LiveWindow
from vo_app.interrupts import stepwise, uninterrupted
from vo_app.pipeline.inputs.source import Source
from vo_app.pipeline.outputs.recorder import Recorder
from vo_app.pipeline.outputs.watching import live_map, live_update
from vo_app.pipeline.runtime.look_ahead import LookAheadMatcher
from vo_app.pipeline.runtime.observer import Observer
from vo_app.pipeline.runtime.playback import Latency, Playback
from vo_app.pipeline.runtime.prefetch import Prefetched, prefetch
from vo_app.pipeline.settings.schema import Settings
from vo_app.slam import Slam

_LIVE_FRAMES_AHEAD = 2
"""A live camera's frames are prefetched by no more than so many, so that they are fresh."""
_MAP_INTERVAL = 5
"""The window gets the whole map after so many frames."""
_MAP_INTERVAL_GROWTH = 0.005
"""That interval grows by this share of the frames so far, since a larger map takes longer to send."""


@dataclass
class Progress:
    """How far a run has come. It is valid whenever the run is interrupted."""

    seconds: float = 0.0
    """The time spent on tracking and adjusting, without pauses."""
    all_tracked: bool = False
    complete: bool = False
    """Whether the global adjustments are done too."""
    dropped_frames: int = 0
    latency: Latency | None = None


class FrameLoop:
    """Gives each frame of a source to the system of each mode."""

    def __init__(
        self,
        settings: Settings,
        source: Source,
        slams: Mapping[str, Slam],
        matcher: LookAheadMatcher,
        recorder: Recorder,
        observer: Observer,
        window: LiveWindow | None,
    ) -> None:
        self.progress = Progress()
        self._settings = settings
        self._source = source
        self._slams = slams
        self._matcher = matcher
        self._recorder = recorder
        self._observer = observer
        self._window = window
        self._playback = Playback() if settings.realtime else None

    def play(self) -> None:
        """Track all frames, and finish each system. Ctrl-C takes effect between two frames or two steps of that."""
        try:
            self._track_all()
        finally:
            self.progress.latency = self._playback.latency() if self._playback else None
        self._close_live_source()
        self.progress.all_tracked = True
        self._finish_all()
        self.progress.complete = True
        if self._window and self._settings.map:
            with uninterrupted():
                self._window.show_map(live_map(self._slams, self._recorder.log))

    def _track_all(self) -> None:
        footage = self._source.recording.footage
        is_live = self._settings.is_live
        frames = self._playback.paced(footage) if self._playback else footage
        started = perf_counter()
        queue = prefetch(frames, self._source.view, self._settings.workers, _LIVE_FRAMES_AHEAD if is_live else None)
        normal_end = suppress(KeyboardInterrupt) if is_live else nullcontext()  # A camera has no other end.
        with closing(queue), ThreadPoolExecutor(1, "second map") as executor, normal_end:
            for frame in queue:
                with uninterrupted():
                    self._track(frame)
                    self._update_maps(executor)
                self.progress.seconds = perf_counter() - started
                self._observer.advance()
                started += self._wait_while_paused()

    def _track(self, frame: Prefetched) -> None:
        view = frame.view
        if frame.problem:
            self._recorder.note_unreadable(view.number, frame.problem)
        self._matcher.begin(view, frame.following)
        results = {mode: slam.track(view) for mode, slam in self._slams.items()}
        rows = self._recorder.add(view, results)
        if self._playback:
            self._playback.done(view.time_s)
        if self._window:
            self._window.show(live_update(view, results, rows, self._recorder.log, self._source.camera))

    def _update_maps(self, executor: Executor) -> None:
        """This comes after the frame's poses are out, so that they do not wait for it."""
        if not self._settings.map:
            return
        first, *others = self._slams.values()
        jobs = [executor.submit(slam.update_map) for slam in others]  # The modes' maps share nothing.
        first.update_map()
        for job in jobs:
            job.result()
        if self._recorder.export:
            self._recorder.export.write_images()
        frames = len(self._recorder.log)
        if self._window and frames % (_MAP_INTERVAL + int(_MAP_INTERVAL_GROWTH * frames)) == 0:
            self._window.show_map(live_map(self._slams, self._recorder.log))

    def _wait_while_paused(self) -> float:
        """Returns the seconds for which the user has paused the window."""
        if self._window is None:
            return 0.0
        before = perf_counter()
        self._window.wait_while_paused()
        paused_s = perf_counter() - before
        if self._playback:
            self._playback.postpone(paused_s)
        return paused_s

    def _close_live_source(self) -> None:
        footage = self._source.recording.footage
        if isinstance(footage, Live):
            footage.close()
            self.progress.dropped_frames = footage.dropped
            tracked = len(self._recorder.log)
            self._observer.note(f"{footage.dropped} frames were dropped to keep up, and {tracked} tracked.")

    def _finish_all(self) -> None:
        started = perf_counter()
        for mode, slam in self._slams.items():
            if self._settings.map:
                self._observer.stage(f"Adjusting the map of `{mode}`", None)
            for _ in stepwise(slam.finishing()):
                self._observer.advance()
        self.progress.seconds += perf_counter() - started
