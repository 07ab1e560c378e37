"""`python -m vo_app pairs`: the flags of the two-view benchmark, and of the geometry of two images."""

import argparse
from pathlib import Path

from vo_app.cli.flags import add_camera_flags, add_kitti_root, add_run_flags, new_parser
from vo_app.errors import InputError

_DESCRIPTION = """\
The paper's benchmark: E, F, and F with focal length, from SIFT and from point samples, on KITTI or on
photos with a COLMAP text model. Given two images instead, their geometry and a picture of the inliers."""
"""The text at the top of `pairs --help`."""
_EXAMPLES = """\
  python -m vo_app pairs --seq 00,03 --data ~/kitti --frames ::10
  python -m vo_app pairs photos/fountain --config paper
  python -m vo_app pairs left.jpg right.jpg --fov 60"""
"""The examples at the end of `pairs --help`."""


def main(argv: list[str]) -> int:
    """Run `pairs` with these arguments, and return the exit status."""
    arguments = _parser().parse_intermixed_args(argv)
    has_paths = bool(arguments.paths)
    has_sequences = arguments.seq is not None
    if len(arguments.paths) > 2 or has_paths == has_sequences:
        raise InputError("pairs takes one of: --seq NN, a folder of photos, or two images. See pairs --help.")
    # Both are imported late, so that --help need not wait for numba.
    if len(arguments.paths) == 2:
        from vo_app.cli.pairs.two_images import describe_pair

        return describe_pair(arguments)
    from vo_app.cli.pairs.benchmark import benchmark

    return benchmark(arguments)


def _parser() -> argparse.ArgumentParser:
    parser = new_parser("pairs", _DESCRIPTION, _EXAMPLES)
    parser.add_argument(
        "paths", nargs="*", type=Path, metavar="PATH", help="a folder with images/ and sparse/, or two images"
    )
    parser.add_argument("--seq", metavar="NN", help="KITTI sequences: 00, 00,03, 00-10 or all")
    add_kitti_root(parser)
    parser.add_argument(
        "--frames", metavar="A:B[:STEP]", help="a Python slice of the frames that start a pair, or of the photos"
    )
    parser.add_argument(
        "--distances", metavar="D,D,...", default="1,2,4", help="between a KITTI pair's frames (default: 1,2,4)"
    )
    parser.add_argument("--mode", metavar="sift|point|both", help="the minimal solvers (default: both)")
    add_camera_flags(parser.add_argument_group("the camera of two images (default: unknown)"))
    add_run_flags(parser)
    return parser
