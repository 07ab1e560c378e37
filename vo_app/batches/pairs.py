"""The paper's two-view benchmark: all three problems, in both modes, on every pair of a set."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from vo_app.arrays import Image
from vo_app.batches.parallel import run_jobs
from vo_app.batches.sequences import sequences_of
from vo_app.datasets.kitti import odometry as kitti
from vo_app.datasets.shots import Shot, shots_of_photos, shots_of_recording
from vo_app.datasets.synthetic_pairs import CAMERA, random_motion, random_points, view_pair
from vo_app.errors import InputError
from vo_app.evaluation.two_view import PROBLEMS, KnownPair, PairRecord, try_pair
from vo_app.features.detection import FeatureOptions, Features
from vo_app.features.matching import match_rows
from vo_app.formats.calibration.common.cameras import fit_to_frames
from vo_app.formats.images import size_of
from vo_app.geometry.camera import Camera
from vo_app.geometry.poses import inverse
from vo_app.interrupts import interruptibly, uninterrupted
from vo_app.pipeline.runtime.cores import available_cores, single_threaded_libraries
from vo_app.pipeline.runtime.observer import Observer
from vo_app.pipeline.settings.schema import Settings, parse_slice
from vo_app.sensors.view import extract_view

LONGEST_PHOTO_SIDE = 2048
_FRAMES_PER_JOB, _PHOTOS_PER_BLOCK = 25, 8
"""A job finds the features of its own images, so its pairs should share them."""


class PairJob(NamedTuple):
    settings: Settings
    """With one sequence in `seq`, or a folder of photos in `input`."""
    pairs: list[tuple[str, int, int]]
    """The group, and the numbers of the two shots."""


def kitti_jobs(settings: Settings, distances: list[int]) -> list[PairJob]:
    """Each frame that `frames` chooses, with those so many frames later."""
    jobs = []
    for sequence in sequences_of(settings):
        one = replace(settings, seq=sequence)
        shots = shots_of(one)
        starts = list(shots)[parse_slice(settings.frames)]
        for k in range(0, len(starts), _FRAMES_PER_JOB):
            chunk = starts[k : k + _FRAMES_PER_JOB]
            jobs.append(PairJob(one, [(f"distance {d}", n, n + d) for n in chunk for d in distances if n + d in shots]))
    return [job for job in jobs if job.pairs]


def photo_jobs(settings: Settings, folder: Path) -> list[PairJob]:
    one, blocks = replace(settings, seq=None, demo=False, input=folder), defaultdict(list)
    for a, b in combinations(list(shots_of(one))[parse_slice(settings.frames)], 2):
        blocks[a // _PHOTOS_PER_BLOCK, b // _PHOTOS_PER_BLOCK].append(("photos", a, b))
    return [PairJob(one, pairs) for pairs in blocks.values()]


def shots_of(settings: Settings) -> dict[int, Shot]:
    if isinstance(settings.input, Path):
        return shots_of_photos(settings.input)
    assert settings.seq is not None and settings.data is not None
    return shots_of_recording(kitti.open_sequence(settings.seq, settings.data, slice(None)))


def run_pairs(jobs: list[PairJob], scheduler: str | None, observer: Observer) -> Iterator[PairRecord]:
    if not jobs:
        raise InputError("There is no pair to try. Choose more frames or photos, or smaller distances.")
    settings = jobs[0].settings
    if scheduler is None:  # Compile once here, not in every process.
        interruptibly(lambda: _warm_up(settings))
    observer.stage("Batches of pairs", len(jobs))
    for records, problems in run_jobs(_run_job, jobs, settings.workers or available_cores(), scheduler, _lost):
        for problem in problems:
            if problem not in observer.notes:
                observer.note(problem)
        observer.advance()
        yield from records


@uninterrupted()
def photo_features(image: Image, camera: Camera, options: FeatureOptions) -> Features:
    """Undistorted, and in the photo's own pixels even if it had to be shrunk."""
    full = size_of(image)
    shrink = min(1.0, LONGEST_PHOTO_SIDE / max(full))
    size = max(1, round(full[0] * shrink)), max(1, round(full[1] * shrink))
    small = np.asarray(cv2.resize(image, size, interpolation=cv2.INTER_AREA), np.uint8)
    features = extract_view(0, 0.0, small, camera.resized(full).resized(size), options).features
    if size != full:
        features.keypoints[:, :2] = (features.keypoints[:, :2] + 0.5) * np.divide(full, size) - 0.5
        features.keypoints[:, 2] /= shrink
    return features


def _warm_up(settings: Settings) -> None:
    """So that no pair's time includes compiling or loading."""
    rng = np.random.default_rng(0)
    points = np.vstack([random_points(rng, 80, 8.0, 8.0), random_points(rng, 20)])  # With a dominant plane.
    scene = view_pair(rng, points, random_motion(rng))
    noise = rng.integers(0, 256, (64, 64), np.uint8)
    features = photo_features(noise, CAMERA, settings.features)
    match_rows(features, features, settings.features.ratio)
    for problem in PROBLEMS:
        try_pair(KnownPair(scene.rows, CAMERA, CAMERA, scene.second_from_first), problem, "sift", settings.ransac, 0)


@single_threaded_libraries()
def _run_job(job: PairJob) -> tuple[list[PairRecord], list[str]]:
    """The records, and what was wrong with any image."""
    settings, shots, seen, problems, records = job.settings, shots_of(job.settings), {}, [], []
    interruptibly(lambda: _warm_up(settings))
    for number in sorted({number for _, *numbers in job.pairs for number in numbers}):
        try:
            image = shots[number].read()
            camera = fit_to_frames(shots[number].camera, size_of(image), f"The camera of {shots[number].name}")[0]
            seen[number] = camera, photo_features(image, camera, settings.features)
        except InputError as error:
            problems.append(f"{error} Its pairs are left out.")
    for group, a, b in job.pairs:
        if a in seen and b in seen:
            rows = match_rows(seen[a][1], seen[b][1], settings.features.ratio)
            pair = KnownPair(
                rows, seen[a][0], seen[b][0], inverse(shots[b].world_from_camera) @ shots[a].world_from_camera
            )
            records += _try_all(pair, (group, shots[a].name, shots[b].name), settings)
    return records, problems


def _lost(job: PairJob, reason: str) -> tuple[list[PairRecord], list[str]]:
    return [], [f"{len(job.pairs)} pairs, from shot {job.pairs[0][1]} on, are left out: {reason}."]


@uninterrupted()
def _try_all(pair: KnownPair, names: tuple[str, str, str], settings: Settings) -> list[PairRecord]:
    return [
        PairRecord(*names, problem, mode, len(pair.rows), try_pair(pair, problem, mode, settings.ransac, settings.seed))
        for problem in PROBLEMS
        if problem != "focal" or pair.shares_focal
        for mode in settings.modes
    ]
