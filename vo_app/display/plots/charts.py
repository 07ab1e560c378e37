"""Which per-frame figures are charted, and on what axis, for the plots and the report alike."""

from typing import NamedTuple

import numpy as np

from vo_app.arrays import Array, Mask
from vo_app.display.tables.run import short_length_unit
from vo_app.evaluation.results import ModeResult, RunResult

_SPIKE_RATIO = 20.0
"""A chart whose peak is this many times its median gets a logarithmic axis: a linear one would flatten the rest."""
_LOG_FLOOR = 0.05
"""A logarithmic axis reaches down to this share of the median; errors can be arbitrarily near zero."""
_HEADROOM = 1.08
"""A linear axis reaches this many times as far as its values."""
_LOG_HEADROOM = 1.5
"""A logarithmic axis reaches this factor beyond its values at both ends."""
_SHORTEST_STOP_S = 0.5
"""A shorter standstill is not marked as a stop."""


class Chart(NamedTuple):
    """One per-frame figure of a run, for every mode."""

    name: str
    unit: str
    places: int
    """The decimal places that are worth reading."""
    values: dict[str, Array]
    """For each mode, a value per frame."""
    linear: bool = False
    """Whether the values may be negative and are always drawn as lines on a linear axis."""

    @property
    def heading(self) -> str:
        """The name with its unit."""
        return f"{self.name} ({self.unit})" if self.unit else self.name

    def is_area(self, mode: str) -> bool:
        """Whether a mode is drawn as an area. The first of two is, because two jagged lines blur into one."""
        is_first = mode == next(iter(self.values), None)
        return not self.linear and len(self.values) > 1 and is_first

    def axis(self) -> tuple[float, float, bool]:
        """The lowest and highest value to show, and whether the scale is logarithmic."""
        values = np.concatenate(list(self.values.values()))
        values = values[np.isfinite(values)]
        if self.linear:
            low = float(values.min(initial=0.0))
            high = float(values.max(initial=0.0))
            top = max(high * _HEADROOM, -0.1 * low) or 1.0
            return low * _HEADROOM, top, False
        values = values[values > 0]
        if not len(values):
            return 0.0, 1.0, False
        median = float(np.median(values))
        peak = float(values.max())
        if peak < _SPIKE_RATIO * median:
            return 0.0, peak * _HEADROOM, False
        floor = max(float(values.min()), median * _LOG_FLOOR)
        return floor / _LOG_HEADROOM, peak * _LOG_HEADROOM, True


def has_errors(result: RunResult) -> bool:
    """Whether any frame has a truth to measure errors by."""
    return result.truth is not None and bool(np.isfinite(result.truth).any())


def quality_charts(result: RunResult) -> list[Chart]:
    """The charts of the errors or, without a truth, of the matches and inliers."""
    if not has_errors(result):
        return [_chart(result, "matches", "Matches", "", 0), _chart(result, "inliers", "Inliers", "", 0)]
    return [
        _chart(result, "rotation_error_deg", "Rotation error per step", "deg", 4),
        _chart(result, "direction_error_deg", "Direction error per step", "deg", 3),
        _chart(result, "position_error_m", "Position error", "m", 3),
    ]


def motion_charts(result: RunResult) -> list[Chart]:
    """The charts of speed and height. Only a run without a truth has them."""
    if has_errors(result):
        return []
    unit = short_length_unit(result)
    speeds = {name: result.speeds(mode) for name, mode in result.modes.items()}
    heights = {name: mode.world_from_camera[:, :3, 3] @ result.up for name, mode in result.modes.items()}
    height_name = "Height above the start"
    if not (result.earth and result.earth.has_heights):
        height_name += ", by a guessed vertical"
    return [Chart("Speed", f"{unit}/s", 2, speeds, linear=True), Chart(height_name, unit, 2, heights, linear=True)]


def cost_charts(result: RunResult) -> list[Chart]:
    """The charts of the estimator's time and iterations."""
    return [
        _chart(result, "estimator_ms", "Estimator time", "ms", 2),
        _chart(result, "iterations", "RANSAC iterations", "", 0),
    ]


def lost(mode: ModeResult) -> Mask:
    """(n,): the frames on which a mode was lost."""
    return np.array([state == "lost" for state in mode.states], bool)


def stops(result: RunResult) -> Array:
    """(k, 2): the first and last row of each stretch in which the first mode stood still for a while."""
    still = np.array([state == "still" for state in result.first_mode.states], bool)
    starts_and_ends = np.flatnonzero(np.diff(np.r_[False, still, False])).reshape(-1, 2)
    stretches = starts_and_ends - (0, 1)
    durations_s = np.ptp(result.times_s[stretches], axis=1)
    return stretches[durations_s >= _SHORTEST_STOP_S]


def _chart(result: RunResult, field: str, name: str, unit: str, places: int) -> Chart:
    """The chart of one field of `ModeResult`."""
    values = {key: np.asarray(getattr(mode, field), float) for key, mode in result.modes.items()}
    return Chart(name, unit, places, values)
