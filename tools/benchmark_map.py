"""The map's accuracy, processor time and peak memory, beside ORB-SLAM3 and COLMAP. POSIX only.

python -m tools.benchmark_map CLIP... [--kitti ROOT --seq 03] [--orb VOCABULARY] [--colmap]

A clip is a folder with video.mp4, camera.yaml and truth.txt. Nobody gets step lengths, and ATE is after Sim(3)
alignment of the frames that have a pose. Our time is the whole process's; a peer's is that of its work alone.
"""

import argparse
import json
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from tools.runs import measured
from tools.slam_peers import colmap_stride
from vo_app.evaluation.metrics import score
from vo_app.geometry.poses import rigid
from vo_app.pipeline.inputs.source import open_source
from vo_app.pipeline.settings.files import load_settings


def ours(config: Path, out: Path) -> str:
    usage = measured("vo_app", "--config", config, "--out", out)
    if usage.failed:
        return "failed"
    metrics = json.loads((out / "metrics.json").read_text())
    mode = metrics["modes"]["sift"]
    return (
        f"ATE {mode['ate_m']:.3f} m on {1.0 - mode['lost_frames'] / metrics['frames']:.0%}, {usage.seconds:.1f} s, "
        f"{usage.peak_mb:.0f} MB; {mode['keyframes']} keyframes, {mode['loops']} loops, {mode['segments']} segments"
    )


def peer(name: str, config: Path, out: Path, *flags: object) -> str:
    out.mkdir()
    usage = measured("tools.slam_peers", name, config, out, *flags)
    if usage.failed:
        return f"crashed after {usage.seconds:.1f} s"
    cost = f"{float((out / 'seconds.txt').read_text()):.1f} s, {usage.peak_mb:.0f} MB"
    rows = np.array((out / "poses.txt").read_text().split(), float).reshape(-1, 13)
    if len(rows) < 3:
        return f"never starts, {cost}"
    recording = open_source(load_settings(str(config), {})).recording
    assert recording.truth is not None
    truth = {frame.number: recording.truth.world_from_camera(frame.number, frame.time_s) for frame in recording.footage}
    rows = rows[[truth[int(number)] is not None for number in rows[:, 0]]]
    poses, stride = rows[:, 1:].reshape(-1, 3, 4), colmap_stride(len(truth)) if name == "colmap" else 1
    true_poses = np.array([truth[int(number)] for number in rows[:, 0]])
    ate_m = score(rigid(poses[:, :, :3], poses[:, :, 3]), true_poses, "sim3").ate_m
    given = f" of one frame in {stride}" if stride > 1 else ""
    return f"ATE {ate_m:.3f} m on {len(rows) / len(range(0, len(truth), stride)):.0%}{given}, {cost}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clips", nargs="*", type=Path)
    parser.add_argument("--kitti", type=Path, help="KITTI's folder")
    parser.add_argument("--seq", nargs="+", default=["03"])
    parser.add_argument("--orb", type=Path, metavar="VOCABULARY", help="run ORB-SLAM3 (pyorbslam3) with these words")
    parser.add_argument("--colmap", action="store_true", help="run COLMAP (pycolmap)")
    arguments = parser.parse_args()
    files = {"input": "video.mp4", "calib": "camera.yaml", "truth": "truth.txt"}
    recordings: dict[str, dict[str, Any]] = {
        clip.name: {key: str(clip.resolve() / name) for key, name in files.items()} for clip in arguments.clips
    }
    for sequence in arguments.seq if arguments.kitti else ():
        recordings[f"KITTI {sequence}"] = {"seq": sequence, "data": str(arguments.kitti.resolve())}
    for name, settings in recordings.items():
        with TemporaryDirectory() as temporary:
            folder, config = Path(temporary), Path(temporary, "config.yaml")
            config.write_text(json.dumps(settings | {"mode": "sift", "scale": "relative"}, indent=1))
            measured("vo_app", "--config", config, "--out", folder / "warm", "--frames", ":5")  # Compiles, if due.
            print(f"{name}\n  vo_app     {ours(config, folder / 'ours')}", flush=True)
            if arguments.orb:
                print(f"  ORB-SLAM3  {peer('orb', config, folder / 'orb', '--vocabulary', arguments.orb)}", flush=True)
            if arguments.colmap:
                print(f"  COLMAP     {peer('colmap', config, folder / 'colmap')}", flush=True)


if __name__ == "__main__":
    main()
