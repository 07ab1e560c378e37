"""A run's folder. Rows go to disk whole and at once, so that a killed run leaves files that can be scored."""

import json
import threading
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import asdict
from datetime import datetime
from math import isnan
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any, BinaryIO, Self

import numpy as np

from vo_app.atlas.point_cloud import PointCloud
from vo_app.display.ply import write_ply
from vo_app.display.tables.run import title
from vo_app.errors import InputError
from vo_app.evaluation.results import RunResult
from vo_app.formats.calibration.writer import camera_yaml
from vo_app.formats.gps.writer import as_geojson, as_gpx
from vo_app.formats.trajectories import kitti_row, tum_row
from vo_app.geometry.camera import Camera
from vo_app.pipeline.config import FORMAT, as_yaml
from vo_app.pipeline.history import Figures, Row
from vo_app.pipeline.settings import Settings
from vo_app.robust.options import MODES

_ROW_FILES = ("poses_kitti.txt", "poses_tum.txt", "steps.csv", "online_kitti.txt")
"""The last only with a map."""
COLMAP_IMAGES, COLMAP_MODEL = "colmap/images", "colmap/sparse/0"
_RUN_FILES = (
    *("config.yaml", "metrics.json", "trajectory.png", "errors.png", "timing.png", "report.html", "map.ply"),
    *("camera.yaml", "track.gpx", "track.geojson"),
    *(f"{mode}/{name}" for mode in MODES for name in _ROW_FILES),
)
_STEP_COLUMNS = (
    *("frame", "time_s", "state", *Figures._fields[:-2], "scale", "scale_basis"),
    *("support", "landmarks", "segment"),
)

_drawing = threading.Lock()
"""Matplotlib's style is global, and a Dask worker runs several sequences on its threads."""


@contextmanager
def writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cure = "Choose another folder with --out, or see to this one's space and permissions."
        raise InputError(f"Cannot write to {path}: {error.strerror or error}. {cure}") from error


def new_folder_name(name: str) -> Path:
    """results/<name>-<time>, numbered if two runs start within a second."""
    stem = f"results/{name}-{datetime.now():%Y%m%d-%H%M%S}"
    return next(path for n in range(1, 10**6) if not (path := Path(stem if n == 1 else f"{stem}-{n}")).exists())


def check_free(path: Path, files: tuple[str, ...], overwrite: bool) -> None:
    """Refuse, without touching anything, a folder that holds an earlier run's `files` or cannot be written."""
    with writing(path):
        if not overwrite and any((path / name).exists() for name in files):
            raise InputError(f"{path} holds an earlier run. Choose another --out, or add --overwrite to replace it.")
        TemporaryFile(dir=next(folder for folder in (path, *path.absolute().parents) if folder.exists())).close()


def clear(path: Path, files: tuple[str, ...]) -> None:
    """Make the folder, free of an earlier run's `files`. Whatever else it holds stays."""
    with writing(path):
        path.mkdir(parents=True, exist_ok=True)
        for name in files:
            (path / name).unlink(missing_ok=True)


def write_whole(path: Path, text: str) -> None:
    """The file appears complete or not at all."""
    partial = path.with_name(path.name + ".partial")
    with writing(path):
        try:
            partial.write_text(text, encoding="utf-8", errors="backslashreplace", newline="\n")
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)


