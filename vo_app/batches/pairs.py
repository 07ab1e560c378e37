"""The paper's two-view benchmark: all three problems, in both modes, on every pair of a set."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations, product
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
"""A photo with a side of more pixels than this is shrunk before its features are detected."""
_FRAMES_PER_JOB = 25
"""The KITTI frames that start the pairs of one job. A job detects its own features, so its pairs share images."""
_PHOTOS_PER_BLOCK = 8
"""A job pairs the photos of two blocks of this size. It detects its own features, so its pairs share images."""


class PairJob(NamedTuple):
    """The pairs that one worker tries at a time."""

    settings: Settings
    """The benchmark's settings, with one sequence in `seq` or a folder of photos in `input`."""
    pairs: list[tuple[str, int, int]]
    """For each pair, the label of its group and the numbers of its two shots."""


def kitti_jobs(settings: Settings, distances: list[int]) -> list[PairJob]:
    """The jobs that pair each frame chosen by `settings.frames` with the frames `distances` later."""
    jobs = []
    for sequence in sequences_of(settings):
        job_settings = replace(settings, seq=sequence)
        shots = shots_of(job_settings)
        starts = list(shots)[parse_slice(settings.frames)]
        for offset in range(0, len(starts), _FRAMES_PER_JOB):
            pairs = [
                (f"distance {distance}", start, start + distance)
                for start, distance in product(starts[offset : offset + _FRAMES_PER_JOB], distances)
                if start + distance in shots
            ]
            if pairs:
                jobs.append(PairJob(job_settings, pairs))
    return jobs


def photo_jobs(settings: Settings, folder: Path) -> list[PairJob]:
    """The jobs that pair each photo chosen by `settings.frames` with every other."""
    job_settings = replace(settings, seq=None, demo=False, input=folder)
    numbers = list(shots_of(job_settings))[parse_slice(settings.frames)]
    pairs_by_blocks = defaultdict(list)
    for first, second in combinations(numbers, 2):
        blocks = (first // _PHOTOS_PER_BLOCK, second // _PHOTOS_PER_BLOCK)
        pairs_by_blocks[blocks].append(("photos", first, second))
    return [PairJob(job_settings, pairs) for pairs in pairs_by_blocks.values()]


def shots_of(settings: Settings) -> dict[int, Shot]:
    """The shots of the settings' folder of photos or KITTI sequence, by number."""
    if isinstance(settings.input, Path):
        return shots_of_photos(settings.input)
    assert settings.seq is not None
    assert settings.data is not None
    return shots_of_recording(kitti.open_sequence(settings.seq, settings.data, slice(None)))


def run_pairs(jobs: list[PairJob], scheduler: str | None, observer: Observer) -> Iterator[PairRecord]:
    """Run the jobs here or on a Dask cluster, and yield their records in order. What is left out becomes a note."""
    if not jobs:
        raise InputError("There is no pair to try. Choose more frames or photos, or smaller distances.")
    settings = jobs[0].settings
    if scheduler is None:  # Compile once here, not in every process.
        interruptibly(lambda: _warm_up(settings))
    observer.stage("Batches of pairs", len(jobs))
    processes = settings.workers or available_cores()
    for records, notes in run_jobs(_run_job, jobs, processes, scheduler, _result_of_lost_job):
        for note in notes:
            if note not in observer.notes:
                observer.note(note)
        observer.advance()
        yield from records


@uninterrupted()
def photo_features(image: Image, camera: Camera, options: FeatureOptions) -> Features:
    """A photo's features, undistorted, and in the photo's own pixels even if it had to be shrunk."""
    full_size = size_of(image)
    width, height = full_size
    factor = min(1.0, LONGEST_PHOTO_SIDE / max(full_size))
    small_size = (max(1, round(width * factor)), max(1, round(height * factor)))
    small_image = np.asarray(cv2.resize(image, small_size, interpolation=cv2.INTER_AREA), np.uint8)
    small_camera = camera.resized(full_size).resized(small_size)
    features = extract_view(0, 0.0, small_image, small_camera, options).features
    if small_size != full_size:
        features.keypoints[:, :2] = (features.keypoints[:, :2] + 0.5) * np.divide(full_size, small_size) - 0.5
        features.keypoints[:, 2] /= factor
    return features


def _warm_up(settings: Settings) -> None:
    """Run the kernels on synthetic data, so that no pair's time includes compiling or loading them."""
    rng = np.random.default_rng(0)
    dominant_plane = random_points(rng, 80, 8.0, 8.0)
    off_the_plane = random_points(rng, 20)
    scene = view_pair(rng, np.vstack([dominant_plane, off_the_plane]), random_motion(rng))
    noise = rng.integers(0, 256, (64, 64), np.uint8)
    features = photo_features(noise, CAMERA, settings.features)
    match_rows(features, features, settings.features.ratio)
    pair = KnownPair(scene.rows, CAMERA, CAMERA, scene.second_from_first)
    for problem in PROBLEMS:
        try_pair(pair, problem, "sift", settings.ransac, 0)


@single_threaded_libraries()
def _run_job(job: PairJob) -> tuple[list[PairRecord], list[str]]:
    """The records of a job's pairs, and a note on each image that could not be used."""
    settings = job.settings
    shots = shots_of(settings)
    interruptibly(lambda: _warm_up(settings))

    cameras: dict[int, Camera] = {}
    features: dict[int, Features] = {}
    notes = []
    needed = {number for _, first, second in job.pairs for number in (first, second)}
    for number in sorted(needed):
        try:
            cameras[number], features[number] = _camera_and_features(shots[number], settings.features)
        except InputError as error:
            notes.append(f"{error} Its pairs are left out.")

    records = []
    for group, first, second in job.pairs:
        if first in features and second in features:
            rows = match_rows(features[first], features[second], settings.features.ratio)
            second_from_first = inverse(shots[second].world_from_camera) @ shots[first].world_from_camera
            pair = KnownPair(rows, cameras[first], cameras[second], second_from_first)
            records += _try_all(pair, (group, shots[first].name, shots[second].name), settings)
    return records, notes


def _camera_and_features(shot: Shot, options: FeatureOptions) -> tuple[Camera, Features]:
    """Read a shot's image, fit its camera to that image's size, and detect its features."""
    image = shot.read()
    camera, _ = fit_to_frames(shot.camera, size_of(image), f"The camera of {shot.name}")
    return camera, photo_features(image, camera, options)


def _result_of_lost_job(job: PairJob, reason: str) -> tuple[list[PairRecord], list[str]]:
    _, first_shot, _ = job.pairs[0]
    return [], [f"{len(job.pairs)} pairs, from shot {first_shot} on, are left out: {reason}."]


@uninterrupted()
def _try_all(pair: KnownPair, names: tuple[str, str, str], settings: Settings) -> list[PairRecord]:
    """A record for each mode and each problem that suits the pair. `names` are its group's and its two images'."""
    records = []
    for problem in PROBLEMS:
        if problem == "focal" and not pair.shares_focal:
            continue
        for mode in settings.modes:
            trial = try_pair(pair, problem, mode, settings.ransac, settings.seed)
            records.append(PairRecord(*names, problem, mode, len(pair.rows), trial))
    return records
