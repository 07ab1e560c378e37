"""Which per-frame figures are charted, and on what axis, for the plots and the report alike."""

from typing import NamedTuple

import numpy as np

from vo_app.arrays import Array, Mask
from vo_app.display.tables.run import length_unit
from vo_app.evaluation.results import ModeResult, RunResult

SPIKE = 20.0
"""A peak this many times the median would flatten the rest of a linear chart."""
LOG_FLOOR = 0.05
"""A logarithmic axis reaches down to this share of the median; errors can be arbitrarily near zero."""
HEADROOM = 1.08
SHORTEST_STOP_S = 0.5


class Chart(NamedTuple):
    name: str
    unit: str
    places: int
    """Decimal places that are worth reading."""
    values: dict[str, Array]
    """For each mode, a row per frame."""
    linear: bool = False

    @property
    def heading(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name

    def is_area(self, mode: str) -> bool:
        """Two jagged lines blur into one, so the first of two modes is drawn as an area below the other's line."""
        return not self.linear and len(self.values) > 1 and mode == next(iter(self.values))

    def axis(self) -> tuple[float, float, bool]:
        """The lowest and highest value to show, and whether the scale is logarithmic."""
        values = np.concatenate(list(self.values.values()))
        if self.linear:
            low, high = (float(pick(values[np.isfinite(values)], initial=0.0)) for pick in (np.min, np.max))
            return low * HEADROOM, max(high * HEADROOM, -0.1 * low) or 1.0, False
        values = values[np.isfinite(values) & (values > 0)]
        if not len(values):
            return 0.0, 1.0, False
        median, peak = float(np.median(values)), float(values.max())
        if peak < SPIKE * median:
            return 0.0, peak * HEADROOM, False
        return max(float(values.min()), median * LOG_FLOOR) / 1.5, peak * 1.5, True


def has_errors(result: RunResult) -> bool:
    return result.truth is not None and bool(np.isfinite(result.truth).any())


def quality_charts(result: RunResult) -> list[Chart]:
    """The errors; or, with no truth to measure them by, the evidence that each step rests on."""
    if not has_errors(result):
        return [_chart(result, "matches", "Matches", "", 0), _chart(result, "inliers", "Inliers", "", 0)]
    return [
        _chart(result, "rotation_error_deg", "Rotation error per step", "deg", 4),
        _chart(result, "direction_error_deg", "Direction error per step", "deg", 3),
        _chart(result, "position_error_m", "Position error", "m", 3),
    ]


def motion_charts(result: RunResult) -> list[Chart]:
    """For a run with no truth."""
    if has_errors(result):
        return []
    unit, modes = "m" if length_unit(result) == "m" else "units", result.modes.items()
    heights = {name: mode.world_from_camera[:, :3, 3] @ result.up for name, mode in modes}
    height = "Height above the start" + ("" if result.earth and result.earth.has_heights else ", by a guessed vertical")
    speeds = {name: result.speeds(mode) for name, mode in modes}
    return [Chart("Speed", f"{unit}/s", 2, speeds, linear=True), Chart(height, unit, 2, heights, linear=True)]


def cost_charts(result: RunResult) -> list[Chart]:
    return [
        _chart(result, "estimator_ms", "Estimator time", "ms", 2),
        _chart(result, "iterations", "RANSAC iterations", "", 0),
    ]


def lost(mode: ModeResult) -> Mask:
    return np.array([state == "lost" for state in mode.states], bool)


def stops(result: RunResult) -> Array:
    """(k, 2): the first and last row of each stretch in which the first mode stood still for a while."""
    still = np.array([state == "still" for state in next(iter(result.modes.values())).states], bool)
    stretches = np.flatnonzero(np.diff(np.r_[False, still, False])).reshape(-1, 2) - (0, 1)
    return stretches[np.ptp(result.times_s[stretches], axis=1) >= SHORTEST_STOP_S]


def _chart(result: RunResult, field: str, name: str, unit: str, places: int) -> Chart:
    values = {key: np.asarray(getattr(mode, field), float) for key, mode in result.modes.items()}
    return Chart(name, unit, places, values)
