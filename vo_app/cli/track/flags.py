"""The flags of `python -m vo_app`. They load at once; `command` does the work."""

import argparse

from vo_app import __version__
from vo_app.cli.flags import add_camera_flags, add_run_flags, add_source_flags, new_parser

_DESCRIPTION = """\
Monocular visual odometry from SIFT features, with the three-SIFT and five-point solvers side by side.

other commands:
  compare  the two solvers on the same matches, as those get harder
  eval     score a trajectory file against the truth
  plot     figures of finished runs or pose files, together
  pairs    the two-view benchmark, or the geometry of two images"""
"""The text at the top of `--help`."""
_EXAMPLES = """\
  python -m vo_app --demo
  python -m vo_app --seq 00 --data ~/kitti --live
  python -m vo_app --seq 00 --data ~/kitti --scale road --map
  python -m vo_app --seq 00-10 --data ~/kitti --out results/training
  python -m vo_app --input clip.mp4
  python -m vo_app --input dashcam.mp4 --fov 100 --camera-height 1.3"""
"""The examples at the end of `--help`."""


def main(argv: list[str]) -> int:
    """Run the main command with these arguments, and return the exit status."""
    arguments = _parser().parse_args(argv)
    from vo_app.cli.track.command import track  # Imported late, so that --help need not wait for numba.

    return track(arguments)


def _parser() -> argparse.ArgumentParser:
    """The main command's parser. Values stay text: the settings check them, as they do those of a config file."""
    parser = new_parser("", _DESCRIPTION, _EXAMPLES)
    source = add_source_flags(parser, "what to track", tracking=True)
    source.add_argument("--mode", metavar="sift|point|both", help="the minimal solver (default: both)")
    source.add_argument(
        "--map",
        action=argparse.BooleanOptionalAction,
        help="keep a map and close loops, or chain frame to frame "
        "(default: a map if the scale is relative or gps, or the shutter rolls)",
    )
    _add_scale_flags(parser)

    camera = parser.add_argument_group("the camera (default: the data set's, or else estimated)")
    add_camera_flags(camera)
    camera.add_argument("--readout", metavar="MS", help="of a rolling shutter (default: estimated); turns the map on")
    camera.add_argument("--mask", metavar="IMAGE", help="black where the picture is to be ignored")

    _add_watching_flags(parser)
    exports = parser.add_argument_group("for other tools")
    exports.add_argument(
        "--export", metavar="colmap", help="write the keyframes and landmarks as a COLMAP model; turns the map on"
    )
    add_run_flags(parser)
    parser.add_argument("--version", action="version", version=f"vo_app {__version__}")
    return parser


def _add_scale_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("step lengths")
    group.add_argument(
        "--scale",
        metavar="truth|speed|road|gps|relative",
        help="default: the first of truth, speed, road, gps that has its input",
    )
    group.add_argument("--camera-height", metavar="M", help="above the road, in metres (KITTI: 1.65)")
    group.add_argument("--speeds", metavar="FILE", help="a CSV of time and speed")
    group.add_argument(
        "--gps", metavar="FILE", help="GPX, NMEA, DJI subtitles or CSV (default: what came with the frames)"
    )
    group.add_argument("--truth", metavar="FILE", help="true poses in KITTI, TUM or EuRoC format")


def _add_watching_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("watching")
    group.add_argument(
        "--live", action="store_true", default=None, help="open the 3-D window (needs the extra `viewer`)"
    )
    group.add_argument(
        "--realtime", action="store_true", default=None, help="play at the recording's rate, and report latency"
    )
