"""The two-view benchmark as tables: the paper's Table 1, and a row for every estimate."""

from math import isnan

import numpy as np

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


def table_one(title: str, records: list[PairRecord], medians: bool) -> FigureTable:
    """The paper gives mean errors for KITTI, and medians for photos, where some pairs cannot be solved."""
    average, cells = np.median if medians else np.mean, list[tuple[Cell, ...]]()
    for problem in PROBLEMS:
        for mode in MODES:
            if not (chosen := [r for r in records if (r.problem, r.mode) == (problem, mode)]):
                continue
            of = columns_of(chosen)
            solved, focal = of["rotation_deg"] < FAILED_DEG, of["focal_error"][np.isfinite(of["focal_error"])]
            counted = solved | medians
            errors = [float(average(of[key][counted])) if counted.any() else None for key in Trial._fields[:2]]
            auc = area_under_curve(np.maximum(of["rotation_deg"], of["translation_deg"]))
            of_focal = (float(average(focal)) if len(focal) else None, len(focal)) if problem == "focal" else ("", "")
            costs = float(of["ms"].mean()), float(of["iterations"].mean())
            cells.append((SOLVERS[problem, mode], len(chosen), int((~solved).sum()), *errors, auc, *of_focal, *costs))
    caption = (
        f"Errors are {'medians over all pairs' if medians else 'means over the pairs that did not fail'}; time and "
        "iterations are means. AUC is the area under the pose-error curve up to 5 degrees. The focal problem takes "
        "pairs whose focal lengths agree within 5%; its relative error is over those that reveal it."
    )
    return FigureTable(title, _COLUMNS, cells, caption)


def every_estimate(records: list[PairRecord]) -> FigureTable:
    columns = tuple(Column(name, name) for name in (*PairRecord._fields[:-1], *Trial._fields))
    cells = [(*record[:-1], *(None if isnan(x) else x for x in record.trial)) for record in records]
    return FigureTable("", columns, cells, "")
