"""From what was tracked to a run's result: the maps' poses, the final camera, the unit, and the place on the earth."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

from vo_app.atlas.point_cloud import MOST_POINTS, PointCloud
from vo_app.evaluation.results import RunResult
from vo_app.mapping.lens import refined_camera
from vo_app.mapping.overview import Overview, overview
from vo_app.mapping.tracker import MapTracker
from vo_app.odometry.scale.road.scale import RoadScale
from vo_app.odometry.tracker import Tracker
from vo_app.pipeline import maps
from vo_app.pipeline.config import as_document
from vo_app.pipeline.folder import RunFolder
from vo_app.pipeline.gps import Gps, on_earth
from vo_app.pipeline.history import History
from vo_app.pipeline.observer import Observer
from vo_app.pipeline.settings import Settings
from vo_app.pipeline.source import Source


class Ending:
    def __init__(
        self, settings: Settings, source: Source, history: History, folder: RunFolder, observer: Observer
    ) -> None:
        self._settings, self._source, self._history, self._folder = settings, source, history, folder
        self._observer, self._readout_ms = observer, 0.0
        self.camera = source.camera.resized(source.recording.footage.size)

    def give_up_metres(self, why: str) -> None:
        self._observer.note(f"{why}, so the result is not in metres, but in a unit of its own.")
        self._history.scale = "relative"
        for mode in self._settings.modes:
            self._rewrite(mode, None)

    def resize_starts(self, trackers: Mapping[str, Tracker | MapTracker]) -> None:
        """A map does so by itself."""
        for mode, tracker in trackers.items():
            if isinstance(tracker, Tracker) and isinstance(tracker.scale, RoadScale) and (first := tracker.scale.first):
                self._history.resize_start(mode, first)
                self._rewrite(mode, None)

    def take_the_maps(self, trackers: Mapping[str, MapTracker], points: PointCloud, complete: bool) -> None:
        """Put their poses and landmarks in place of those tracked. The camera is the first mode's."""
        for tracker in (tracker for tracker in trackers.values() if not complete):
            tracker.final.lay_on_the_track()
        if self._settings.scale == "gps" and all(tracker.final.anchored for tracker in trackers.values()):
            self._history.scale = "gps"
        elif self._settings.scale == "gps":
            self.give_up_metres("The GPS could not size the path")
        for count, (mode, tracker) in enumerate(trackers.items()):
            shown = overview(tracker.mapper, 0 if count else MOST_POINTS, complete)
            self._rewrite(mode, shown._replace(error_px=tracker.final.error_px))
            if count == 0:
                self._take_the_first(tracker, shown, points)

    def result(self, fps: float | None, gps: Gps | None) -> RunResult:
        for text in self._history.truth_warnings(self._settings.truth) if self._settings.truth else ():
            self._observer.note(text)
        result = self._history.result(fps, as_document(self._settings), ())
        poses, metric = next(iter(result.modes.values())).world_from_camera, result.scale != "relative"
        earth = on_earth(gps, poses, result.times_s, metric, self._observer.note) if gps else None
        if earth is None and result.scale == "gps" and not self._settings.map:
            self.give_up_metres("The GPS could not size the path")
            return self.result(fps, None)
        up = earth.up if earth and self._source.recording.up is None else result.up
        return replace(result, camera=self.camera, earth=earth, up=up, notes=tuple(self._observer.notes))

    def camera_fields(self) -> dict[str, Any]:
        known = {
            "estimated": not self._source.calibrated,
            "origin": self._source.origin,
            "readout_ms": self._readout_ms,
        }
        return asdict(self.camera) | known

    def _rewrite(self, mode: str, shown: Overview | None) -> None:
        self._folder.replace(mode, self._history.revise(mode, shown), self._history.scale)

    def _take_the_first(self, tracker: MapTracker, shown: Overview, points: PointCloud) -> None:
        source, final, numbers, given = self._source, tracker.final, self._history.numbers, self.camera
        points.add(shown.points, shown.colours)
        rows = [numbers.index(number) for number in shown.loops.ravel()]
        self._folder.loops = shown.poses[rows, :3, 3].reshape(-1, 2, 3)
        self.camera = refined_camera(source.camera, tracker.mapper.map.lens).resized(source.recording.footage.size)
        self._readout_ms = 1e3 * abs(final.readout.seconds) if final.readout else 0.0
        notes = [*maps.map_notes(tracker, shown, numbers), *maps.lens_notes(given, self.camera, source.calibrated)]
        if not source.calibrated:
            sureness = maps.sureness(final.focal_deviation, source.doubt)
            notes.append(f"The focal length came out as {self.camera.fx:.0f} px; {sureness}.")
        for text in (*notes, *maps.shutter_notes(final.readout, self._settings.readout)):
            self._observer.note(text)
