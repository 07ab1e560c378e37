"""The end of a run, complete or not: its final poses and scale, its notes, and the files that hold its results."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from vo_app.atlas.point_cloud import MOST_POINTS
from vo_app.evaluation.results import RunResult
from vo_app.pipeline.assembly import why_not_metric
from vo_app.pipeline.inputs.gps import GpsLog
from vo_app.pipeline.inputs.source import Source
from vo_app.pipeline.loop import Progress
from vo_app.pipeline.outputs.earth import place_on_earth
from vo_app.pipeline.outputs.map_notes import atlas_notes, focal_confidence, lens_notes, shutter_notes
from vo_app.pipeline.outputs.recorder import Recorder
from vo_app.pipeline.runtime.observer import Observer, Outcome
from vo_app.pipeline.settings.files import as_document
from vo_app.pipeline.settings.schema import Settings
from vo_app.slam import Slam
from vo_app.solution import Solution


@dataclass(frozen=True)
class Ending:
    """The camera, the points and the notes are those of the first mode."""

    settings: Settings
    source: Source
    gps: GpsLog | None
    recorder: Recorder
    observer: Observer
    progress: Progress

    def save(self, slams: Mapping[str, Slam]) -> None:
        """Write the results of the frames done so far, if there are any."""
        if not len(self.recorder.log):
            return
        self._note_all(self.recorder.closing_notes())
        self._note_all(self._progress_notes())
        solutions = self._solutions(slams)
        first = next(iter(solutions.values()))
        self._take_solutions(solutions)
        self._note_all(self._map_notes(first))
        camera = self.source.at_full_size(first.camera)
        if self.recorder.export:
            self.recorder.export.write_model(camera, self.observer.note)
        result = replace(self._result(), camera=camera, notes=tuple(self.observer.notes))
        self._write(result, first)
        self.observer.saved(Outcome(result, self.recorder.folder.path, self.progress.latency))

    def _note_all(self, notes: Iterator[str] | list[str]) -> None:
        for text in notes:
            self.observer.note(text)

    def _progress_notes(self) -> Iterator[str]:
        if not self.progress.all_tracked:
            yield f"The run stopped early; the results are for its first {len(self.recorder.log)} frames."
        if self.settings.map and not self.progress.complete:
            yield "The final adjustment was not finished, so the poses are less accurate than they can be."

    def _solutions(self, slams: Mapping[str, Slam]) -> dict[str, Solution]:
        solutions: dict[str, Solution] = {}
        for mode, slam in slams.items():
            if not self.progress.complete:
                slam.finish_early()
            solutions[mode] = slam.solution(most_points=0 if solutions else MOST_POINTS)
        return solutions

    def _take_solutions(self, solutions: Mapping[str, Solution]) -> None:
        """Put the final poses in place of those that were tracked. The run is in metres only if every mode is."""
        log = self.recorder.log
        for mode, solution in solutions.items():
            log.modes[mode].revise(solution)
        failures = [why_not_metric(self.settings, solution) for solution in solutions.values()]
        failure = next(filter(None, failures), None)
        if failure is not None:
            self._give_up_metres(failure)
            return
        log.scale = str(self.settings.scale)
        if self.settings.map or any(solution.rescaled_frames for solution in solutions.values()):
            self._rewrite_rows()

    def _give_up_metres(self, why: str) -> None:
        self.observer.note(f"{why}, so the result is not in metres, but in a unit of its own.")
        self.recorder.log.scale = "relative"
        self._rewrite_rows()

    def _rewrite_rows(self) -> None:
        log = self.recorder.log
        for mode in log.modes:
            self.recorder.folder.rewrite(mode, log.rows(mode), log.scale)

    def _map_notes(self, solution: Solution) -> Iterator[str]:
        if solution.map is None:
            return
        source = self.source
        refined = source.at_full_size(solution.camera)
        yield from atlas_notes(solution.map, self.recorder.log.numbers, self.settings.mapping.max_observations)
        yield from lens_notes(source.at_full_size(source.camera), refined, source.is_calibrated)
        if not source.is_calibrated:
            confidence = focal_confidence(solution.map.focal_sigma, source.intrinsics_prior)
            yield f"The focal length came out as {refined.fx:.0f} px; {confidence}."
        yield from shutter_notes(solution.map.readout, self.settings.readout)

    def _result(self) -> RunResult:
        """The scores, the place on the earth, and what the report needs."""
        settings = self.settings
        log = self.recorder.log
        if settings.truth:
            self._note_all(log.truth_warnings(settings.truth))
        fps = len(log) / self.progress.seconds if self.progress.seconds else None
        result = self._on_earth(log.result(fps, as_document(settings)))
        if result.earth is None and result.scale == "gps" and not settings.map:
            self._give_up_metres("The GPS could not size the path")
            result = log.result(fps, as_document(settings))
        if self.progress.complete and len(settings.modes) > 1:
            differences = self.recorder.seed_probe.differences(self.source.camera, settings.ransac, settings.seed)
            result = replace(result, differences=differences)
        return replace(result, weakest=tuple(self.recorder.weakest.pictures))

    def _on_earth(self, result: RunResult) -> RunResult:
        if self.gps is None:
            return result
        poses = next(iter(result.modes.values())).world_from_camera
        earth = place_on_earth(self.gps, poses, result.times_s, result.scale != "relative", self.observer.note)
        up = earth.up if earth and self.source.recording.up is None else result.up
        return replace(result, earth=earth, up=up)

    def _write(self, result: RunResult, solution: Solution) -> None:
        latency = self.progress.latency
        more_metrics = {
            "complete": self.progress.complete,
            "dropped_frames": self.progress.dropped_frames,
            "camera": self._camera_metrics(solution),
            "realtime": latency._asdict() if latency else None,
        }
        self.recorder.folder.write_results(result, more_metrics)
        loop_rows = self.recorder.log.rows_of(solution.map.loops) if solution.map else np.empty((0, 2), int)
        self.recorder.folder.write_points(solution.points, solution.colours, solution.poses[loop_rows, :3, 3])

    def _camera_metrics(self, solution: Solution) -> dict[str, Any]:
        readout = solution.map.readout if solution.map else None
        return asdict(self.source.at_full_size(solution.camera)) | {
            "estimated": not self.source.is_calibrated,
            "origin": self.source.camera_origin,
            "readout_ms": 1e3 * abs(readout.seconds) if readout else 0.0,
        }
