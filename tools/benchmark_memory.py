"""Peak memory of a run on a KITTI sequence, and on one ten times as long: its frames, to and fro. POSIX only.

python -m tools.benchmark_memory KITTI_ROOT [--seq 03]
"""

import argparse
import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

_TIMES = 10


def peak_mb(root: Path, sequence: str, out: Path, frames: str = ":") -> float:
    flags = ["--seq", sequence, "--data", str(root), "--frames", frames, "--out", str(out), "--overwrite"]
    process = subprocess.Popen([sys.executable, "-m", "vo_app", *flags], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit("The run failed.")
    return usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6


def lengthen(root: Path, sequence: str, target: Path) -> int:
    """Returns the number of frames of the original."""
    source, folder = root.resolve() / "sequences" / sequence, target / "sequences" / sequence
    frames, poses = (
        sorted((source / "image_0").iterdir()),
        (root / "poses" / f"{sequence}.txt").read_text().splitlines(),
    )
    order = [k for lap in range(_TIMES) for k in range(len(frames))[:: -1 if lap % 2 else 1]]
    (folder / "image_0").mkdir(parents=True)
    (folder / "calib.txt").symlink_to(source / "calib.txt")
    for number, k in enumerate(order):
        (folder / "image_0" / f"{number:06}{frames[k].suffix}").symlink_to(frames[k])
    (target / "poses").mkdir()
    (target / "poses" / f"{sequence}.txt").write_text("\n".join(poses[k] for k in order))
    return len(frames)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("root", type=Path, help="KITTI's unpacked folder, with sequences/ and poses/")
    parser.add_argument("--seq", default="03")
    arguments = parser.parse_args()
    with TemporaryDirectory() as name:
        folder, out = Path(name), Path(name, "out")
        frames = lengthen(arguments.root, arguments.seq, folder)
        first = peak_mb(arguments.root, arguments.seq, out, ":2")  # Compiles, if that is due.
        short, long = peak_mb(arguments.root, arguments.seq, out), peak_mb(folder, arguments.seq, out)
    print(f"First run, 2 frames: {first:.0f} MB")
    print(f"{frames} frames: {short:.0f} MB; {_TIMES * frames} frames: {long:.0f} MB ({long / short - 1.0:+.1%})")


if __name__ == "__main__":
    main()
