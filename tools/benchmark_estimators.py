"""Our estimators beside OpenCV, PoseLib and pygcransac: one thread, interleaved pair by pair.

python -m tools.benchmark_estimators KITTI_ROOT PHOTO_FOLDER...
"""

import argparse
from collections import defaultdict
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from tools.match_sets import MatchSet, kitti_sets, photo_pairs
from tools.peers import OPTIONS, peers
from vo_app.display.tables.pairs import SOLVERS
from vo_app.evaluation.two_view import PROBLEMS, KnownPair, ProblemName, area_under_curve, pose_errors_deg, try_pair
from vo_app.pipeline.runtime.cores import single_threaded_libraries
from vo_app.robust.options import MODES

_AUC_MARGIN = 0.02
"""The peer to beat is the fastest of those whose AUC is within this of the best peer's."""


class Standing(NamedTuple):
    """The accuracy and the speed of one estimator on a set of pairs."""

    auc: float
    """The area under the curve of its pose errors, from 0 to 1."""
    ms: float
    """Its mean time on a pair."""


def warm_up(matches: MatchSet, problems: tuple[ProblemName, ...]) -> None:
    """Run every estimator untimed. Ours run on every pair, since a rare branch compiles when it is first taken."""
    for pair, problem, mode in product(matches.pairs, problems, MODES):
        try_pair(pair, problem, mode, OPTIONS, 0)
    for peer in peers(matches.ranked).values():
        peer(matches.pairs[0], 0)


def _trials_on(
    pair: KnownPair, ranked: bool, problems: tuple[ProblemName, ...], seed: int
) -> Iterator[tuple[str, float, float]]:
    """Yield each estimator's name, its pose error on the pair in degrees, and its time in milliseconds."""
    modes = MODES if seed % 2 else MODES[::-1]  # They take turns: the first finds the processor's caches cold.
    for problem, mode in product(problems, modes):
        trial = try_pair(pair, problem, mode, OPTIONS, seed)
        yield SOLVERS[problem, mode], max(trial.rotation_deg, trial.translation_deg), trial.ms
    for name, peer in peers(ranked).items():
        answer = peer(pair, seed)
        yield name, max(pose_errors_deg(pair, answer.E, answer.inliers)), answer.ms


def standings(matches: MatchSet, problems: tuple[ProblemName, ...], seeds: int) -> dict[str, Standing]:
    """The standing of each of our solvers and of each peer, by name, over all pairs and so many seeds."""
    warm_up(matches, problems)
    errors_deg = defaultdict(list)
    times_ms = defaultdict(list)
    for seed, pair in product(range(seeds), matches.pairs):
        for name, error_deg, ms in _trials_on(pair, matches.ranked, problems, seed):
            errors_deg[name].append(error_deg)
            times_ms[name].append(ms)
    table = {}
    for name, errors in errors_deg.items():
        table[name] = Standing(area_under_curve(np.array(errors)), float(np.mean(times_ms[name])))
    return table


def report(matches: MatchSet, table: dict[str, Standing]) -> None:
    """Print all standings, then 3SIFT against the peer to beat, then sift mode against point mode."""
    mean_matches = np.mean([len(pair.rows) for pair in matches.pairs])
    print(f"\n{matches.name}: {len(matches.pairs)} pairs, {mean_matches:.0f} matches")
    for name, standing in table.items():
        print(f"  {name:<22} AUC {standing.auc:.3f} {standing.ms:8.2f} ms")
    _report_against_peers(table, list(peers(matches.ranked)))
    for problem in PROBLEMS:
        if SOLVERS[problem, "sift"] in table:
            sift = table[SOLVERS[problem, "sift"]]
            point = table[SOLVERS[problem, "point"]]
            speedup = point.ms / sift.ms
            print(f"  {problem}: sift is {speedup:.2f} times as fast as point; AUC {sift.auc - point.auc:+.3f}")


def _report_against_peers(table: dict[str, Standing], peer_names: list[str]) -> None:
    ours = table[SOLVERS["essential", "sift"]]
    best_auc = max(table[name].auc for name in peer_names)
    accurate_enough = [name for name in peer_names if table[name].auc >= best_auc - _AUC_MARGIN]
    rival = min(accurate_enough, key=lambda name: table[name].ms)
    speedup = table[rival].ms / ours.ms
    print(f"  3SIFT is {speedup:.1f} times as fast as {rival}; AUC {ours.auc - best_auc:+.3f} on the best")


@single_threaded_libraries()
def main() -> None:
    """Run the benchmark on KITTI and on the photos that the command line names."""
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
    photos = MatchSet("Photos, ratio 0.9", ranked=True, pairs=pairs)
    report(photos, standings(photos, ("essential", "fundamental"), arguments.photo_seeds))


if __name__ == "__main__":
    main()
