"""The comparison of the two modes as tables: side by side to read, and a row per mode to compute with."""

from typing import NamedTuple

import numpy as np

from vo_app.display.palette import MODES
from vo_app.display.tables.text import Cell, Column, FigureTable
from vo_app.evaluation.comparison import RIGHT_DEG, Attempt, Case, Comparison, is_right

_MOST = 0.9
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


class Means(NamedTuple):
    """Of one mode's attempts on one case."""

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
    rows = [
        (a.match_count, a.inlier_ratio, a.last.ms, a.last.iterations, is_right(a.last), *a.last[:2]) for a in attempts
    ]
    count, ratio, ms, iterations, right, *errors = np.array(rows, float).T
    figures = count.mean(), ratio.mean(), ms.mean(), ms.std(), iterations.mean(), iterations.std(), right.mean()
    return Means(len(attempts), *map(float, (*figures, *np.median(errors, axis=1))))


def by_mode(comparison: Comparison) -> FigureTable:
    columns = tuple(Column(name, name) for name in ("mode", *Case._fields, *Means._fields))
    cases = comparison.by_case().items()
    return FigureTable("", columns, [(mode, *case, *means(of[mode])) for case, of in cases for mode in of], "")


def side_by_side(comparison: Comparison) -> FigureTable:
    cases = {case: (means(of["sift"]), means(of["point"])) for case, of in comparison.by_case().items()}
    cells: list[tuple[Cell, ...]] = [
        (
            *(*case, 100.0 * sift.inlier_ratio, sift.estimator_ms, point.estimator_ms, _speed_up(sift, point)),
            *(sift.iterations, point.iterations, 100.0 * sift.right_share, 100.0 * point.right_share),
        )
        for case, (sift, point) in cases.items()
    ]
    reference = "the truth" if comparison.has_truth else "what both modes agree on with filtered matches (no truth)"
    caption = (
        f"{_verdict(cases)}\n{_cut_short(comparison)}\n\n"
        f"Means of up to {max(sift.attempts for sift, _ in cases.values())} attempts a row, on "
        "one thread. Filtered matches are the tracker's: mutual, ratio-tested, and sampled best first. Unfiltered "
        f"ones are every nearest neighbour, shuffled. A right pose is within {RIGHT_DEG:.0f} degrees of {reference}."
    )
    return FigureTable(f"{comparison.name}: 3SIFT against five points", _SIDE_BY_SIDE, cells, caption)


def _cut_short(comparison: Comparison) -> str:
    budgets, needs = np.geomspace(0.05, 1e4, 400), []
    for mode in MODES:
        attempts = [one for one in comparison.attempts if (one.case.matches, one.mode) == ("unfiltered", mode)]
        enough = budgets[np.mean([one.right_within(budgets) for one in attempts], axis=0) >= _MOST]
        needs.append(f"{f'within {enough[0]:.1f} ms' if len(enough) else 'never'} with {MODES[mode].label}")
    return (
        f"Those times run until RANSAC is sure. Cut short, {_MOST:.0%} of the unfiltered poses are right "
        f"{' and '.join(needs)}."
    )


def _speed_up(sift: Means, point: Means) -> float:
    return point.estimator_ms / sift.estimator_ms


def _verdict(cases: dict[Case, tuple[Means, Means]]) -> str:
    """Where 3SIFT gains most without being wrong more often, and where it gains least."""
    gains = {case: _speed_up(*both) for case, both in cases.items()}
    as_right = [case for case, (sift, point) in cases.items() if sift.right_share >= max(point.right_share, 0.5)]
    best, worst = max(as_right, key=gains.__getitem__, default=None), min(gains, key=gains.__getitem__)
    sentences = [
        f"3SIFT is up to {gains[best]:.1f} times as fast and as often right ({best.matches}, distance {best.distance})."
        if best and gains[best] > 1.0
        else "Nowhere here is 3SIFT both faster and as often right."
    ]
    if slower := sum(gain <= 1.0 for gain in gains.values()):
        sentences.append(
            f"It is not faster in {slower} of {len(cases)} rows, and at worst {gains[worst]:.2f} times as fast "
            f"({worst.matches}, distance {worst.distance})."
        )
    return " ".join(sentences)
