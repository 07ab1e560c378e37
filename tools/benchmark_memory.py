"""Time and peak memory of a run on a KITTI sequence, and on one ten times as long. POSIX only.

python -m tools.benchmark_memory KITTI_ROOT [--seq 03] [--frames N] [--map]

The long run plays the frames to and fro. A map would then find itself in old places and stop growing, so with
--map a second long run warps the pictures' shades anew for each lap, which hides most of the laps from each other.
"""

import argparse
import json
from pathlib import Path
from tempfile import TemporaryDirectory

import cv2
import numpy as np

from tools.runs import Usage, measured
from vo_app.arrays import Image
from vo_app.formats.images import read_image

_LAPS = 10
"""How many times the long run plays the sequence, forwards and backwards in turn."""


def usage_of(root: Path, sequence: str, out: Path, *flags: str) -> Usage:
    """Run vo_app on a sequence, and return what that cost. Exits if the run fails."""
    usage = measured("vo_app", "--seq", sequence, "--data", root, "--out", out, "--overwrite", *flags)
    if usage.failed:
        raise SystemExit("The run failed.")
    return usage


def disguised(image: Image, lap: int) -> Image:
    """The image with its shades folded, so that light and dark swap in bands that differ from lap to lap."""
    bands = 1.0 + lap // 2
    phases = np.pi * bands * np.arange(256) / 255.0 + np.pi * lap
    shades = 127.5 - 127.5 * np.cos(phases)
    return shades.astype(np.uint8)[image]


def _to_and_fro(count: int) -> list[tuple[int, int]]:
    """The lap and the original index of each frame of the long sequence, for laps of `count` frames."""
    order = []
    for lap in range(_LAPS):
        indices = reversed(range(count)) if lap % 2 else range(count)
        for index in indices:
            order.append((lap, index))
    return order


def lengthen(root: Path, sequence: str, count: int | None, target: Path, disguise: bool) -> int:
    """Make a KITTI folder `target` that plays the first `count` frames to and fro. Returns the frames of one lap."""
    source = root.resolve() / "sequences" / sequence
    folder = target / "sequences" / sequence
    frames = sorted((source / "image_0").iterdir())[:count]
    poses = (root / "poses" / f"{sequence}.txt").read_text().splitlines()
    order = _to_and_fro(len(frames))
    (folder / "image_0").mkdir(parents=True)
    (folder / "calib.txt").symlink_to(source / "calib.txt")
    for number, (lap, index) in enumerate(order):
        original = frames[index]
        path = folder / "image_0" / f"{number:06}{original.suffix}"
        if disguise and lap > 0:
            cv2.imwrite(str(path), disguised(read_image(original), lap))
        else:
            path.symlink_to(original)
    (target / "poses").mkdir()
    (target / "poses" / f"{sequence}.txt").write_text("\n".join(poses[index] for _, index in order))
    return len(frames)


def _describe_long_run(long: Usage, one_lap: Usage, out: Path) -> str:
    """The long run's cost against that of one lap, and the results in its folder `out`."""
    mode = json.loads((out / "metrics.json").read_text())["modes"]["sift"]
    counts = "".join(f", {mode[key]} {key}" for key in ("keyframes", "loops", "segments") if key in mode)
    return (
        f"{long.seconds:.1f} s ({long.seconds / one_lap.seconds:.1f} times), "
        f"{long.peak_mb:.0f} MB ({long.peak_mb / one_lap.peak_mb:.2f} times), ATE {mode['ate_m']:.2f} m{counts}"
    )


def main() -> None:
    """Run the benchmark on the sequence that the command line names."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("root", type=Path, help="KITTI's unpacked folder, with sequences/ and poses/")
    parser.add_argument("--seq", default="03")
    parser.add_argument("--frames", type=int, help="of one lap (default: all)")
    parser.add_argument("--map", action="store_true", help="with a map and relative scale, in sift mode")
    arguments = parser.parse_args()
    sequence = arguments.seq
    flags = []
    long_runs = [("to and fro", False)]
    if arguments.map:
        flags = ["--scale", "relative", "--mode", "sift"]
        long_runs.append(("each lap disguised", True))
    with TemporaryDirectory() as temporary:
        out = Path(temporary, "out")
        first = usage_of(arguments.root, sequence, out, *flags, "--frames", ":2")  # Compiles, if that is due.
        one_lap = usage_of(arguments.root, sequence, out, *flags, "--frames", f":{arguments.frames or ''}")
        print(f"First run, 2 frames: {first.peak_mb:.0f} MB")
        print(f"One lap: {one_lap.seconds:.1f} s, {one_lap.peak_mb:.0f} MB")
        for title, disguise in long_runs:
            long_root = Path(temporary, title)
            frames = lengthen(arguments.root, sequence, arguments.frames, long_root, disguise)
            long = usage_of(long_root, sequence, out, *flags)
            print(f"{_LAPS} x {frames} frames, {title}: {_describe_long_run(long, one_lap, out)}", flush=True)


if __name__ == "__main__":
    main()
