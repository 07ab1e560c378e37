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


MEASURES: tuple[tuple[str, int, Callable[[ModeResult], float | None]], ...] = (
    ("Translation drift, t_rel (%)", 2, lambda mode: mode.scores.t_rel_percent),
    ("Rotation drift, r_rel (deg/100 m)", 3, lambda mode: mode.scores.r_rel_deg_per_100m),
    ("Position error, ATE (m)", 3, lambda mode: mode.scores.ate_m),
    ("Step error, RPE (m)", 4, lambda mode: mode.scores.rpe_m),
    ("Step error, RPE (deg)", 4, lambda mode: mode.scores.rpe_deg),
    ("Mean estimator time (ms)", 2, lambda mode: mode.mean_estimator_ms),
    ("Mean iterations", 1, lambda mode: mode.mean_iterations),
    ("Lost frames", 0, lambda mode: mode.lost_frames),
)
"""Heading, decimal places, and where the figure is."""


def summary(result: RunResult) -> Summary:
    header = ("", *(f"{MODES[name].label} ({name})" for name in result.modes))
    rows = tuple(
        (heading, *(figure(read(mode), places) for mode in result.modes.values())) for heading, places, read in MEASURES
    )
    if counts := [mode.map.counts for mode in result.modes.values() if mode.map]:
        rows += tuple((name.capitalize(), *(figure(one[name], 0) for one in counts)) for name in counts[0])
    return Summary(title(result), header, rows, _caption(result))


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
    if result.truth is None:
        sentences.append("Errors need a ground truth, and this run has none.")
    elif all(mode.scores.t_rel_percent is None for mode in result.modes.values()):
        sentences.append("t_rel and r_rel need at least 100 m of ground truth.")
    if result.scale == "truth":
        sentences.append(TRUTH_CAVEAT)
    return " ".join(sentences)
