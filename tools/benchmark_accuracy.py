"""Accuracy of whole runs on KITTI, for every source of scale, with and without a map,
and the default settings.

python -m tools.benchmark_accuracy KITTI_ROOT [--seq 00 01 03]
"""

import argparse
from dataclasses import replace
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

import cv2
import numpy as np

from tools.runs import result_of
from vo_app.arrays import Array
from vo_app.datasets.kitti.odometry import open_sequence
from vo_app.display.tables.run import figure
from vo_app.formats.images import read_image
from vo_app.pipeline.settings.schema import ScaleName, Settings

_SEGMENT_M = 40.0
SCALES: tuple[ScaleName, ...] = ("truth", "road", "relative")


def travelled(positions: Array) -> Array:
    return np.r_[0.0, np.cumsum(np.linalg.norm(np.diff(positions, axis=0), axis=1))]


def scale_drift_percent(positions: Array, true_positions: Array) -> float | None:
    """After one factor for the whole path, the mean error in the length of the 40 m that follow each frame."""
    found, true = travelled(positions), travelled(true_positions)
    ends = np.searchsorted(true, true + _SEGMENT_M)
    starts, ends = np.flatnonzero(ends < len(true)), ends[ends < len(true)]
    ratios = (found[ends] - found[starts]) / (true[ends] - true[starts]) * true[-1] / found[-1]
    return float(100.0 * np.abs(ratios - 1.0).mean()) if len(ratios) else None


def write_video(frames: Path, path: Path) -> None:
    """MPEG-4 at OpenCV's default quality. An odd last row or column is cut off."""
    files = sorted(frames.iterdir())
    height, width = (side // 2 * 2 for side in read_image(files[0]).shape)
    video = cv2.VideoWriter(str(path), cv2.VideoWriter.fourcc(*"mp4v"), 10.0, (width, height))
    for file in files:
        video.write(cv2.cvtColor(read_image(file)[:height, :width], cv2.COLOR_GRAY2BGR))
    video.release()


def report(title: str, settings: Settings) -> None:
    result = result_of(settings)
    assert result.truth is not None
    for name, mode in result.modes.items():
        found, true, scores = mode.world_from_camera[:, :3, 3], result.truth[:, :3, 3], mode.scores
        print(
            f"{title:<22} {name:<6} t_rel {figure(scores.t_rel_percent, 2)} %, "
            f"r_rel {figure(scores.r_rel_deg_per_100m, 3)} deg/100 m, ATE {figure(scores.ate_m, 2)} m, "
            f"length {travelled(found)[-1] / travelled(true)[-1] - 1.0:+.1%}, "
            f"scale drift {figure(scale_drift_percent(found, true), 1)} %, {mode.lost_frames} lost"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("root", type=Path, help="KITTI's unpacked folder, with sequences/ and poses/")
    parser.add_argument("--seq", nargs="+", default=["00", "01", "03"])
    arguments = parser.parse_args()
    for sequence in arguments.seq:
        settings = Settings(seq=sequence, data=arguments.root)
        for scale, mapped in product(SCALES, (False, True)):
            report(f"{sequence} {scale}{', map' * mapped}", replace(settings, scale=scale, map=mapped))
        camera = open_sequence(sequence, arguments.root, slice(None)).camera
        assert camera is not None
        with TemporaryDirectory() as folder:
            write_video(arguments.root / "sequences" / sequence / "image_0", video := Path(folder, "clip.mp4"))
            truth, intrinsics = (
                arguments.root / "poses" / f"{sequence}.txt",
                (camera.fx, camera.fy, camera.cx, camera.cy),
            )
            report(
                f"{sequence} relative, MP4",
                Settings(input=video, truth=truth, intrinsics=intrinsics, scale="relative", map=False),
            )


if __name__ == "__main__":
    main()
