"""Flags that several commands share."""

import argparse
import re
from pathlib import Path
from typing import Any, NoReturn

from vo_app.errors import InputError
from vo_app.formats.reading.addresses import redacted

_NOT_SETTINGS = ("config", "scheduler", "out", "overwrite", "paths", "distances", "seeds", "starts")
"""The arguments that steer a command, and have no field in `Settings`."""
_DISTANCE_OR_RANGE = r"[1-9]\d{0,5}(-[1-9]\d{0,2})?"
"""The pattern of one item of --distances: a positive whole number, or a range such as 1-4."""


def settings_in(arguments: argparse.Namespace) -> dict[str, Any]:
    """The parsed arguments that are settings, by name."""
    return {name: value for name, value in vars(arguments).items() if name not in _NOT_SETTINGS}


class _SetAction(argparse.Action):
    """Makes `--set KEY=VALUE` act as a flag of that name would."""

    def __call__(self, parser: argparse.ArgumentParser, arguments: argparse.Namespace, text: Any, *_: Any) -> None:
        key, equals, value = text.partition("=")
        name = key.strip().lower().replace("-", "_")
        if not name or not equals:
            parser.error(f"--set takes KEY=VALUE, such as features.max_features=2000; got {text!r}")
        if name in _NOT_SETTINGS:
            parser.error(f"{name} is not a setting. Give it as a flag of its own")
        setattr(arguments, name, value)


class _Parser(argparse.ArgumentParser):
    """A parser whose error messages hide the passwords in addresses."""

    def error(self, message: str) -> NoReturn:
        """Print the usage and the redacted message, and exit."""
        super().error(redacted(message))


def new_parser(command: str, description: str, examples: str) -> argparse.ArgumentParser:
    """A parser with no flags yet, for `python -m vo_app COMMAND`. The main command's name is empty."""
    return _Parser(
        prog=f"python -m vo_app {command}".strip(),
        description=description,
        epilog=f"examples:\n{examples}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,  # An abbreviation would break as soon as a new flag began the same way.
    )


def add_kitti_root(group: argparse._ActionsContainer) -> None:
    """Add --data, which says where KITTI is."""
    group.add_argument(
        "--data",
        metavar="ROOT",
        help="KITTI's folder or zip archives (default: $KITTI_ROOT, the config's, ./data/kitti, ./dataset)",
    )


def add_source_flags(parser: argparse.ArgumentParser, title: str, tracking: bool) -> argparse._ArgumentGroup:
    """Add and return the group of flags that choose the frames.

    With `tracking`, their help also offers what only the main command takes: several sequences, and live cameras.
    """
    seq_help = "a KITTI sequence"
    input_help = "a video, an image folder, a data set's folder, a ROS bag"
    if tracking:
        seq_help += ", or several: 00,03 or 00-10 or all"
        input_help += ", a camera's index, or a stream's URL"
    group = parser.add_argument_group(title)
    group.add_argument("--seq", metavar="NN", help=seq_help)
    add_kitti_root(group)
    group.add_argument("--input", metavar="PATH", help=input_help)
    group.add_argument("--topic", metavar="NAME", help="of the images, in a bag that has several")
    group.add_argument("--demo", action="store_true", default=None, help="a synthetic drive that needs no download")
    group.add_argument("--frames", metavar="A:B[:STEP]", help="a Python slice of the frames")
    group.add_argument("--fps", metavar="N", help="the rate of an image folder, or of a video whose own is wrong")
    return group


def add_camera_flags(group: argparse._ActionsContainer) -> None:
    """Add the flags that give the camera's calibration."""
    group.add_argument(
        "--calib", metavar="FILE", help="from OpenCV, ROS, Kalibr, ORB-SLAM, COLMAP, Gyroflow and many more"
    )
    group.add_argument("--rectified", action="store_true", default=None, help="the pictures are already undistorted")
    group.add_argument("--intrinsics", metavar="FX,FY,CX,CY", help="in pixels")
    group.add_argument("--fov", metavar="DEG", help="the horizontal angle of view")


def frame_distances(text: str) -> list[int]:
    """Parse whole numbers and ranges of them, as in 1-4,8, into a sorted list without repeats."""
    distances: set[int] = set()
    for item in text.split(","):
        if not re.fullmatch(_DISTANCE_OR_RANGE, item):
            raise InputError(f"--distances must be positive whole numbers, such as 1,2,4 or 1-12; got {text!r}")
        ends = [int(end) for end in item.split("-")]
        distances.update(range(min(ends), max(ends) + 1))
    return sorted(distances)


def add_run_flags(parser: argparse.ArgumentParser, cluster: bool = True) -> None:
    """Add the group of flags for settings and results. With `cluster`, it includes --scheduler."""
    group = parser.add_argument_group("settings and results")
    group.add_argument(
        "--config",
        metavar="FILE|PRESET",
        help="a YAML file, or default, fast, unfiltered, photos or paper; flags beat it",
    )
    group.add_argument(
        "--set",
        action=_SetAction,
        default=argparse.SUPPRESS,
        metavar="KEY=VALUE",
        help="any setting, such as features.max_features=2000 or mapping.loops=false; may be repeated",
    )
    group.add_argument("--seed", metavar="N", help="of RANSAC's samples (default: 0)")
    group.add_argument("--workers", metavar="N", help="how many cores to use; the results do not depend on it")
    if cluster:
        group.add_argument(
            "--scheduler", metavar="ADDRESS", help="run a batch of sequences, or pairs, on this Dask cluster"
        )
    group.add_argument("--out", metavar="DIR", type=Path, help="default: results/<name>-<time>")
    group.add_argument("--overwrite", action="store_true", help="replace an earlier run in that folder")
