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
    with TemporaryDirectory() as out:
        command = [sys.executable, "-m", "vo_app", "--seq", "00", "--data", str(root), "--frames", ":20", "--out", out]
        environment, poses = os.environ | {"NUMBA_CACHE_DIR": str(cache)}, Path(out, "sift", "poses_kitti.txt")
        started, quiet = perf_counter(), subprocess.DEVNULL
        with subprocess.Popen(command, cwd=checkout, env=environment, stdout=quiet, stderr=quiet) as process:
            while process.poll() is None and not (poses.exists() and poses.stat().st_size):
                sleep(0.05)
            seconds = perf_counter() - started
    if process.returncode:
        raise SystemExit(f"The run in {checkout} failed.")
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("root", type=Path, help="KITTI's folder")
    parser.add_argument("--beside", type=Path, help="another checkout, to take turns with")
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    times: dict[Path, list[list[float]]] = {path: [] for path in (Path(__file__).parents[1], arguments.beside) if path}
    for _ in range(arguments.rounds):
        for checkout, rounds in times.items():
            with TemporaryDirectory() as cache:
                rounds.append([first_pose_s(checkout, arguments.root.resolve(), Path(cache)) for _ in range(2)])
    for checkout, rounds in times.items():
        cold, warm = zip(*rounds, strict=True)
        print(f"{checkout}: {median(cold):.1f} s ({min(cold):.1f} to {max(cold):.1f}), then {median(warm):.1f} s")


if __name__ == "__main__":
    main()
