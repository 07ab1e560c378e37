"""Our SIFT beside OpenCV's on photo collections: matches, pose accuracy, and the focal length they give.

python -m tools.benchmark_features PHOTO_FOLDER...
"""

import argparse
from pathlib import Path
from typing import get_args

import numpy as np

from tools.match_sets import photo_pairs
from vo_app.evaluation.two_view import area_under_curve, try_pair
from vo_app.features.detection import Detector
from vo_app.robust.options import RansacOptions

_SEEDS = 5
_NEARBY = 3


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("photos", type=Path, nargs="+", help="folders with a COLMAP text model")
    for folder in parser.parse_args().photos:
        for detector in get_args(Detector):
            pairs = list(photo_pairs(folder, detector))
            trials = [try_pair(p, "essential", "sift", RansacOptions(), seed) for p in pairs for seed in range(_SEEDS)]
            errors = np.array([max(trial[:2]) for trial in trials])
            print(
                f"{folder.name}, {detector}: {np.mean([len(pair.rows) for pair in pairs]):.0f} matches, "
                f"{np.mean([trial.inliers for trial in trials]):.0f} inliers, AUC {area_under_curve(errors):.3f}, "
                f"{(errors < 5).sum() / _SEEDS:.1f} of {len(pairs)} pairs within 5 degrees"
            )
            if all(pair.shares_focal for pair in pairs):
                nearby = photo_pairs(folder, detector, _NEARBY)
                focal = np.array([try_pair(p, "focal", "sift", RansacOptions(), 0).focal_error for p in nearby])
                print(
                    f"  up to {_NEARBY} photos apart: median focal error {np.median(np.nan_to_num(focal, nan=1)):.1%}, "
                    f"found for {np.isfinite(focal).sum()} of {len(focal)} pairs"
                )


if __name__ == "__main__":
    main()
