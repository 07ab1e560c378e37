"""The comparison of the two modes as tables: side by side to read, and a row per mode to compute with."""

from typing import NamedTuple

import numpy as np

from vo_app.display.palette import MODES
from vo_app.display.tables.text import Cell, Column, FigureTable
from vo_app.evaluation.comparison import RIGHT_DEG, Attempt, Case, Comparison, is_right

_TARGET_RIGHT_SHARE = 0.9
"""The caption gives the time budget within which this share of the poses is right."""
_SIDE_BY_SIDE = (
    Column("matches", "Matches"),
    Column("distance", "Distance", 0),
    Column("inliers", "Inliers %", 0),
    Column("sift_ms", "3SIFT ms", 2),
    Column("point_ms", "5-point ms", 2),
    Column("speed_up", "Speed-up", 1),
    Column("sift_iterations", "3SIFT iterations", 0),
    Column("point_iterations", "5-point iterations", 0),
    Column("sift_right", "3SIFT right %", 0),
    Column("point_right", "5-point right %", 0),
)
"""The columns of the table that has both modes in one row."""


class Means(NamedTuple):
    """The statistics of one mode's attempts on one case. The fields name the columns of the CSV file."""

    attempts: int
    match_count: float
    inlier_ratio: float
    estimator_ms: float
    estimator_ms_std: float
    iterations: float
    iterations_std: float
    right_share: float
    median_rotation_error_deg: float
    median_direction_error_deg: float


def means(attempts: list[Attempt]) -> Means:
    """The statistics of the attempts' full trials."""
    trials = [attempt.last for attempt in attempts]
    times_ms = [trial.ms for trial in trials]
    iterations = [trial.iterations for trial in trials]
    return Means(
        attempts=len(attempts),
        match_count=float(np.mean([attempt.match_count for attempt in attempts])),
        inlier_ratio=float(np.mean([attempt.inlier_ratio for attempt in attempts])),
        estimator_ms=float(np.mean(times_ms)),
        estimator_ms_std=float(np.std(times_ms)),
        iterations=float(np.mean(iterations)),
        iterations_std=float(np.std(iterations)),
        right_share=float(np.mean([is_right(trial) for trial in trials])),
        median_rotation_error_deg=float(np.median([trial.rotation_deg for trial in trials])),
        median_direction_error_deg=float(np.median([trial.translation_deg for trial in trials])),
    )


def by_mode(comparison: Comparison) -> FigureTable:
    """The table for CSV: a row per case and mode, with all its statistics."""
    columns = tuple(Column(name, name) for name in ("mode", *Case._fields, *Means._fields))
    cells: list[tuple[Cell, ...]] = []
    for case, attempts_by_mode in comparison.by_case().items():
        for mode, attempts in attempts_by_mode.items():
            cells.append((mode, *case, *means(attempts)))
    return FigureTable("", columns, cells, "")


def side_by_side(comparison: Comparison) -> FigureTable:
    """The table for reading: a row per case with both modes, and a caption that sums it up."""
    cases = {
        case: (means(attempts["sift"]), means(attempts["point"])) for case, attempts in comparison.by_case().items()
    }
    cells = [_row(case, sift, point) for case, (sift, point) in cases.items()]
    most_attempts = max(sift.attempts for sift, _ in cases.values())
    reference = "the truth" if comparison.has_truth else "what both modes agree on with filtered matches (no truth)"
    caption = (
        f"{_verdict(cases)}\n{_time_budgets(comparison)}\n\n"
        f"Means of up to {most_attempts} attempts a row, on "
        "one thread. Filtered matches are the tracker's: mutual, ratio-tested, and sampled best first. Unfiltered "
        f"ones are every nearest neighbour, shuffled. A right pose is within {RIGHT_DEG:.0f} degrees of {reference}."
    )
    return FigureTable(f"{comparison.name}: 3SIFT against five points", _SIDE_BY_SIDE, cells, caption)


def _row(case: Case, sift: Means, point: Means) -> tuple[Cell, ...]:
    """The cells of one case, in the order of _SIDE_BY_SIDE."""
    return (
        case.matches,
        case.distance,
        100.0 * sift.inlier_ratio,
        sift.estimator_ms,
        point.estimator_ms,
        _speed_up(sift, point),
        sift.iterations,
        point.iterations,
        100.0 * sift.right_share,
        100.0 * point.right_share,
    )


def _time_budgets(comparison: Comparison) -> str:
    """The sentences on how soon each mode gets most poses right on unfiltered matches, if it is cut short."""
    budgets_ms = np.geomspace(0.05, 1e4, 400)
    phrases = []
    for mode, pen in MODES.items():
        attempts = comparison.attempts_of("unfiltered", mode)
        right_shares = np.mean([attempt.right_within(budgets_ms) for attempt in attempts], axis=0)
        enough_ms = budgets_ms[right_shares >= _TARGET_RIGHT_SHARE]
        when = f"within {enough_ms[0]:.1f} ms" if len(enough_ms) else "never"
        phrases.append(f"{when} with {pen.label}")
    return (
        f"Those times run until RANSAC is sure. Cut short, {_TARGET_RIGHT_SHARE:.0%} of the unfiltered poses are right "
        f"{' and '.join(phrases)}."
    )


def _speed_up(sift: Means, point: Means) -> float:
    return point.estimator_ms / sift.estimator_ms


def _verdict(cases: dict[Case, tuple[Means, Means]]) -> str:
    """The sentences on where 3SIFT gains most without being wrong more often, and where it gains least."""
    gains = {case: _speed_up(sift, point) for case, (sift, point) in cases.items()}
    as_often_right = [case for case, (sift, point) in cases.items() if sift.right_share >= max(point.right_share, 0.5)]
    best = max(as_often_right, key=gains.__getitem__, default=None)
    if best is not None and gains[best] > 1.0:
        verdict = (
            f"3SIFT is up to {gains[best]:.1f} times as fast and as often right "
            f"({best.matches}, distance {best.distance})."
        )
    else:
        verdict = "Nowhere here is 3SIFT both faster and as often right."
    not_faster = sum(gain <= 1.0 for gain in gains.values())
    if not_faster:
        worst = min(gains, key=gains.__getitem__)
        verdict += (
            f" It is not faster in {not_faster} of {len(cases)} rows, and at worst {gains[worst]:.2f} times as fast "
            f"({worst.matches}, distance {worst.distance})."
        )
    return verdict
