"""Frames per second of a whole run, both modes on, beside the textbook pipeline; and the time per stage.

python -m tools.benchmark_pipeline ROOT [--seq 00 03] [--rounds 3]
"""

import argparse
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from itertools import islice
from pathlib import Path
from statistics import fmean, median
from time import perf_counter
from typing import Any

import cv2

from tools import textbook
from tools.runs import result_of
from vo_app.features import detection, scale_space
from vo_app.features.extrema import find_extrema
from vo_app.features.matching import match_indices
from vo_app.pipeline.assembly import build_slams
from vo_app.pipeline.inputs.scales import scale_inputs
from vo_app.pipeline.inputs.source import open_source
from vo_app.pipeline.runtime.cores import available_cores, single_threaded_libraries
from vo_app.pipeline.settings.schema import Settings
from vo_app.tracking.scale.road.scale import RoadScale
from vo_app.tracking.two_view.descriptor_matcher import DescriptorMatcher
from vo_app.tracking.two_view.matcher import ViewMatcher

_STAGE_FRAMES = 100


def our_fps(settings: Settings) -> float:
    """From the first frame's decoding to the last frame's rows on disk."""
    return result_of(settings).fps or 0.0


def textbook_fps(settings: Settings, max_features: int = 0) -> float:
    source = open_source(settings)
    cv2.setNumThreads(available_cores())
    started = perf_counter()
    poses = textbook.relative_poses(source.recording.footage, source.camera.K, max_features)
    seconds = perf_counter() - started
    return (len(poses) + 1) / seconds


@single_threaded_libraries()
def stage_times_ms(settings: Settings) -> dict[str, float]:
    """Each stage alone on one thread. A stage that contains another is listed without it."""
    source, spent = open_source(settings), defaultdict[str, list[float]](list)
    slams = build_slams(settings, source.camera, scale_inputs(settings, source.recording, None, print))
    road, previous = RoadScale(source.camera, 1.65), None

    def timed(stage: str, work: Callable[..., Any], *arguments: Any) -> Any:
        started = perf_counter()
        result = work(*arguments)
        spent[stage].append(1e3 * (perf_counter() - started))
        return result

    for frame in islice(source.recording.footage, _STAGE_FRAMES):
        image = timed("decode", frame.read)
        view = timed("detect", source.view, frame._replace(read=image.view))
        octaves = timed("pyramid", scale_space.build, image, detection.SIGMA)
        timed("extrema", lambda all_: [find_extrema(o, detection.LEAST_RESPONSE) for o in all_], octaves)
        steps = [slam.track(view) for slam in slams.values()]
        if previous is not None:
            timed("match", match_indices, previous.features, view.features, settings.features.ratio)
            timed("compare", ViewMatcher(source.camera, DescriptorMatcher(settings.features), 0).match, previous, view)
            spent["estimate"].append(sum(tracked.step.estimator_ms or 0.0 for tracked in steps))
        if steps[0].length is not None:
            timed("road", road.measure, steps[0].motion)
        previous = view
    ms = {stage: fmean(values[1:]) for stage, values in spent.items()}
    return {
        "Decoding": ms["decode"],
        "Gaussian pyramid": ms["pyramid"],
        "Extrema": ms["extrema"],
        "Selection, orientations, descriptors": ms["detect"] - ms["pyramid"] - ms["extrema"],
        "Matching": ms["match"],
        "Test for motion": ms["compare"] - ms["match"],
        "Estimation, both modes": ms["estimate"],
        "Road scale, per mode": ms["road"],
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("root", type=Path, help="KITTI's folder")
    parser.add_argument("--seq", nargs="+", default=["00", "03"])
    parser.add_argument("--frames", default=":100")
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    print(f"OpenCV {cv2.__version__}, {available_cores()} cores; medians of {arguments.rounds} interleaved rounds")
    for sequence in arguments.seq:
        settings = Settings(seq=sequence, data=arguments.root, frames=arguments.frames, scale="truth")
        road, keypoints = replace(settings, scale="road"), settings.features.max_features
        rounds = [
            (our_fps(settings), textbook_fps(settings), our_fps(road), textbook_fps(settings, keypoints))
            for _ in range(arguments.rounds)
        ]
        print(f"\nSequence {sequence}: textbook {median(r[1] for r in rounds):.1f} frames/s")
        for scale, column in (("truth", 0), ("road", 2)):
            ratios = sorted(r[column] / r[1] for r in rounds)
            print(
                f"  --scale {scale}: {median(r[column] for r in rounds):.1f} frames/s, "
                f"{median(ratios):.1f} times the textbook ({ratios[0]:.1f} to {ratios[-1]:.1f})"
            )
        print(f"  With {keypoints} keypoints for the textbook too: {median(r[0] / r[3] for r in rounds):.1f} times")
        for stage, ms in stage_times_ms(settings).items():
            print(f"  {stage:<38}{ms:5.1f} ms")


if __name__ == "__main__":
    main()
