"""A run's summary table, with the modes side by side, and the words that say how it was scored, as plain strings."""

from collections.abc import Callable
from math import isnan
from typing import NamedTuple

from vo_app.display.palette import MODES
from vo_app.evaluation.results import ModeResult, RunResult
from vo_app.evaluation.seeds import Differences
from vo_app.geometry.camera import Camera

NOT_AVAILABLE = "not available"
"""The text of a figure that could not be computed."""
SCALES = {
    "truth": "scale from ground truth",
    "road": "scale from the road",
    "speed": "scale from logged speed",
    "gps": "scale from GPS",
    "relative": "relative scale",
}
"""The words for each source of scale."""
ALIGNMENTS = {"none": "no alignment", "se3": "SE(3) alignment", "sim3": "Sim(3) alignment"}
"""The words for each alignment."""
TRUTH_CAVEAT = (
    "The translation errors are not comparable with a monocular system's, as the step lengths come from the ground "
    "truth. The rotation errors are."
)
"""The warning under any table of a run whose scale came from the truth."""


class Summary(NamedTuple):
    """A run's summary table, as text."""

    title: str
    header: tuple[str, ...]
    """An empty corner, then a heading per mode."""
    rows: tuple[tuple[str, ...], ...]
    """The measure with its unit, then a figure per mode."""
    caption: str


Measure = tuple[str, int, Callable[[ModeResult], float | None]]
"""A row of the summary: its heading, its decimal places, and the function that reads its figure from a mode."""
_ERRORS: list[Measure] = [
    ("Translation drift, t_rel (%)", 2, lambda mode: mode.scores.t_rel_percent),
    ("Rotation drift, r_rel (deg/100 m)", 3, lambda mode: mode.scores.r_rel_deg_per_100m),
    ("Position error, ATE (m)", 3, lambda mode: mode.scores.ate_m),
    ("Step error, RPE (m)", 4, lambda mode: mode.scores.rpe_m),
    ("Step error, RPE (deg)", 4, lambda mode: mode.scores.rpe_deg),
]
"""The rows of a run with a truth."""
_COSTS: list[Measure] = [
    ("Mean estimator time (ms)", 2, lambda mode: mode.mean_estimator_ms),
    ("Mean iterations", 1, lambda mode: mode.mean_iterations),
    ("Lost frames", 0, lambda mode: mode.lost_frames),
]
"""The rows of every run."""
_MAP_MEASURES: list[Measure] = [
    ("Keyframes", 0, lambda mode: mode.map.keyframes if mode.map else None),
    ("Loops", 0, lambda mode: len(mode.map.loops) if mode.map else None),
    ("Segments", 0, lambda mode: mode.map.counts["segments"] if mode.map else None),
    ("Reprojection error (px)", 2, lambda mode: mode.map.error_px if mode.map else None),
    ("Loops and relocalisation (s)", 2, lambda mode: mode.map.recognition_s if mode.map else None),
]
"""The rows of a run with a map."""


def summary(result: RunResult) -> Summary:
    """The summary table of a run, with a column per mode."""
    header = ("", *(f"{MODES[name].label} ({name})" for name in result.modes))
    measures = _path_measures(result) if result.truth is None else list(_ERRORS)
    measures += _COSTS
    if _has_map(result):
        measures += _MAP_MEASURES
    rows = []
    for heading, places, read in measures:
        figures = [figure(read(mode), places) for mode in result.modes.values()]
        rows.append((heading, *figures))
    return Summary(title(result), header, tuple(rows), _caption(result))


def _has_map(result: RunResult) -> bool:
    return any(mode.map for mode in result.modes.values())


def _path_measures(result: RunResult) -> list[Measure]:
    """The rows of a run without a truth, in place of its errors."""
    unit = short_length_unit(result)
    seconds = result.duration_s
    frames = len(result.numbers)
    return [
        (f"Distance ({unit})", 1, result.distance),
        ("Duration (s)", 1, lambda _: seconds),
        (f"Mean speed ({unit}/s)", 2, lambda mode: result.distance(mode) / seconds if seconds else None),
        ("Frames tracked (%)", 1, lambda mode: 100.0 * (1.0 - mode.lost_frames / frames) if frames else None),
    ]


def figure(value: float | None, places: int) -> str:
    """A number to so many decimal places, or to one digit where that would pass a small one off as zero."""
    if value is None or isnan(value):
        return NOT_AVAILABLE
    if 0 < abs(value) < 0.5 * 10**-places:
        return f"{value:.1g}"
    return f"{value:,.{places}f}"


def title(result: RunResult) -> str:
    """The run's name, safe to print, and marked if its recording is synthetic."""
    name = result.name.encode(errors="replace").decode()  # A file's name may hold stray bytes.
    return f"{name} (synthetic)" if result.synthetic else name


def conditions(result: RunResult) -> str:
    """What any figure from this run must be read with: its frames, map, scale and alignment."""
    frames = len(result.numbers)
    parts = ["1 frame" if frames == 1 else f"{frames:,} frames"]
    if _has_map(result):
        parts.append("with a map")
    parts.append(SCALES[result.scale])
    parts.append(ALIGNMENTS[result.alignment])
    return ", ".join(parts)


def length_unit(result: RunResult) -> str:
    """The unit of the run's lengths, for an axis."""
    return "arbitrary unit" if result.scale == "relative" and result.truth is None else "m"


def short_length_unit(result: RunResult) -> str:
    """The unit of the run's lengths, for a heading or as part of another unit."""
    return "m" if length_unit(result) == "m" else "units"


def _caption(result: RunResult) -> str:
    sentences = [f"{conditions(result)}."]
    if result.fps is not None:
        sentences.append(f"Processed at {figure(result.fps, 1)} frames/s.")
    if result.truth is None:
        if result.camera:
            sentences.append(_camera_sentence(result.camera))
        sentences.append("Errors need a ground truth, and this run has none.")
    elif all(mode.scores.t_rel_percent is None for mode in result.modes.values()):
        sentences.append("t_rel and r_rel need at least 100 m of ground truth.")
    if result.scale == "truth":
        sentences.append(TRUTH_CAVEAT)
    if result.differences:
        sentences.append(_differences_sentence(result.differences))
    return " ".join(sentences)


def _camera_sentence(camera: Camera) -> str:
    lens = "no distortion" if camera.lens == "pinhole" else f"{camera.lens} lens, k1 {camera.distortion[0]:.3f}"
    return f"Camera: focal length {camera.fx:.0f} px, {lens}."


def _differences_sentence(found: Differences) -> str:
    """Whether the two modes differ more than two seeds of one mode do."""
    return (
        f"The modes differ {'about as much as' if found.by_chance else 'more than'} seeds do: "
        f"their raw estimates of {found.frames} steps by a mean of {figure(found.modes_deg, 3)} degrees "
        f"of turn and direction, against {figure(found.seeds_deg, 3)}. "
        "`python -m vo_app compare` shows where they part."
    )
