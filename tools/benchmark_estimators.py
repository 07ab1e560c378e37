"""Our estimators beside OpenCV, PoseLib and pygcransac: one thread, interleaved pair by pair.

python -m tools.benchmark_estimators KITTI_ROOT PHOTO_FOLDER...
"""

import argparse
from collections import defaultdict
from itertools import product
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from tools.match_sets import MatchSet, kitti_sets, photo_pairs
from tools.peers import RULES, peers
from vo_app.display.tables.pairs import SOLVERS
from vo_app.evaluation.two_view import PROBLEMS, ProblemName, area_under_curve, pose_errors_deg, try_pair
from vo_app.pipeline.runtime.cores import single_threaded_libraries
from vo_app.robust.options import MODES

_ACCURATE_ENOUGH = 0.02
"""The peer to beat is the fastest within this of the best peer's accuracy."""


class Standing(NamedTuple):
    auc: float
    ms: float


def warm_up(matches: MatchSet, problems: tuple[ProblemName, ...]) -> None:
    """Ours run on every pair, since a rare branch compiles when it is first taken."""
    for pair, problem, mode in product(matches.pairs, problems, MODES):
        try_pair(pair, problem, mode, RULES, 0)
    for peer in peers(matches.ranked).values():
        peer(matches.pairs[0], 0)


def standings(matches: MatchSet, problems: tuple[ProblemName, ...], seeds: int) -> dict[str, Standing]:
    warm_up(matches, problems)
    results = defaultdict(list)
    for seed in range(seeds):
        for pair in matches.pairs:
            for problem in problems:
                for mode in MODES[:: 1 if seed % 2 else -1]:  # The first finds the processor's caches cold.
                    trial = try_pair(pair, problem, mode, RULES, seed)
                    results[SOLVERS[problem, mode]].append((max(trial[:2]), trial.ms))
            for name, peer in peers(matches.ranked).items():
                answer = peer(pair, seed)
                results[name].append((max(pose_errors_deg(pair, answer.E, answer.inliers)), answer.ms))
    columns = {name: np.array(rows).T for name, rows in results.items()}
    return {name: Standing(area_under_curve(errors), ms.mean()) for name, (errors, ms) in columns.items()}


def report(matches: MatchSet, table: dict[str, Standing]) -> None:
    print(f"\n{matches.name}: {len(matches.pairs)} pairs, {np.mean([len(p.rows) for p in matches.pairs]):.0f} matches")
    for name, standing in table.items():
        print(f"  {name:<22} AUC {standing.auc:.3f} {standing.ms:8.2f} ms")
    others = {name: table[name] for name in peers(matches.ranked)}
    best, ours = max(standing.auc for standing in others.values()), table[SOLVERS["essential", "sift"]]
    rival = min((name for name in others if others[name].auc >= best - _ACCURATE_ENOUGH), key=lambda n: others[n].ms)
    print(
        f"  3SIFT is {others[rival].ms / ours.ms:.1f} times as fast as {rival}; AUC {ours.auc - best:+.3f} on the best"
    )
    for problem in PROBLEMS:
        if SOLVERS[problem, "sift"] in table:
            sift, point = (table[SOLVERS[problem, mode]] for mode in MODES)
            print(
                f"  {problem}: sift is {point.ms / sift.ms:.2f} times as fast as point; AUC {sift.auc - point.auc:+.3f}"
            )


@single_threaded_libraries()
def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("root", type=Path, help="KITTI's folder")
    parser.add_argument("photos", type=Path, nargs="+", help="folders with a COLMAP text model")
    parser.add_argument("--every", type=int, default=20, help="one KITTI frame in so many starts pairs")
    parser.add_argument("--seeds", type=int, default=2)
    parser.add_argument("--photo-seeds", type=int, default=10, help="with two, the AUC varies by 0.01")
    arguments = parser.parse_args()
    print(f"OpenCV {cv2.__version__}; mean times over {arguments.seeds} seeds, {arguments.photo_seeds} on photos")
    for matches in kitti_sets(arguments.root, arguments.every):
        report(matches, standings(matches, PROBLEMS, arguments.seeds))
    pairs = [pair for folder in arguments.photos for pair in photo_pairs(folder, "opencv")]
    photos = MatchSet("Photos, ratio 0.9", True, pairs)
    report(photos, standings(photos, ("essential", "fundamental"), arguments.photo_seeds))


if __name__ == "__main__":
    main()