class RunFolder:
    def __init__(self, path: Path, settings: Settings, overwrite: bool) -> None:
        check_free(path, _RUN_FILES + (_exported(path) if settings.export else ()), overwrite)
        self.path, self._settings, self._overwrite = path, settings, overwrite
        self._scale = settings.tracked_scale
        self.loops = np.empty((0, 2, 3))
        self._open, self._files = ExitStack(), dict[str, list[BinaryIO]]()

    def __enter__(self) -> Self:
        check_free(self.path, _RUN_FILES, self._overwrite)  # Again, as compiling may have taken a minute.
        clear(self.path, _RUN_FILES)
        if self._settings.export:
            clear(self.path, _exported(self.path))
        write_whole(self.path / "config.yaml", as_yaml(self._settings))
        with writing(self.path), ExitStack() as stack:
            for mode in self._settings.modes:
                (self.path / mode).mkdir(exist_ok=True)
                self._files[mode] = [
                    stack.enter_context((self.path / mode / name).open("wb", 0))
                    for name in _ROW_FILES[: None if self._settings.map else -1]
                ]
                _append(self._files[mode][2], ",".join(_STEP_COLUMNS))
            self._open = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._open.close()

    def add(self, mode: str, row: Row) -> None:
        with writing(self.path):
            for file, line in zip(self._files[mode], self._lines(row), strict=False):
                _append(file, line)

    def replace(self, mode: str, rows: Iterable[Row], scale: str) -> None:
        """Swap each file for a new one, whole. The poses as they were tracked stay in a file of their own."""
        self._scale = scale
        self._open.close()  # Windows replaces no open file.
        kitti, tum, steps, _ = zip(*map(self._lines, rows), strict=True)
        for name, lines in zip(_ROW_FILES, (kitti, tum, (",".join(_STEP_COLUMNS), *steps)), strict=False):
            write_whole(self.path / mode / name, "\n".join(lines) + "\n")

    def _lines(self, row: Row) -> tuple[str, str, str, str]:
        """For each of `_ROW_FILES`."""
        cells = {name: "" if isnan(x) else f"{x:.7g}" for name, x in row.figures._asdict().items()}
        cells |= row.verdicts._asdict()
        cells |= {"frame": str(row.number), "time_s": f"{row.time_s:.6f}", "scale": self._scale}
        kitti = kitti_row(row.world_from_camera)
        return kitti, tum_row(row.time_s, row.world_from_camera), ",".join(cells[name] for name in _STEP_COLUMNS), kitti

    def finish(self, result: RunResult, points: PointCloud, camera: Camera, extras: dict[str, Any]) -> None:
        # Late, because importing matplotlib would delay the start.
        from vo_app.display.plots.run import write_plots
        from vo_app.display.report.page import write_report

        write_whole(self.path / "camera.yaml", camera_yaml(camera))
        if earth := result.earth:
            name = title(result)
            write_whole(self.path / "track.gpx", as_gpx(name, earth.places, earth.times_s, earth.has_heights))
            write_whole(self.path / "track.geojson", as_geojson(name, earth.places, result.numbers, earth.has_heights))
        write_whole(self.path / "metrics.json", json.dumps(_metrics(result) | extras, indent=2, allow_nan=False) + "\n")
        with writing(self.path), _drawing:
            write_plots(result, self.path)
            write_report(result, self.path / "report.html")
            write_ply(self.path / "map.ply", points.points, points.colours, self.loops)


def _exported(path: Path) -> tuple[str, ...]:
    """The files that an earlier export left, and those that would stand for its model."""
    files = *(path / COLMAP_IMAGES).glob("[0-9]" * 6 + ".jpg"), *(path / COLMAP_MODEL).glob("*.*")
    return tuple(str(file.relative_to(path)) for file in files)


def _append(file: BinaryIO, row: str) -> None:
    data = (row + "\n").encode()
    if (written := file.write(data)) < len(data):  # The disk is full; writing the rest raises the reason.
        try:
            file.write(data[written:])
        except OSError:
            file.truncate(file.tell() - written)
            raise


def _metrics(result: RunResult) -> dict[str, Any]:
    modes = {
        name: asdict(mode.scores)
        | {"estimator_ms": mode.mean_estimator_ms, "iterations": mode.mean_iterations, "lost_frames": mode.lost_frames}
        | {"distance": result.distance(mode)}
        | (mode.map.counts if mode.map else {})
        | ({"reprojection_error_px": mode.map.error_px, "recognition_s": mode.map.recognition_s} if mode.map else {})
        for name, mode in result.modes.items()
    }
    return {
        "format": FORMAT,
        "name": result.name,
        "synthetic": result.synthetic,
        "frames": len(result.numbers),
        "fps": result.fps,
        "scale": result.scale,
        "alignment": result.alignment,
        "modes": modes,
        "notes": result.notes,
    }
