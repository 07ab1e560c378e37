"""The map's accuracy, processor time and peak memory, beside ORB-SLAM3 and COLMAP. POSIX only.

python -m tools.benchmark_map CLIP... [--kitti ROOT --seq 03] [--orb VOCABULARY] [--colmap]

A clip is a folder with video.mp4, camera.yaml and truth.txt. Nobody gets step lengths, and ATE is after Sim(3)
alignment of the frames that have a pose. Our time is the whole process's; a peer's is that of its work alone.
"""

import argparse
import json
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from tools.runs import measured
from tools.slam_peers import colmap_stride
from vo_app.arrays import Array
from vo_app.evaluation.metrics import score
from vo_app.geometry.poses import rigid
from vo_app.pipeline.inputs.source import open_source
from vo_app.pipeline.settings.files import load_settings

_CLIP_FILES = {"input": "video.mp4", "calib": "camera.yaml", "truth": "truth.txt"}
"""The files in a clip's folder, by the setting that each is given as."""


def run_ours(config: Path, out: Path) -> str:
    """Run vo_app with a settings file, and describe its accuracy and cost in one line."""
    usage = measured("vo_app", "--config", config, "--out", out)
    if usage.failed:
        return "failed"
    metrics = json.loads((out / "metrics.json").read_text())
    mode = metrics["modes"]["sift"]
    tracked_share = 1.0 - mode["lost_frames"] / metrics["frames"]
    return (
        f"ATE {mode['ate_m']:.3f} m on {tracked_share:.0%}, {usage.seconds:.1f} s, {usage.peak_mb:.0f} MB; "
        f"{mode['keyframes']} keyframes, {mode['loops']} loops, {mode['segments']} segments"
    )


def run_peer(name: str, config: Path, out: Path, *flags: object) -> str:
    """Run the peer `orb` or `colmap` with a settings file, and describe its accuracy and cost in one line."""
    out.mkdir()
    usage = measured("tools.slam_peers", name, config, out, *flags)
    if usage.failed:
        return f"crashed after {usage.seconds:.1f} s"
    seconds = float((out / "seconds.txt").read_text())
    cost = f"{seconds:.1f} s, {usage.peak_mb:.0f} MB"
    rows = np.array((out / "poses.txt").read_text().split(), float).reshape(-1, 13)
    if len(rows) < 3:
        return f"never starts, {cost}"
    return f"{_peer_accuracy(name, rows, _true_poses(config))}, {cost}"


def _true_poses(config: Path) -> dict[int, Array | None]:
    """The true (4, 4) pose of each frame of the recording, by number; None where the truth has none."""
    recording = open_source(load_settings(str(config), {})).recording
    truth = recording.truth
    assert truth is not None
    return {frame.number: truth.world_from_camera(frame.number, frame.time_s) for frame in recording.footage}


def _peer_accuracy(name: str, rows: Array, truth: dict[int, Array | None]) -> str:
    """Describe the ATE and the coverage of (n, 13) rows, each a frame's number and its 3 x 4 pose."""
    has_truth = [truth[int(number)] is not None for number in rows[:, 0]]
    rows = rows[has_truth]
    matrices = rows[:, 1:].reshape(-1, 3, 4)
    poses = rigid(matrices[:, :, :3], matrices[:, :, 3])
    true_poses = np.array([truth[int(number)] for number in rows[:, 0]])
    ate_m = score(poses, true_poses, "sim3").ate_m

    stride = colmap_stride(len(truth)) if name == "colmap" else 1
    frames_given = len(range(0, len(truth), stride))
    text = f"ATE {ate_m:.3f} m on {len(rows) / frames_given:.0%}"
    if stride > 1:
        text += f" of one frame in {stride}"
    return text


def _recordings(arguments: argparse.Namespace) -> dict[str, dict[str, str]]:
    """The settings that open each recording of the command line, by its name."""
    recordings = {}
    for clip in arguments.clips:
        recordings[clip.name] = {key: str(clip.resolve() / name) for key, name in _CLIP_FILES.items()}
    if arguments.kitti:
        for sequence in arguments.seq:
            recordings[f"KITTI {sequence}"] = {"seq": sequence, "data": str(arguments.kitti.resolve())}
    return recordings


def main() -> None:
    """Run the benchmark on the recordings and with the peers that the command line names."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clips", nargs="*", type=Path)
    parser.add_argument("--kitti", type=Path, help="KITTI's folder")
    parser.add_argument("--seq", nargs="+", default=["03"])
    parser.add_argument("--orb", type=Path, metavar="VOCABULARY", help="run ORB-SLAM3 (pyorbslam3) with these words")
    parser.add_argument("--colmap", action="store_true", help="run COLMAP (pycolmap)")
    arguments = parser.parse_args()
    for name, settings in _recordings(arguments).items():
        with TemporaryDirectory() as temporary:
            folder = Path(temporary)
            config = folder / "config.yaml"
            config.write_text(json.dumps(settings | {"mode": "sift", "scale": "relative"}, indent=1))
            measured("vo_app", "--config", config, "--out", folder / "warm", "--frames", ":5")  # Compiles, if due.
            line = run_ours(config, folder / "ours")
            print(f"{name}\n  vo_app     {line}", flush=True)
            if arguments.orb:
                line = run_peer("orb", config, folder / "orb", "--vocabulary", arguments.orb)
                print(f"  ORB-SLAM3  {line}", flush=True)
            if arguments.colmap:
                line = run_peer("colmap", config, folder / "colmap")
                print(f"  COLMAP     {line}", flush=True)


if __name__ == "__main__":
    main()
