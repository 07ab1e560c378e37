"""Accuracy of whole runs on KITTI, for every source of scale, with and without a map,
and the default settings.

python -m tools.benchmark_accuracy KITTI_ROOT [--seq 00 01 03]
"""

import argparse
from dataclasses import replace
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
"""The true path length, in metres, of the segments over which scale drift is measured."""
SCALES: tuple[ScaleName, ...] = ("truth", "road", "relative")
"""The sources of scale with which each sequence is run."""


def path_lengths(positions: Array) -> Array:
    """The (n,) path length from the first of the (n, 3) positions to each of them."""
    step_lengths = np.linalg.norm(np.diff(positions, axis=0), axis=1)
    return np.r_[0.0, np.cumsum(step_lengths)]


def scale_drift_percent(positions: Array, true_positions: Array) -> float | None:
    """The mean error in the length of the 40 m that follow each frame, after one scale factor for the whole path.

    Both arrays are (n, 3). None if the true path is shorter than that.
    """
    estimated = path_lengths(positions)
    true = path_lengths(true_positions)
    all_ends = np.searchsorted(true, true + _SEGMENT_M)
    starts = np.flatnonzero(all_ends < len(true))
    if not len(starts):
        return None
    ends = all_ends[starts]
    ratios = (estimated[ends] - estimated[starts]) / (true[ends] - true[starts])
    scaled_ratios = ratios * true[-1] / estimated[-1]
    return float(100.0 * np.abs(scaled_ratios - 1.0).mean())


def write_video(frames: Path, path: Path) -> None:
    """Encode a folder of images as MPEG-4, at OpenCV's default quality. An odd last row or column is cut off."""
    files = sorted(frames.iterdir())
    height, width = (side // 2 * 2 for side in read_image(files[0]).shape)
    video = cv2.VideoWriter(str(path), cv2.VideoWriter.fourcc(*"mp4v"), 10.0, (width, height))
    for file in files:
        image = read_image(file)[:height, :width]
        video.write(cv2.cvtColor(image, cv2.COLOR_GRAY2BGR))
    video.release()


def report(title: str, settings: Settings) -> None:
    """Do one run, and print a line of errors for each of its modes."""
    result = result_of(settings)
    assert result.truth is not None
    true_positions = result.truth[:, :3, 3]
    for name, mode in result.modes.items():
        positions = mode.world_from_camera[:, :3, 3]
        length_error = path_lengths(positions)[-1] / path_lengths(true_positions)[-1] - 1.0
        drift_percent = scale_drift_percent(positions, true_positions)
        scores = mode.scores
        print(
            f"{title:<22} {name:<6} t_rel {figure(scores.t_rel_percent, 2)} %, "
            f"r_rel {figure(scores.r_rel_deg_per_100m, 3)} deg/100 m, ATE {figure(scores.ate_m, 2)} m, "
            f"length {length_error:+.1%}, scale drift {figure(drift_percent, 1)} %, {mode.lost_frames} lost"
        )


def report_as_video(root: Path, sequence: str) -> None:
    """Report on a sequence that has been compressed to a video, frame to frame and with relative scale."""
    camera = open_sequence(sequence, root, slice(None)).camera
    assert camera is not None
    intrinsics = (camera.fx, camera.fy, camera.cx, camera.cy)
    truth = root / "poses" / f"{sequence}.txt"
    with TemporaryDirectory() as folder:
        video = Path(folder, "clip.mp4")
        write_video(root / "sequences" / sequence / "image_0", video)
        settings = Settings(input=video, truth=truth, intrinsics=intrinsics, scale="relative", map=False)
        report(f"{sequence} relative, MP4", settings)


def main() -> None:
    """Run the benchmark on the sequences that the command line names."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("root", type=Path, help="KITTI's unpacked folder, with sequences/ and poses/")
    parser.add_argument("--seq", nargs="+", default=["00", "01", "03"])
    arguments = parser.parse_args()
    for sequence in arguments.seq:
        settings = Settings(seq=sequence, data=arguments.root)
        for scale in SCALES:
            report(f"{sequence} {scale}", replace(settings, scale=scale, map=False))
            report(f"{sequence} {scale}, map", replace(settings, scale=scale, map=True))
        report_as_video(arguments.root, sequence)


if __name__ == "__main__":
    main()
