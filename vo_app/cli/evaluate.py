"""`python -m vo_app eval`: score a trajectory file against the truth."""

import argparse
import json
import sys
from dataclasses import asdict
from pathlib import Path
from typing import get_args

from vo_app.cli.flags import new_parser
from vo_app.errors import InputError
from vo_app.evaluation.metrics import SEGMENT_LENGTHS_M, Alignment, Scores, score
from vo_app.evaluation.pairing import pair_files
from vo_app.evaluation.run_files import run_steps

_EXAMPLES = """\
  python -m vo_app eval results/run/sift/poses_kitti.txt dataset/poses/00.txt
  python -m vo_app eval results/run/sift/poses_tum.txt groundtruth.txt --align sim3 --json"""
"""The examples at the end of `eval --help`."""
_ALIGNMENTS = {
    "none": "none (the first poses coincide)",
    "se3": "se3 (rotation and translation fitted)",
    "sim3": "sim3 (rotation, translation and scale fitted)",
}
"""How the output describes each alignment."""
_SCALES: dict[str | None, str] = {
    "truth": "truth (the step lengths were given, so translation errors are not comparable with a monocular system's)",
    "road": "road (from the camera's height)",
    "speed": "speed (from a speed log)",
    "gps": "gps (from GPS fixes)",
    "relative": "relative (no unit: lengths mean something only with --align sim3)",
}
"""How the output describes each source of scale."""


def main(argv: list[str]) -> int:
    """Run `eval` with these arguments, and return the exit status."""
    arguments = _parser().parse_args(argv)
    if arguments.estimate.is_dir():
        raise InputError(f"{arguments.estimate} is a folder. Name a pose file, such as sift/poses_kitti.txt in it.")
    pairs = pair_files(arguments.estimate, arguments.truth)
    steps = run_steps(arguments.estimate)
    scale = None if steps is None else steps.scale
    default_alignment: Alignment = "sim3" if scale == "relative" else "none"
    alignment: Alignment = arguments.align or default_alignment
    scores = score(pairs.estimate, pairs.truth, alignment, pairs.numbers)

    for note in pairs.notes:
        print(f"Note: {note}", file=sys.stderr)
    conditions = {
        "Poses": f"{len(pairs.numbers)}, paired by {pairs.paired_by}",
        "Alignment": _ALIGNMENTS[alignment],
        "Scale": _SCALES.get(scale, "not stated"),
    }
    if arguments.json:
        print(_labelled_lines(conditions), file=sys.stderr)
        print(json.dumps(asdict(scores)))
    else:
        print(_labelled_lines(conditions))
        print()
        print(_labelled_lines(_figures(scores)))
    return 0


def _parser() -> argparse.ArgumentParser:
    description = "Score a trajectory: KITTI's drift, and the absolute and relative pose errors."
    parser = new_parser("eval", description, _EXAMPLES)
    parser.add_argument("estimate", type=Path, metavar="ESTIMATE", help="poses in KITTI, TUM or EuRoC format")
    parser.add_argument("truth", type=Path, metavar="TRUTH", help="the true poses, in any of those formats")
    parser.add_argument(
        "--align",
        type=str.lower,
        choices=get_args(Alignment),
        help="what to fit before scoring (default: none, or sim3 for a run with relative scale)",
    )
    parser.add_argument("--json", action="store_true", help="print the scores as one JSON object")
    return parser


def _figures(scores: Scores) -> dict[str, str]:
    """Each score as text with its unit, by its label."""
    too_short = f"not available (the path is under {SEGMENT_LENGTHS_M[0]:.0f} m)"
    t_rel = scores.t_rel_percent
    r_rel = scores.r_rel_deg_per_100m
    return {
        "t_rel": too_short if t_rel is None else f"{t_rel:.3f} %",
        "r_rel": too_short if r_rel is None else f"{r_rel:.3f} deg/100 m",
        "ATE": f"{scores.ate_m:.6f} m (RMSE)",
        "RPE": f"{scores.rpe_m:.4f} m, {scores.rpe_deg:.4f} deg (mean per step)",
    }


def _labelled_lines(entries: dict[str, str]) -> str:
    return "\n".join(f"{label:<11}{text}" for label, text in entries.items())
