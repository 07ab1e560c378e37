"""The flags of `python -m vo_app compare`."""

import argparse

from vo_app.cli.flags import add_camera_flags, add_run_flags, add_source_flags, new_parser

_DESCRIPTION = """\
Three SIFT matches against five points, on the same matches as those get harder: between frames ever
further apart, filtered and ranked as the tracker has them, and unfiltered."""
"""The text at the top of `compare --help`."""
_EXAMPLES = """\
  python -m vo_app compare --demo
  python -m vo_app compare --seq 00 --data ~/kitti --starts 40
  python -m vo_app compare --input clip.mp4 --fov 70 --frames ::3"""
"""The examples at the end of `compare --help`."""


def main(argv: list[str]) -> int:
    """Run `compare` with these arguments, and return the exit status."""
    arguments = _parser().parse_args(argv)
    from vo_app.cli.compare.command import compare  # Imported late, so that --help need not wait for numba.

    return compare(arguments)


def _parser() -> argparse.ArgumentParser:
    parser = new_parser("compare", _DESCRIPTION, _EXAMPLES)
    frames = add_source_flags(parser, "the frames", tracking=False)
    frames.add_argument(
        "--truth", metavar="FILE", help="true poses (default: the data set's, or else what both modes agree on)"
    )

    trials = parser.add_argument_group("the trials")
    trials.add_argument("--distances", metavar="D,D-D", default="1-12", help="between a pair's frames (default: 1-12)")
    trials.add_argument("--starts", metavar="N", type=int, default=8, help="how many frames start pairs (default: 8)")
    trials.add_argument("--seeds", metavar="N", type=int, default=3, help="how many to try on each pair (default: 3)")

    camera = parser.add_argument_group("the camera (default: the data set's, or else estimated)")
    add_camera_flags(camera)
    camera.add_argument("--mask", metavar="IMAGE", help="black where the picture is to be ignored")

    add_run_flags(parser, cluster=False)
    return parser
