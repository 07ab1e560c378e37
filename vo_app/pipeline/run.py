"""One run, from settings to a folder of results."""

import gc
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, nullcontext
from dataclasses import replace
from importlib import import_module
from pathlib import Path

import numpy as np

from vo_app.datasets.live.footage import Live
from vo_app.display.live.window import LiveWindow
from vo_app.interrupts import interruptibly, uninterrupted
from vo_app.mapping.adjustment.final import Aids
from vo_app.pipeline.cores import keep_libraries_to_one_thread
from vo_app.pipeline.folder import RunFolder, new_folder_name
from vo_app.pipeline.gps import find_gps
from vo_app.pipeline.history import CAMERA_UP
from vo_app.pipeline.look_ahead import LookAhead
from vo_app.pipeline.loop import FrameLoop
from vo_app.pipeline.observer import Observer
from vo_app.pipeline.scales import default_scale, scale_maker
from vo_app.pipeline.self_calibration import with_estimated_camera
from vo_app.pipeline.settings import MAPPED_SCALES, ScaleSource, Settings
from vo_app.pipeline.shutter import shows_rolling_shutter
from vo_app.pipeline.source import Source, open_source
from vo_app.pipeline.trackers import make_trackers
from vo_app.pipeline.warm_up import warm_up


def run(settings: Settings, out: Path | None, overwrite: bool, observer: Observer) -> None:
    """Track a recording and write its folder. Whatever is refused, is refused before an earlier run is touched."""
    keep_libraries_to_one_thread()
    if settings.is_live:  # A camera does not wait, so all that takes time comes before it is opened.
        settings = _settled(settings, "road" if settings.camera_height else "relative")
        RunFolder(out or new_folder_name("live"), settings, overwrite)
        interruptibly(lambda: warm_up(settings))
        _import_ahead(settings)
    footage = (source := open_source(settings, observer.note)).recording.footage
    with closing(footage) if isinstance(footage, Live) else nullcontext():
        _track(settings, source, out, overwrite, observer)


def _settled(settings: Settings, default: ScaleSource) -> Settings:
    scale = settings.scale or default
    mapped = bool(settings.export or settings.readout) or scale in MAPPED_SCALES
    return replace(settings, scale=scale, map=mapped if settings.map is None else settings.map)


def _track(settings: Settings, source: Source, out: Path | None, overwrite: bool, observer: Observer) -> None:
    for text in source.recording.notes:
        observer.note(text)
    gps = find_gps(settings, source.recording, observer.note)
    is_open = settings.map is None and settings.readout is None and source.recording.calibration is None
    settings = _settled(settings, default_scale(settings, source.recording, gps))
    RunFolder(out := out or new_folder_name(source.recording.name), settings, overwrite)
    make_scale = scale_maker(settings, source.recording, observer.note, gps)
    if settings.readout and not settings.map:
        observer.note("--readout is not used, as only a map's adjustment models the shutter. Leave out --no-map.")
    if not settings.is_live:
        interruptibly(lambda: warm_up(settings))
    if source.origin is None:
        source = with_estimated_camera(source, settings, observer)
    if is_open and not settings.map and interruptibly(lambda: shows_rolling_shutter(source, settings)):
        observer.note("The frames show a rolling shutter, so a map is kept to correct it. --no-map turns that off.")
        settings = replace(settings, map=True)
    source, readout_s = replace(source, for_a_map=bool(settings.map)), settings.readout and settings.readout / 1e3
    aids = Aids(source.doubt, readout_s, gps.track if gps and settings.scale == "gps" else None)
    _import_ahead(settings)
    with RunFolder(out, settings, overwrite) as folder, ExitStack() as stack:
        window = stack.enter_context(_window(settings, source, observer)) if settings.live else None
        matching = stack.enter_context(ThreadPoolExecutor(1, "matching"))
        pairing = LookAhead(settings.features.ratio, settings.features.mutual, matching)
        trackers = make_trackers(settings, source.camera, make_scale, aids, pairing=pairing)
        loop = FrameLoop(settings, source, trackers, pairing, gps, folder, observer)
        observer.stage(source.recording.name, source.recording.footage.count)
        try:
            loop.play(window)
        finally:
            with uninterrupted():
                loop.save()
        if window and observer.lingers:
            window.linger()


def _import_ahead(settings: Settings) -> None:
    """Import the slow libraries meanwhile: before, they would delay the first frame; after, a loop or Ctrl-C."""
    for_loops = ["scipy.sparse.linalg", "scipy.sparse.csgraph", "scipy.spatial.transform"] if settings.map else []
    modules = ["vo_app.display.plots.run", *for_loops]
    importer = threading.Thread(target=lambda: [import_module(name) for name in modules], daemon=True)
    importer.start()
    if settings.realtime or settings.is_live:  # There is no time for that later, nor for the collector to sweep it.
        importer.join()
        gc.freeze()


def _window(settings: Settings, source: Source, observer: Observer) -> LiveWindow:
    recording, up = source.recording, CAMERA_UP
    if recording.truth is not None and recording.up is not None:
        first = next(iter(recording.footage))
        if (pose := recording.truth.world_from_camera(first.number, first.time_s)) is not None:
            up = pose[:3, :3].T @ np.array(recording.up)
    title = f"{recording.name}{' (synthetic)' * recording.synthetic}, {settings.scale} scale"
    unit = "units" if settings.tracked_scale == "relative" else "m"
    return LiveWindow(title, settings.modes, source.camera, up, unit, observer.note)
