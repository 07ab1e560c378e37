"""Frames per second of a whole run, both modes on, beside the textbook pipeline; and the time per stage.

python -m tools.benchmark_pipeline ROOT [--seq 00 03] [--rounds 3]
"""

import argparse
from collections import defaultdict
from collections.abc import Callable, Iterable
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
"""The most frames on which the stages are timed."""
_CAMERA_HEIGHT_M = 1.65
"""The height of KITTI's camera above the road, in metres."""


def our_fps(settings: Settings) -> float:
    """The frame rate of a whole run, timed from the first frame's decoding to the last frame's rows on disk."""
    return result_of(settings).fps or 0.0


def textbook_fps(settings: Settings, max_features: int = 0) -> float:
    """The frame rate of the textbook pipeline on all cores. With 0 for `max_features` it keeps all keypoints."""
    source = open_source(settings)
    cv2.setNumThreads(available_cores())
    started = perf_counter()
    poses = textbook.relative_poses(source.recording.footage, source.camera.K, max_features)
    seconds = perf_counter() - started
    return (len(poses) + 1) / seconds


def stage_times_ms(settings: Settings) -> dict[str, float]:
    """The mean time of each stage, alone on one thread. A stage that contains another is listed without it."""
    ms = {call: fmean(times[1:]) for call, times in _call_times_ms(settings).items()}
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


@single_threaded_libraries()
def _call_times_ms(settings: Settings) -> dict[str, list[float]]:
    """The time of each call that the stages make, frame by frame."""
    source = open_source(settings)
    slams = build_slams(settings, source.camera, scale_inputs(settings, source.recording, None, print))
    road = RoadScale(source.camera, _CAMERA_HEIGHT_M)
    times_ms: dict[str, list[float]] = defaultdict(list)

    def timed(call: str, work: Callable[..., Any], *arguments: Any) -> Any:
        started = perf_counter()
        result = work(*arguments)
        times_ms[call].append(1e3 * (perf_counter() - started))
        return result

    previous = None
    for frame in islice(source.recording.footage, _STAGE_FRAMES):
        image = timed("decode", frame.read)
        decoded_frame = frame._replace(read=image.view)
        view = timed("detect", source.view, decoded_frame)
        octaves = timed("pyramid", scale_space.build, image, detection.SIGMA)
        timed("extrema", _extrema_of, octaves)
        results = [slam.track(view) for slam in slams.values()]
        if previous is not None:
            timed("match", match_indices, previous.features, view.features, settings.features.ratio)
            matcher = ViewMatcher(source.camera, DescriptorMatcher(settings.features), 0)
            timed("compare", matcher.match, previous, view)
            times_ms["estimate"].append(sum(result.step.estimator_ms or 0.0 for result in results))
        if results[0].length is not None:
            timed("road", road.measure, results[0].motion)
        previous = view
    return times_ms


def _extrema_of(octaves: Iterable[Any]) -> list[Any]:
    return [find_extrema(octave, detection.LEAST_RESPONSE) for octave in octaves]


def report_frame_rates(settings: Settings, rounds: int) -> None:
    """Time our runs and the textbook's in turn, and print the medians of their frame rates and of the ratios."""
    keypoints = settings.features.max_features
    ours: dict[str, list[float]] = {"truth": [], "road": []}
    plain_textbook = []
    limited_textbook = []
    for _ in range(rounds):
        ours["truth"].append(our_fps(settings))
        plain_textbook.append(textbook_fps(settings))
        ours["road"].append(our_fps(replace(settings, scale="road")))
        limited_textbook.append(textbook_fps(settings, keypoints))

    print(f"\nSequence {settings.seq}: textbook {median(plain_textbook):.1f} frames/s")
    for scale, rates in ours.items():
        speedups = _speedups(rates, plain_textbook)
        print(
            f"  --scale {scale}: {median(rates):.1f} frames/s, "
            f"{median(speedups):.1f} times the textbook ({min(speedups):.1f} to {max(speedups):.1f})"
        )
    speedups = _speedups(ours["truth"], limited_textbook)
    print(f"  With {keypoints} keypoints for the textbook too: {median(speedups):.1f} times")


def _speedups(our_rates: list[float], their_rates: list[float]) -> list[float]:
    """The ratio of the frame rates in each round."""
    return [ours / theirs for ours, theirs in zip(our_rates, their_rates, strict=True)]


def main() -> None:
    """Run the benchmark on the sequences that the command line names."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("root", type=Path, help="KITTI's folder")
    parser.add_argument("--seq", nargs="+", default=["00", "03"])
    parser.add_argument("--frames", default=":100")
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    print(f"OpenCV {cv2.__version__}, {available_cores()} cores; medians of {arguments.rounds} interleaved rounds")
    for sequence in arguments.seq:
        settings = Settings(seq=sequence, data=arguments.root, frames=arguments.frames, scale="truth")
        report_frame_rates(settings, arguments.rounds)
        for stage, ms in stage_times_ms(settings).items():
            print(f"  {stage:<38}{ms:5.1f} ms")


if __name__ == "__main__":
    main()
