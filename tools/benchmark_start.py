"""Seconds from launch to the first pose of `--seq 00`, with an empty cache of compiled code and with a full one.

python -m tools.benchmark_start KITTI_ROOT [--beside CHECKOUT] [--rounds 3]
"""

import argparse
import os
import subprocess
import sys
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from time import perf_counter, sleep


def first_pose_s(checkout: Path, root: Path, cache: Path) -> float:
    """The seconds until a checkout's vo_app has written a pose, with its compiled code cached in `cache`."""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    quiet = subprocess.DEVNULL
    with TemporaryDirectory() as out:
        command = [sys.executable, "-m", "vo_app", "--seq", "00", "--data", str(root), "--frames", ":20", "--out", out]
        poses = Path(out, "sift", "poses_kitti.txt")
        started = perf_counter()
        with subprocess.Popen(command, cwd=checkout, env=environment, stdout=quiet, stderr=quiet) as process:
            while process.poll() is None and not _has_content(poses):
                sleep(0.05)
            seconds = perf_counter() - started
    if process.returncode:
        raise SystemExit(f"The run in {checkout} failed.")
    return seconds


def _has_content(file: Path) -> bool:
    return file.exists() and file.stat().st_size > 0


def main() -> None:
    """Time this checkout, in turn with another if the command line names one."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("root", type=Path, help="KITTI's folder")
    parser.add_argument("--beside", type=Path, help="another checkout, to take turns with")
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    root = arguments.root.resolve()
    checkouts = [Path(__file__).parents[1]]
    if arguments.beside and arguments.beside not in checkouts:
        checkouts.append(arguments.beside)

    cold_s: dict[Path, list[float]] = {checkout: [] for checkout in checkouts}
    warm_s: dict[Path, list[float]] = {checkout: [] for checkout in checkouts}
    for _ in range(arguments.rounds):
        for checkout in checkouts:
            with TemporaryDirectory() as cache:
                cold_s[checkout].append(first_pose_s(checkout, root, Path(cache)))
                warm_s[checkout].append(first_pose_s(checkout, root, Path(cache)))
    for checkout in checkouts:
        cold = cold_s[checkout]
        warm = warm_s[checkout]
        print(f"{checkout}: {median(cold):.1f} s ({min(cold):.1f} to {max(cold):.1f}), then {median(warm):.1f} s")


if __name__ == "__main__":
    main()
