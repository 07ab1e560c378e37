"""A run's folder. Rows go to disk whole and at once, so that a killed run leaves files that can be scored."""

import json
import threading
from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path
from typing import Any, BinaryIO, Self

from vo_app.arrays import Array
from vo_app.display.ply import write_ply
from vo_app.display.tables.run import title
from vo_app.errors import InputError
from vo_app.evaluation.results import ModeResult, RunResult
from vo_app.formats.calibration.writer import camera_yaml
from vo_app.formats.gps.writer import as_geojson, as_gpx
from vo_app.formats.trajectories import kitti_row, tum_row
from vo_app.pipeline.outputs.export import exported_files, remove_export
from vo_app.pipeline.outputs.files import append_line, check_free, clear, write_whole, writing
from vo_app.pipeline.outputs.rows import STEP_COLUMNS, FrameRow
from vo_app.pipeline.settings.files import FORMAT, as_yaml, load_settings
from vo_app.pipeline.settings.schema import Settings
from vo_app.robust.options import MODES

_KITTI = "poses_kitti.txt"
_TUM = "poses_tum.txt"
_STEPS = "steps.csv"
_ONLINE = "online_kitti.txt"
"""The poses as they were tracked. Only a run with a map has it."""
_RUN_FILES = (
    "config.yaml",
    "metrics.json",
    "trajectory.png",
    "errors.png",
    "timing.png",
    "report.html",
    "map.ply",
    "camera.yaml",
    "track.gpx",
    "track.geojson",
    *(f"{mode}/{name}" for mode in MODES for name in (_KITTI, _TUM, _STEPS, _ONLINE)),
)
"""Every file that a run may write, apart from an export."""

_drawing = threading.Lock()
"""Matplotlib's style is global, and a Dask worker runs several sequences on its threads."""


def check_run_folder(path: Path, settings: Settings, overwrite: bool) -> None:
    """Refuse, without touching anything, a folder that this run could not or may not write."""
    check_free(path, [*_RUN_FILES, *(exported_files(path) if settings.export else [])], overwrite)


class RunFolder:
    """Entering it replaces an earlier run, and opens the files that get a row for each frame."""

    def __init__(self, path: Path, settings: Settings, overwrite: bool) -> None:
        self.path = path
        self._settings = settings
        self._overwrite = overwrite
        self._open_files = ExitStack()
        self._files: dict[str, dict[str, BinaryIO]] = {}

    def __enter__(self) -> Self:
        check_run_folder(self.path, self._settings, self._overwrite)
        if self._settings.export or self._earlier_run_exported():
            remove_export(self.path)
        clear(self.path, _RUN_FILES)
        write_whole(self.path / "config.yaml", as_yaml(self._settings))
        names = [_KITTI, _TUM, _STEPS, _ONLINE] if self._settings.map else [_KITTI, _TUM, _STEPS]
        with writing(self.path), ExitStack() as stack:
            for mode in self._settings.modes:
                folder = self.path / mode
                folder.mkdir(exist_ok=True)
                self._files[mode] = {name: stack.enter_context((folder / name).open("wb", 0)) for name in names}
                append_line(self._files[mode][_STEPS], ",".join(STEP_COLUMNS))
            self._open_files = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._open_files.close()

    def append(self, mode: str, row: FrameRow) -> None:
        """Add a frame to each of a mode's files."""
        lines = _lines(row, self._settings.tracked_scale)
        lines[_ONLINE] = lines[_KITTI]
        with writing(self.path):
            for name, file in self._files[mode].items():
                append_line(file, lines[name])

    def rewrite(self, mode: str, rows: Iterable[FrameRow], scale: str) -> None:
        """Swap each of a mode's files for a new one, whole. That of the online poses stays. No row can follow."""
        self._open_files.close()  # Windows replaces no open file.
        texts: dict[str, list[str]] = {_KITTI: [], _TUM: [], _STEPS: [",".join(STEP_COLUMNS)]}
        for row in rows:
            for name, line in _lines(row, scale).items():
                texts[name].append(line)
        for name, lines in texts.items():
            write_whole(self.path / mode / name, "\n".join(lines) + "\n")

    def write_results(self, result: RunResult, more_metrics: dict[str, Any]) -> None:
        """Write the camera, the track on the earth, metrics.json, the plots and the report."""
        # Here, because importing matplotlib would delay the start.
        from vo_app.display.plots.run import write_plots
        from vo_app.display.report.page import write_report

        assert result.camera is not None
        write_whole(self.path / "camera.yaml", camera_yaml(result.camera))
        earth = result.earth
        if earth is not None:
            name = title(result)
            write_whole(self.path / "track.gpx", as_gpx(name, earth.places, earth.times_s, earth.has_heights))
            write_whole(self.path / "track.geojson", as_geojson(name, earth.places, result.numbers, earth.has_heights))
        metrics = _metrics(result) | more_metrics
        write_whole(self.path / "metrics.json", json.dumps(metrics, indent=2, allow_nan=False) + "\n")
        with writing(self.path), _drawing:
            write_plots(result, self.path)
            write_report(result, self.path / "report.html")

    def write_points(self, points: Array, colours: Array, loop_ends: Array) -> None:
        """Write map.ply."""
        with writing(self.path):
            write_ply(self.path / "map.ply", points, colours, loop_ends)

    def _earlier_run_exported(self) -> bool:
        """If not, a folder `colmap` here is the user's own."""
        config = self.path / "config.yaml"
        try:
            return config.is_file() and load_settings(str(config), {}).export is not None
        except InputError:
            return False


def _lines(row: FrameRow, scale: str) -> dict[str, str]:
    """A frame's line in each file."""
    return {
        _KITTI: kitti_row(row.world_from_camera),
        _TUM: tum_row(row.time_s, row.world_from_camera),
        _STEPS: row.as_csv(scale),
    }


def _metrics(result: RunResult) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "name": result.name,
        "synthetic": result.synthetic,
        "frames": len(result.numbers),
        "fps": result.fps,
        "scale": result.scale,
        "alignment": result.alignment,
        "modes": {name: _mode_metrics(result, mode) for name, mode in result.modes.items()},
        "notes": result.notes,
    }


def _mode_metrics(result: RunResult, mode: ModeResult) -> dict[str, Any]:
    metrics = asdict(mode.scores)
    metrics["estimator_ms"] = mode.mean_estimator_ms
    metrics["iterations"] = mode.mean_iterations
    metrics["lost_frames"] = mode.lost_frames
    metrics["distance"] = result.distance(mode)
    if mode.map is not None:
        metrics |= mode.map.counts
        metrics["reprojection_error_px"] = mode.map.error_px
        metrics["recognition_s"] = mode.map.recognition_s
    return metrics
