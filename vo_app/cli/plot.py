"""The flags of `python -m vo_app plot`, which draws finished runs or pose files in one figure."""

import argparse
from pathlib import Path
from typing import get_args

from vo_app.cli.flags import new_parser
from vo_app.evaluation.metrics import Alignment

_EXAMPLES = """\
  python -m vo_app plot results/plain results/mapped --out drift.pdf
  python -m vo_app plot ours.txt theirs.txt --truth poses/09.txt --align sim3 --labels Ours Theirs"""
"""The examples at the end of `plot --help`."""


def main(argv: list[str]) -> int:
    """Run `plot` with these arguments, and return the exit status."""
    arguments = _parser().parse_args(argv)
    from vo_app.cli.plot_command import plot  # Imported late, so that --help need not wait for it.

    return plot(arguments)


def _parser() -> argparse.ArgumentParser:
    description = "Draw trajectories together: from above, their height, and drift against segment length and speed."
    parser = new_parser("plot", description, _EXAMPLES)
    parser.add_argument("runs", type=Path, nargs="+", metavar="RUN", help="a run's folder, or a pose file")
    parser.add_argument("--truth", type=Path, metavar="FILE", help="default: each run's own")
    parser.add_argument(
        "--align", type=str.lower, choices=get_args(Alignment), help="default: none, or sim3 for relative scale"
    )
    parser.add_argument("--labels", nargs="+", metavar="TEXT", help="for the legend")
    parser.add_argument(
        "--out", type=Path, default=Path("figure.png"), metavar="FILE", help="PNG, PDF or SVG (default: figure.png)"
    )
    parser.add_argument("--overwrite", action="store_true", help="replace that file")
    return parser
