"""`python -m vo_app plot`: finished runs or pose files, in one figure."""

import argparse
import sys
from pathlib import Path
from typing import get_args

from vo_app.cli.flags import new_parser
from vo_app.display.tables.run import ALIGNMENTS
from vo_app.errors import InputError
from vo_app.evaluation.metrics import Alignment, align, segment_errors
from vo_app.geometry.georeference import likely_up
from vo_app.geometry.poses import inverse

_EXAMPLES = """\
  python -m vo_app plot results/plain results/mapped --out drift.pdf
  python -m vo_app plot ours.txt theirs.txt --truth poses/09.txt --align sim3 --labels Ours Theirs"""
_FORMATS = (".png", ".pdf", ".svg")


def main(argv: list[str]) -> int:
    arguments = _parser().parse_args(argv)
    # Here, so that --help need not wait for them.
    from vo_app.display.plots.figures import Drawn, write_figure
    from vo_app.pipeline.outputs.files import writing
    from vo_app.pipeline.outputs.finished import read_finished

    if (out := arguments.out).suffix.lower() not in _FORMATS:
        raise InputError(f"--out must end in {', '.join(_FORMATS)}; got {out}.")
    if out.exists() and not arguments.overwrite:
        raise InputError(f"{out} exists. Choose another --out, or add --overwrite to replace it.")
    notes, tracks, truths = list[str](), list[Drawn](), list[Drawn]()
    runs = [one for path in arguments.runs for one in read_finished(path, arguments.truth, notes)]
    if len(labels := arguments.labels or [one.label for one in runs]) != len(runs):
        raise InputError(f"--labels needs one for each of: {'; '.join(one.label for one in runs)}.")
    first = runs[0].poses if runs[0].truth is None else runs[0].truth
    for one, label in zip(runs, labels, strict=True):
        if one.truth is None:
            tracks.append(Drawn(label, (inverse(one.poses[0]) @ one.poses)[:, :3, 3], one.numbers))
            continue
        truth = inverse(first[0] if runs[0].truth is not None else one.truth[0]) @ one.truth
        poses = align(one.poses, truth, alignment := arguments.align or ("sim3" if one.is_relative else "none"))
        label += "" if alignment == "none" else f" ({ALIGNMENTS[alignment]})"
        tracks.append(
            Drawn(label, poses[:, :3, 3], one.numbers, segment_errors(poses, truth, one.numbers, one.times_s))
        )
        truths.append(Drawn("Ground truth", truth[:, :3, 3], one.numbers))
    unit = "own unit" if any(one.is_relative and one.truth is None for one in runs) else "m"
    if not any(track.segments is not None and len(track.segments.length_m) for track in tracks):
        notes.append("There are no curves of drift: they need a truth of at least 100 m.")
    for note in dict.fromkeys(notes):
        print(f"Note: {note}", file=sys.stderr)
    with writing(out):
        out.parent.mkdir(parents=True, exist_ok=True)
        write_figure(tracks, truths, likely_up(inverse(first[0]) @ first), unit, out)
    print(f"The figure is in {out}.")
    return 0


def _parser() -> argparse.ArgumentParser:
    description = "Draw trajectories together: from above, their height, and drift against segment length and speed."
    parser = new_parser("plot", description, _EXAMPLES)
    add = parser.add_argument
    add("runs", type=Path, nargs="+", metavar="RUN", help="a run's folder, or a pose file")
    add("--truth", type=Path, metavar="FILE", help="default: each run's own")
    add("--align", type=str.lower, choices=get_args(Alignment), help="default: none, or sim3 for relative scale")
    add("--labels", nargs="+", metavar="TEXT", help="for the legend")
    add("--out", type=Path, default=Path("figure.png"), metavar="FILE", help="PNG, PDF or SVG (default: figure.png)")
    add("--overwrite", action="store_true", help="replace that file")
    return parser
