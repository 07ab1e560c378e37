"""The scores of several sequences in one table."""

from statistics import fmean
from typing import Any

from vo_app.display.tables.run import TRUTH_CAVEAT
from vo_app.display.tables.text import Cell, Column, FigureTable

_LABELS = (Column("sequence", "Seq"), Column("mode", "Mode"), Column("scale", "Scale"), Column("alignment", "Align"))
"""The columns of text, which say what a row is."""
_FIGURES = (
    Column("frames", "Frames", 0),
    Column("t_rel_percent", "t_rel %", 2),
    Column("r_rel_deg_per_100m", "r_rel deg/100 m", 3),
    Column("ate_m", "ATE m", 3),
    Column("rpe_m", "RPE m", 4),
    Column("rpe_deg", "RPE deg", 4),
    Column("estimator_ms", "Estimator ms", 2),
    Column("iterations", "Iterations", 1),
    Column("lost_frames", "Lost", 0),
)
"""The columns of numbers. Their keys are those of metrics.json."""


def batch_table(runs: dict[str, dict[str, Any] | None]) -> FigureTable:
    """A row per sequence and mode, and each mode's mean, from each sequence's metrics.json or None if it failed."""
    cells: list[tuple[Cell, ...]] = []
    by_mode: dict[str, list[dict[str, Any]]] = {}
    for sequence, metrics in runs.items():
        if metrics is None:
            blanks = [""] * (len(_LABELS) + len(_FIGURES) - 2)
            cells.append((sequence, "failed", *blanks))
            continue
        for mode, figures in metrics["modes"].items():
            row = metrics | figures | {"sequence": sequence, "mode": mode}
            by_mode.setdefault(mode, []).append(row)
            cells.append(tuple(row[column.key] for column in _LABELS + _FIGURES))
    for mode, rows in by_mode.items():
        means = (_mean([row[column.key] for row in rows]) for column in _FIGURES)
        cells.append(("mean", mode, _distinct_values(rows, "scale"), _distinct_values(rows, "alignment"), *means))
    caption = "A mean is over the sequences that have the figure, each counting once."
    if any(metrics and metrics["scale"] == "truth" for metrics in runs.values()):
        caption += f" {TRUTH_CAVEAT}"
    return FigureTable("KITTI sequences", _LABELS + _FIGURES, cells, caption)


def _mean(values: list[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return fmean(known) if known else None


def _distinct_values(rows: list[dict[str, Any]], key: str) -> str:
    """The values that the rows have for a key, joined by `+`."""
    return "+".join(sorted({row[key] for row in rows}))
