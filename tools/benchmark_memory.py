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
from vo_app.formats.images import read_image

_LAPS = 10


def usage_of(root: Path, sequence: str, out: Path, *flags: str) -> Usage:
    usage = measured("vo_app", "--seq", sequence, "--data", root, "--out", out, "--overwrite", *flags)
    if usage.failed:
        raise SystemExit("The run failed.")
    return usage


def disguised(image: np.ndarray, lap: int) -> np.ndarray:
    """With its shades folded, so that light and dark swap in bands that differ from lap to lap."""
    shades = 127.5 - 127.5 * np.cos(np.pi * (1.0 + lap // 2) * np.arange(256) / 255.0 + np.pi * lap)
    return shades.astype(np.uint8)[image]


def lengthen(root: Path, sequence: str, count: int | None, target: Path, disguise: bool) -> int:
    """Returns the number of frames of one lap."""
    source, folder = root.resolve() / "sequences" / sequence, target / "sequences" / sequence
    frames = sorted((source / "image_0").iterdir())[:count]
    poses = (root / "poses" / f"{sequence}.txt").read_text().splitlines()
    order = [(lap, k) for lap in range(_LAPS) for k in range(len(frames))[:: -1 if lap % 2 else 1]]
    (folder / "image_0").mkdir(parents=True)
    (folder / "calib.txt").symlink_to(source / "calib.txt")
    for number, (lap, k) in enumerate(order):
        path = folder / "image_0" / f"{number:06}{frames[k].suffix}"
        if disguise and lap:
            cv2.imwrite(str(path), disguised(read_image(frames[k]), lap))
        else:
            path.symlink_to(frames[k])
    (target / "poses").mkdir()
    (target / "poses" / f"{sequence}.txt").write_text("\n".join(poses[k] for _, k in order))
    return len(frames)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("root", type=Path, help="KITTI's unpacked folder, with sequences/ and poses/")
    parser.add_argument("--seq", default="03")
    parser.add_argument("--frames", type=int, help="of one lap (default: all)")
    parser.add_argument("--map", action="store_true", help="with a map and relative scale, in sift mode")
    arguments = parser.parse_args()
    flags = ("--scale", "relative", "--mode", "sift") if arguments.map else ()
    with TemporaryDirectory() as name:
        out, sequence = Path(name, "out"), arguments.seq
        first = usage_of(arguments.root, sequence, out, *flags, "--frames", ":2")  # Compiles, if that is due.
        short = usage_of(arguments.root, sequence, out, *flags, "--frames", f":{arguments.frames or ''}")
        print(f"First run, 2 frames: {first.peak_mb:.0f} MB\nOne lap: {short.seconds:.1f} s, {short.peak_mb:.0f} MB")
        for title, disguise in (("to and fro", False), ("each lap disguised", True))[: 1 + arguments.map]:
            frames = lengthen(arguments.root, sequence, arguments.frames, root := Path(name, title), disguise)
            long = usage_of(root, sequence, out, *flags)
            mode = json.loads((out / "metrics.json").read_text())["modes"]["sift"]
            counts = "".join(f", {mode[key]} {key}" for key in ("keyframes", "loops", "segments") if key in mode)
            print(
                f"{_LAPS} x {frames} frames, {title}: {long.seconds:.1f} s ({long.seconds / short.seconds:.1f} times), "
                f"{long.peak_mb:.0f} MB ({long.peak_mb / short.peak_mb:.2f} times), ATE {mode['ate_m']:.2f} m{counts}",
                flush=True,
            )


if __name__ == "__main__":
    main()
