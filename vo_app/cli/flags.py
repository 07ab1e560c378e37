"""Flags that several commands share."""

import argparse
from pathlib import Path
from typing import Any, NoReturn

from vo_app.formats.addresses import redacted

_NOT_SETTINGS = ("config", "scheduler", "out", "overwrite", "paths", "distances")


def settings_in(arguments: argparse.Namespace) -> dict[str, Any]:
    return {name: value for name, value in vars(arguments).items() if name not in _NOT_SETTINGS}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        super().error(redacted(message))


def new_parser(command: str, description: str, examples: str) -> argparse.ArgumentParser:
    return _Parser(
        prog=f"python -m vo_app {command}".strip(),
        description=description,
        epilog=f"examples:\n{examples}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,  # An abbreviation would break as soon as a new flag began the same way.
    )


def add_kitti_root(group: argparse._ActionsContainer) -> None:
    group.add_argument(
        "--data",
        metavar="ROOT",
        help="KITTI's folder or zip archives (default: $KITTI_ROOT, the config's, ./data/kitti, ./dataset)",
    )


def add_camera_flags(group: argparse._ActionsContainer) -> None:
    add = group.add_argument
    add("--calib", metavar="FILE", help="from OpenCV, ROS, Kalibr, ORB-SLAM, COLMAP, Gyroflow and many more")
    add("--rectified", action="store_true", default=None, help="the pictures are already undistorted")
    add("--intrinsics", metavar="FX,FY,CX,CY", help="in pixels")
    add("--fov", metavar="DEG", help="the horizontal angle of view")


def add_run_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("settings and results").add_argument
    add("--config", metavar="FILE|PRESET", help="a YAML file, or default, fast, photos or paper; flags beat it")
    add("--seed", metavar="N", help="of RANSAC's samples (default: 0)")
    add("--workers", metavar="N", help="how many cores to use; the results do not depend on it")
    add("--scheduler", metavar="ADDRESS", help="run a batch of sequences, or pairs, on this Dask cluster")
    add("--out", metavar="DIR", type=Path, help="default: results/<name>-<time>")
    add("--overwrite", action="store_true", help="replace an earlier run in that folder")
