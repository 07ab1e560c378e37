"""The two-view benchmark as tables: the paper's Table 1, and a row for every estimate."""

from math import isnan

import numpy as np

from vo_app.arrays import Array
from vo_app.display.tables.text import Cell, Column, FigureTable
from vo_app.evaluation.two_view import FAILED_DEG, PROBLEMS, PairRecord, Trial, area_under_curve, columns_of
from vo_app.robust.options import MODES

SOLVERS = {
    ("essential", "sift"): "E, 3SIFT",
    ("essential", "point"): "E, 5 points",
    ("fundamental", "sift"): "F, 4SIFT",
    ("fundamental", "point"): "F, 7 points",
    ("focal", "sift"): "F + f, 3SIFT",
    ("focal", "point"): "F + f, 6 points",
}
"""The label of the solver for each problem and mode."""
_COLUMNS = (
    Column("solver", "Solver"),
    Column("pairs", "Pairs", 0),
    Column("failed", "Failed", 0),
    Column("rotation_deg", "R deg", 2),
    Column("translation_deg", "t deg", 2),
    Column("auc_5deg", "AUC", 3),
    Column("focal_error", "f error", 3),
    Column("focal_found", "f found", 0),
    Column("ms", "ms", 2),
    Column("iterations", "Iterations", 0),
)
"""The columns of Table 1."""


def table_one(title: str, records: list[PairRecord], medians: bool) -> FigureTable:
    """The paper's Table 1: a row per solver, with mean errors or `medians`.

    The paper gives means for KITTI, and medians for photos, where some pairs cannot be solved.
    """
    cells = []
    for problem in PROBLEMS:
        for mode in MODES:
            chosen = [record for record in records if record.problem == problem and record.mode == mode]
            if chosen:
                cells.append(_solver_row(problem, mode, chosen, medians))
    averages = "medians over all pairs" if medians else "means over the pairs that did not fail"
    caption = (
        f"Errors are {averages}; time and "
        "iterations are means. AUC is the area under the pose-error curve up to 5 degrees. The focal problem takes "
        "pairs whose focal lengths agree within 5%; its relative error is over those that reveal it."
    )
    return FigureTable(title, _COLUMNS, cells, caption)


def _solver_row(problem: str, mode: str, records: list[PairRecord], medians: bool) -> tuple[Cell, ...]:
    """The cells of one solver's records, in the order of _COLUMNS."""
    trials = columns_of(records)
    solved = trials["rotation_deg"] < FAILED_DEG
    counted = solved | medians
    focal_cells: tuple[Cell, Cell] = ("", "")
    if problem == "focal":
        focal_errors = trials["focal_error"][np.isfinite(trials["focal_error"])]
        focal_cells = (_average(focal_errors, medians), len(focal_errors))
    return (
        SOLVERS[problem, mode],
        len(records),
        int((~solved).sum()),
        _average(trials["rotation_deg"][counted], medians),
        _average(trials["translation_deg"][counted], medians),
        area_under_curve(np.maximum(trials["rotation_deg"], trials["translation_deg"])),
        *focal_cells,
        float(trials["ms"].mean()),
        float(trials["iterations"].mean()),
    )


def _average(values: Array, median: bool) -> float | None:
    """The median or the mean, or None if there are no values."""
    if not len(values):
        return None
    return float(np.median(values) if median else np.mean(values))


def every_estimate(records: list[PairRecord]) -> FigureTable:
    """The table for CSV: a row per record, with its trial's fields as columns."""
    columns = tuple(Column(name, name) for name in (*PairRecord._fields[:-1], *Trial._fields))
    cells: list[tuple[Cell, ...]] = []
    for record in records:
        figures = [None if isnan(value) else value for value in record.trial]
        cells.append((*record[:-1], *figures))
    return FigureTable("", columns, cells, "")
