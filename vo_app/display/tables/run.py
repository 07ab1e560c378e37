"""The modes side by side, and the words that say how a run was scored, as plain strings."""

from collections.abc import Callable
from typing import NamedTuple

from vo_app.display.palette import MODES
from vo_app.evaluation.results import ModeResult, RunResult

NOT_AVAILABLE = "not available"
SCALES = {
    "truth": "scale from ground truth",
    "road": "scale from the road",
    "speed": "scale from logged speed",
    "gps": "scale from GPS",
    "relative": "relative scale",
}
ALIGNMENTS = {"none": "no alignment", "se3": "SE(3) alignment", "sim3": "Sim(3) alignment"}
TRUTH_CAVEAT = (
    "The translation errors are not comparable with a monocular system's, as the step lengths come from the ground "
    "truth. The rotation errors are."
)


class Summary(NamedTuple):
    title: str
    header: tuple[str, ...]
    """An empty corner, then a heading per mode."""
    rows: tuple[tuple[str, ...], ...]
    """The measure with its unit, then a figure per mode."""
    caption: str


Measure = tuple[str, int, Callable[[ModeResult], float | None]]
"""Heading, decimal places, and where the figure is."""
_ERRORS: list[Measure] = [
    ("Translation drift, t_rel (%)", 2, lambda mode: mode.scores.t_rel_percent),
    ("Rotation drift, r_rel (deg/100 m)", 3, lambda mode: mode.scores.r_rel_deg_per_100m),
    ("Position error, ATE (m)", 3, lambda mode: mode.scores.ate_m),
    ("Step error, RPE (m)", 4, lambda mode: mode.scores.rpe_m),
    ("Step error, RPE (deg)", 4, lambda mode: mode.scores.rpe_deg),
]
_COSTS: list[Measure] = [
    ("Mean estimator time (ms)", 2, lambda mode: mode.mean_estimator_ms),
    ("Mean iterations", 1, lambda mode: mode.mean_iterations),
    ("Lost frames", 0, lambda mode: mode.lost_frames),
]
_OF_A_MAP: list[Measure] = [
    ("Keyframes", 0, lambda mode: mode.map.keyframes if mode.map else None),
    ("Loops", 0, lambda mode: len(mode.map.loops) if mode.map else None),
    ("Segments", 0, lambda mode: mode.map.counts["segments"] if mode.map else None),
    ("Reprojection error (px)", 2, lambda mode: mode.map.error_px if mode.map else None),
    ("Loops and relocalisation (s)", 2, lambda mode: mode.map.recognition_s if mode.map else None),
]


def summary(result: RunResult) -> Summary:
    header, modes = ("", *(f"{MODES[name].label} ({name})" for name in result.modes)), result.modes.values()
    measures = (_of_the_path(result) if result.truth is None else _ERRORS) + _COSTS
    measures += _OF_A_MAP if any(mode.map for mode in modes) else []
    rows = tuple((heading, *(figure(read(mode), places) for mode in modes)) for heading, places, read in measures)
    return Summary(title(result), header, rows, _caption(result))


def _of_the_path(result: RunResult) -> list[Measure]:
    unit, seconds, frames = "m" if length_unit(result) == "m" else "units", result.duration_s, len(result.numbers)
    return [
        (f"Distance ({unit})", 1, result.distance),
        ("Duration (s)", 1, lambda _: seconds),
        (f"Mean speed ({unit}/s)", 2, lambda mode: result.distance(mode) / seconds if seconds else None),
        ("Frames tracked (%)", 1, lambda mode: 100.0 * (1.0 - mode.lost_frames / frames) if frames else None),
    ]


def figure(value: float | None, places: int) -> str:
    """A number to so many places, or to one digit where that would pass a small one off as zero."""
    if value is None or value != value:
        return NOT_AVAILABLE
    return f"{value:.1g}" if 0 < abs(value) < 0.5 * 10**-places else f"{value:,.{places}f}"


def title(result: RunResult) -> str:
    name = result.name.encode(errors="replace").decode()  # A file's name may hold stray bytes.
    return f"{name} (synthetic)" if result.synthetic else name


def conditions(result: RunResult) -> str:
    """What any figure from this run must be read with."""
    frames, mapped = len(result.numbers), "with a map, " * any(mode.map for mode in result.modes.values())
    return f"{frames:,} frame{'s' * (frames != 1)}, {mapped}{SCALES[result.scale]}, {ALIGNMENTS[result.alignment]}"


def length_unit(result: RunResult) -> str:
    return "arbitrary unit" if result.scale == "relative" and result.truth is None else "m"


def _caption(result: RunResult) -> str:
    sentences = [f"{conditions(result)}."]
    if result.fps is not None:
        sentences.append(f"Processed at {figure(result.fps, 1)} frames/s.")
    if result.truth is None and (camera := result.camera):
        lens = "no distortion" if camera.lens == "pinhole" else f"{camera.lens} lens, k1 {camera.distortion[0]:.3f}"
        sentences.append(f"Camera: focal length {camera.fx:.0f} px, {lens}.")
    if result.truth is None:
        sentences.append("Errors need a ground truth, and this run has none.")
    elif all(mode.scores.t_rel_percent is None for mode in result.modes.values()):
        sentences.append("t_rel and r_rel need at least 100 m of ground truth.")
    if result.scale == "truth":
        sentences.append(TRUTH_CAVEAT)
    if found := result.differences:
        sentences.append(
            f"The modes differ {'about as much as' if found.by_chance else 'more than'} seeds do: "
            f"their raw estimates of {found.frames} steps by a mean of {figure(found.modes_deg, 3)} degrees "
            f"of turn and direction, against {figure(found.seeds_deg, 3)}. "
            "`python -m vo_app compare` shows where they part."
        )
    return " ".join(sentences)
