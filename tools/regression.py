"""Records the poses of many runs, and compares two such records. A refactoring must leave them unchanged.

python -m tools.regression record DATA OUT [--checkout FOLDER] [--only PATTERN] [--seeds 0 1 2]
python -m tools.regression compare BEFORE AFTER

DATA is the folder of real data that the tests use. Each case is a process of its own, started in the checkout, so a
release is recorded by giving a clone of it. POSIX only.
"""

import argparse
import json
import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from statistics import median

import numpy as np

from tools.runs import measured

_SCALES = ("truth", "road", "relative")
"""The sources of scale with which sequence 00 is run, both frame to frame and with a map."""


def cases(data: Path) -> Iterator[tuple[str, list[object]]]:
    """Yield each case's name and flags. Together they take every path through tracking and mapping."""
    kitti = ["--data", data / "kitti"]
    for scale in _SCALES:
        yield f"00-{scale}", [*kitti, "--seq", "00", "--scale", scale, "--no-map"]
        yield f"00-{scale}-map", [*kitti, "--seq", "00", "--scale", scale, "--map", "--mode", "sift"]
    yield "03-truth", [*kitti, "--seq", "03"]
    yield "03-relative-map", [*kitti, "--seq", "03", "--scale", "relative", "--mode", "sift"]
    for clip in sorted((data / "clips").iterdir()):
        files = ["--input", clip / "video.mp4", "--calib", clip / "camera.yaml", "--truth", clip / "truth.txt"]
        yield clip.name, [*files, "--scale", "relative", "--mode", "sift"]
    footage = data / "footage"
    yield "gopro_walk", ["--input", footage / "gopro_walk.mp4", "--mode", "sift"]
    yield "street_photos", ["--input", footage / "street_photos", "--mode", "sift", "--export", "colmap"]
    yield "motorway", ["--input", footage / "motorway.mp4", "--camera-height", "1.3", "--mode", "sift"]


def record(data: Path, out: Path, checkout: Path | None, pattern: str, seeds: list[int]) -> None:
    """Run each case whose name matches `pattern` into a folder in `out`, with its processor time in seconds.txt."""
    for name, flags in cases(data.resolve()):
        if not re.search(pattern, name):
            continue
        for seed in seeds:
            folder = out.resolve() / f"{name}@{seed}"
            usage = measured("vo_app", *flags, "--seed", seed, "--out", folder, "--overwrite", cwd=checkout)
            if usage.failed:
                raise SystemExit(f"{name} failed: python -m vo_app {' '.join(map(str, flags))}")
            (folder / "seconds.txt").write_text(f"{usage.seconds}\n")
            print(f"{folder.name}: {usage.seconds:.1f} s", flush=True)


def compare(before: Path, after: Path) -> None:
    """Print, per case, the largest change of a pose, and the ATE and processor time over its seeds."""
    runs_by_case: dict[str, list[str]] = defaultdict(list)
    for folder in sorted(after.iterdir()):
        if all((side / folder.name / "seconds.txt").is_file() for side in (before, after)):  # Both are finished.
            case, _, _ = folder.name.partition("@")
            runs_by_case[case].append(folder.name)
    print(f"{'case':18}{'pose change':>12}  {'ATE before':26}{'ATE after':26}seconds")
    for case, names in runs_by_case.items():
        old = [before / name for name in names]
        new = [after / name for name in names]
        change = max(_pose_change(before / name, after / name) for name in names)
        errors = f"{_ate_range(old):26}{_ate_range(new):26}"
        seconds = f"{_median_seconds(old):.1f} to {_median_seconds(new):.1f}"
        print(f"{case:18}{change:12.1e}  {errors}{seconds}")


def _pose_change(before: Path, after: Path) -> float:
    """The largest difference of any entry of any pose, in any mode, as tracked or as adjusted."""
    changes = []
    for old_file in before.glob("*/*_kitti.txt"):
        new_file = after / old_file.relative_to(before)
        differences = np.loadtxt(old_file) - np.loadtxt(new_file)
        changes.append(float(np.abs(differences).max()))
    return max(changes)


def _ate_range(folders: list[Path]) -> str:
    """The median, least and greatest ATE of these runs in sift mode, as text."""
    all_metrics = [json.loads((folder / "metrics.json").read_text()) for folder in folders]
    errors = [metrics["modes"]["sift"]["ate_m"] for metrics in all_metrics]
    if None in errors:
        return "no truth"
    return f"{median(errors):.4f} ({min(errors):.4f}-{max(errors):.4f})"


def _median_seconds(folders: list[Path]) -> float:
    """The median processor time of these runs."""
    return median(float((folder / "seconds.txt").read_text()) for folder in folders)


def main() -> None:
    """Record or compare, as the command line says."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    commands = parser.add_subparsers(dest="command", required=True)
    recording = commands.add_parser("record")
    recording.add_argument("data", type=Path)
    recording.add_argument("out", type=Path)
    recording.add_argument("--checkout", type=Path, help="the clone whose vo_app is run (default: this one)")
    recording.add_argument("--only", default="", metavar="PATTERN", help="of the cases' names")
    recording.add_argument("--seeds", nargs="+", type=int, default=[0])
    comparing = commands.add_parser("compare")
    comparing.add_argument("before", type=Path)
    comparing.add_argument("after", type=Path)
    arguments = parser.parse_args()
    if arguments.command == "record":
        record(arguments.data, arguments.out, arguments.checkout, arguments.only, arguments.seeds)
    else:
        compare(arguments.before, arguments.after)


if __name__ == "__main__":
    main()
