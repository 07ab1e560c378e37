"""One run, from settings to a folder of results."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, nullcontext
from dataclasses import replace
from pathlib import Path

from vo_app.datasets.live.footage import Live
from vo_app.interrupts import interruptibly, uninterrupted
from vo_app.pipeline.assembly import build_slams
from vo_app.pipeline.ending import Ending
from vo_app.pipeline.first_pass.camera import with_estimated_camera
from vo_app.pipeline.first_pass.shutter import shows_rolling_shutter
from vo_app.pipeline.inputs.gps import GpsLog, find_gps
from vo_app.pipeline.inputs.scales import ScaleInputs, default_scale, scale_inputs
from vo_app.pipeline.inputs.source import Source, open_source
from vo_app.pipeline.loop import FrameLoop
from vo_app.pipeline.outputs.files import new_folder_name
from vo_app.pipeline.outputs.folder import RunFolder, check_run_folder
from vo_app.pipeline.outputs.recorder import Recorder
from vo_app.pipeline.outputs.watching import open_window
from vo_app.pipeline.runtime.cores import single_threaded_libraries
from vo_app.pipeline.runtime.look_ahead import LookAheadMatcher
from vo_app.pipeline.runtime.observer import Observer
from vo_app.pipeline.settings.schema import Settings
from vo_app.pipeline.warm_up import import_ahead, warm_up


@single_threaded_libraries()
def run(settings: Settings, out: Path | None, overwrite: bool, observer: Observer) -> None:
    """Track a recording and write its folder. Whatever is refused, is refused before an earlier run is touched."""
    if settings.is_live:  # A camera does not wait, so all that takes time comes before it is opened.
        settings = settings.resolved("road" if settings.camera_height else "relative")
        check_run_folder(out or new_folder_name("live"), settings, overwrite)
        interruptibly(lambda: warm_up(settings))
        import_ahead(settings)
    source = open_source(settings, observer.note)
    footage = source.recording.footage
    with closing(footage) if isinstance(footage, Live) else nullcontext():
        _run_source(settings, source, out or new_folder_name(source.recording.name), overwrite, observer)


def _run_source(given: Settings, source: Source, out: Path, overwrite: bool, observer: Observer) -> None:
    """Decide what the settings leave open, find out about the camera, and track."""
    recording = source.recording
    for text in recording.notes:
        observer.note(text)
    gps = find_gps(given, recording, observer.note)
    scale = default_scale(truth=recording.truth, speeds=given.speeds, camera_height=recording.camera_height_m, gps=gps)
    settings = given.resolved(scale or "relative")
    check_run_folder(out, settings, overwrite)
    inputs = scale_inputs(settings, recording, gps.track if gps else None, observer.note)
    if settings.readout and not settings.map:
        observer.note("--readout is not used, as only a map's adjustment models the shutter. Leave out --no-map.")

    if not settings.is_live:
        interruptibly(lambda: warm_up(settings))
    if source.camera_origin is None:
        source = with_estimated_camera(source, settings, observer)
    shutter_is_unknown = given.map is None and given.readout is None and recording.calibration is None
    if shutter_is_unknown and not settings.map and interruptibly(lambda: shows_rolling_shutter(source, settings)):
        observer.note("The frames show a rolling shutter, so a map is kept to correct it. --no-map turns that off.")
        settings = replace(settings, map=True)

    import_ahead(settings)
    with RunFolder(out, settings, overwrite) as folder:
        _track(settings, replace(source, for_map=bool(settings.map)), inputs, gps, folder, observer)


def _track(
    settings: Settings, source: Source, inputs: ScaleInputs, gps: GpsLog | None, folder: RunFolder, observer: Observer
) -> None:
    """Play the frames. However that ends, the results of those done are saved."""
    with ExitStack() as stack:
        window = stack.enter_context(open_window(settings, source, observer.note)) if settings.live else None
        matcher = LookAheadMatcher(settings.features, stack.enter_context(ThreadPoolExecutor(1, "matching")))
        slams = build_slams(settings, source.camera, inputs, source.intrinsics_prior, matcher)
        recorder = Recorder(settings, source.recording, folder, slams[settings.modes[0]], observer.note)
        loop = FrameLoop(settings, source, slams, matcher, recorder, observer, window)
        observer.stage(source.recording.name, source.recording.footage.count)
        try:
            loop.play()
        finally:
            with uninterrupted():
                Ending(settings, source, gps, recorder, observer, loop.progress).save(slams)
        if window and observer.lingers:
            window.linger()
