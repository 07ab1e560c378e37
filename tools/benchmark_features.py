"""Our SIFT beside OpenCV's on photo collections: matches, pose accuracy, and the focal length they give.

python -m tools.benchmark_features PHOTO_FOLDER...
"""

import argparse
from itertools import product
from pathlib import Path
from typing import get_args

import numpy as np

from tools.match_sets import photo_pairs
from vo_app.evaluation.two_view import KnownPair, area_under_curve, try_pair
from vo_app.features.detection import Detector
from vo_app.robust.options import RansacOptions

_SEEDS = 5
"""The number of seeds with which each pair's pose is estimated."""
_MOST_APART = 3
"""The focal length is estimated only from photos whose numbers differ by at most this."""


def report_poses(title: str, pairs: list[KnownPair]) -> None:
    """Print the mean numbers of matches and inliers of the pairs, and the accuracy of their poses."""
    trials = [
        try_pair(pair, "essential", "sift", RansacOptions(), seed) for pair, seed in product(pairs, range(_SEEDS))
    ]
    errors_deg = np.array([max(trial.rotation_deg, trial.translation_deg) for trial in trials])
    mean_matches = np.mean([len(pair.rows) for pair in pairs])
    mean_inliers = np.mean([trial.inliers for trial in trials])
    right_pairs = (errors_deg < 5).sum() / _SEEDS
    print(
        f"{title}: {mean_matches:.0f} matches, {mean_inliers:.0f} inliers, AUC {area_under_curve(errors_deg):.3f}, "
        f"{right_pairs:.1f} of {len(pairs)} pairs within 5 degrees"
    )


def report_focal_lengths(folder: Path, detector: Detector) -> None:
    """Print the median error of the focal lengths from nearby photos. One that is not found counts as 100 % off."""
    pairs = photo_pairs(folder, detector, _MOST_APART)
    errors = np.array([try_pair(pair, "focal", "sift", RansacOptions(), 0).focal_error for pair in pairs])
    median_error = np.median(np.nan_to_num(errors, nan=1))
    print(
        f"  up to {_MOST_APART} photos apart: median focal error {median_error:.1%}, "
        f"found for {np.isfinite(errors).sum()} of {len(errors)} pairs"
    )


def main() -> None:
    """Run the benchmark on the folders that the command line names."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("photos", type=Path, nargs="+", help="folders with a COLMAP text model")
    arguments = parser.parse_args()
    for folder in arguments.photos:
        for detector in get_args(Detector):
            pairs = list(photo_pairs(folder, detector))
            report_poses(f"{folder.name}, {detector}", pairs)
            if all(pair.shares_focal for pair in pairs):
                report_focal_lengths(folder, detector)


if __name__ == "__main__":
    main()
