"""Flags that several commands share."""

import argparse
import re
from pathlib import Path
from typing import Any, NoReturn

from vo_app.errors import InputError
from vo_app.formats.reading.addresses import redacted

_NOT_SETTINGS = ("config", "scheduler", "out", "overwrite", "paths", "distances", "seeds", "starts")


def settings_in(arguments: argparse.Namespace) -> dict[str, Any]:
    return {name: value for name, value in vars(arguments).items() if name not in _NOT_SETTINGS}


class _SetAction(argparse.Action):
    """`--set KEY=VALUE` acts as a flag of that name would."""

    def __call__(self, parser: argparse.ArgumentParser, arguments: argparse.Namespace, text: Any, *_: Any) -> None:
        key, equals, value = text.partition("=")
        name = key.strip().lower().replace("-", "_")
        if not name or not equals:
            parser.error(f"--set takes KEY=VALUE, such as features.max_features=2000; got {text!r}")
        if name in _NOT_SETTINGS:
            parser.error(f"{name} is not a setting. Give it as a flag of its own")
        setattr(arguments, name, value)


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


def add_source_flags(parser: argparse.ArgumentParser, title: str, tracking: bool) -> argparse._ArgumentGroup:
    add = (group := parser.add_argument_group(title)).add_argument
    add("--seq", metavar="NN", help="a KITTI sequence" + ", or several: 00,03 or 00-10 or all" * tracking)
    add_kitti_root(group)
    recordings = "a video, an image folder, a data set's folder, a ROS bag"
    add("--input", metavar="PATH", help=recordings + ", a camera's index, or a stream's URL" * tracking)
    add("--topic", metavar="NAME", help="of the images, in a bag that has several")
    add("--demo", action="store_true", default=None, help="a synthetic drive that needs no download")
    add("--frames", metavar="A:B[:STEP]", help="a Python slice of the frames")
    add("--fps", metavar="N", help="the rate of an image folder, or of a video whose own is wrong")
    return group


def add_camera_flags(group: argparse._ActionsContainer) -> None:
    add = group.add_argument
    add("--calib", metavar="FILE", help="from OpenCV, ROS, Kalibr, ORB-SLAM, COLMAP, Gyroflow and many more")
    add("--rectified", action="store_true", default=None, help="the pictures are already undistorted")
    add("--intrinsics", metavar="FX,FY,CX,CY", help="in pixels")
    add("--fov", metavar="DEG", help="the horizontal angle of view")


def frame_distances(text: str) -> list[int]:
    """From whole numbers and ranges of them, as in 1-4,8."""
    if not re.fullmatch(r"[1-9]\d{0,5}(-[1-9]\d{0,2})?(,[1-9]\d{0,5}(-[1-9]\d{0,2})?)*", text):
        raise InputError(f"--distances must be positive whole numbers, such as 1,2,4 or 1-12; got {text!r}")
    ranges = (sorted(map(int, part.split("-"))) for part in text.split(","))
    return sorted({number for ends in ranges for number in range(ends[0], ends[-1] + 1)})


def add_run_flags(parser: argparse.ArgumentParser, cluster: bool = True) -> None:
    add = parser.add_argument_group("settings and results").add_argument
    add(
        "--config",
        metavar="FILE|PRESET",
        help="a YAML file, or default, fast, unfiltered, photos or paper; flags beat it",
    )
    add(
        "--set",
        action=_SetAction,
        default=argparse.SUPPRESS,
        metavar="KEY=VALUE",
        help="any setting, such as features.max_features=2000 or mapping.loops=false; may be repeated",
    )
    add("--seed", metavar="N", help="of RANSAC's samples (default: 0)")
    add("--workers", metavar="N", help="how many cores to use; the results do not depend on it")
    if cluster:
        add("--scheduler", metavar="ADDRESS", help="run a batch of sequences, or pairs, on this Dask cluster")
    add("--out", metavar="DIR", type=Path, help="default: results/<name>-<time>")
    add("--overwrite", action="store_true", help="replace an earlier run in that folder")
