"""Prints the geometry of two images, and draws their inliers."""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np

from vo_app.arrays import Array, Image
from vo_app.batches.pairs import LONGEST_PHOTO_SIDE, photo_features
from vo_app.cli.console import Terminal
from vo_app.cli.flags import settings_in
from vo_app.display.plots.pairs import write_matches
from vo_app.features.matching import match_rows
from vo_app.formats.exif import QUARTER_TURNS
from vo_app.formats.images import read_image, read_orientation, size_of
from vo_app.geometry.camera import Camera
from vo_app.geometry.lens import distort
from vo_app.geometry.poses import rotation_angle_deg
from vo_app.interrupts import interruptibly
from vo_app.pipeline.inputs.cameras import describe_camera, given_camera
from vo_app.pipeline.outputs.files import check_free, clear, new_folder_name, writing
from vo_app.pipeline.settings.files import load_settings
from vo_app.pipeline.settings.schema import Settings
from vo_app.robust.estimators import Estimate, estimate_essential, estimate_focal, estimate_fundamental

_PICTURE = "inliers.png"
"""The name of the file in which the inliers are drawn."""


def describe_pair(arguments: argparse.Namespace) -> int:
    """Print every estimate for two images, draw the inliers of the first estimate, and return the exit status."""
    settings = load_settings(arguments.config or "photos", settings_in(arguments))
    images = [read_image(path) for path in arguments.paths]
    cameras, notes = _given_cameras(settings, arguments.paths, images)
    out = arguments.out or new_folder_name("pair")
    check_free(out, (_PICTURE,), arguments.overwrite)

    terminal = Terminal()
    with terminal.attending():
        for text in dict.fromkeys(notes):
            terminal.note(text)
        pixels, estimates = interruptibly(lambda: _match_and_estimate(images, cameras, settings))
    print(f"{len(pixels)} matches")
    for title, estimate in estimates.items():
        print(f"\n{title}\n{_description(estimate)}")

    first_estimate = next(iter(estimates.values()))
    clear(out, (_PICTURE,))
    with writing(out):
        write_matches(images[0], images[1], pixels, first_estimate.inliers, out / _PICTURE)
    print(f"\nThe inliers are drawn in {out / _PICTURE}.")
    return 0


def _given_cameras(settings: Settings, paths: list[Path], images: list[Image]) -> tuple[list[Camera | None], list[str]]:
    """Each image's camera, or None if the settings give none; and the notes about those cameras.

    The given camera holds for the photo that EXIF turns less, and is turned with the other.
    """
    cameras: list[Camera | None] = []
    notes = []
    for image, quarter_turns in zip(images, _relative_quarter_turns(settings, paths, images), strict=True):
        width, height = size_of(image)
        unturned_size = (height, width) if quarter_turns % 2 else (width, height)
        calibration = given_camera(settings, unturned_size)
        if calibration is None:
            cameras.append(None)
            continue
        calibration = calibration._replace(camera=calibration.camera.turned(quarter_turns))
        cameras.append(calibration.camera)
        notes.append(describe_camera(calibration))
        notes.extend(calibration.notes)
    return cameras, notes


def _relative_quarter_turns(settings: Settings, paths: list[Path], images: list[Image]) -> list[int]:
    """For each of the two photos, by how many quarters it is turned further than the one that is turned less."""
    turns = [QUARTER_TURNS.get(read_orientation(path), 0) for path in paths]
    has_swapped_sides = size_of(images[0]) == size_of(images[1])[::-1]
    if settings.fov is not None and turns[0] == turns[1] and has_swapped_sides:
        turns[1] += 1  # An editor has turned it.
    return [turn - min(turns) for turn in turns]


def _match_and_estimate(
    images: list[Image], given: list[Camera | None], settings: Settings
) -> tuple[Array, dict[str, Estimate]]:
    """The (n, 4) pixels x1, y1, x2, y2 of the matches; and, by title, each estimate that the given cameras allow."""
    first = given[0] or Camera.centred(1.0, size_of(images[0]))
    second = given[1] or Camera.centred(1.0, size_of(images[1]))
    first_features = photo_features(images[0], first, settings.features)
    second_features = photo_features(images[1], second, settings.features)
    rows = match_rows(first_features, second_features, settings.features.ratio)

    # A large photo is shrunk for detection, so its keypoints are that much coarser.
    longest_side = max(*images[0].shape, *images[1].shape)
    coarseness = max(1.0, longest_side / LONGEST_PHOTO_SIDE)
    options = replace(settings.ransac, threshold=settings.ransac.threshold * coarseness)
    estimates = {}
    for mode in settings.modes:
        keywords = options.as_keywords(mode, settings.seed)
        if given[0] is not None:
            estimates[f"Essential matrix, {mode} mode"] = estimate_essential(rows, first.K, second.K, **keywords)
            continue
        estimates[f"Fundamental matrix, {mode} mode"] = estimate_fundamental(rows, **keywords)
        if first == second:
            title = f"If both have one focal length, and the principal point in the centre; {mode} mode"
            estimates[title] = estimate_focal(rows, (first.cx, first.cy), **keywords)

    first_pixels = distort(first, first.rays(rows[:, :2]))
    second_pixels = distort(second, second.rays(rows[:, 2:4]))
    return np.hstack([first_pixels, second_pixels]), estimates


def _description(estimate: Estimate) -> str:
    """An estimate as indented lines of text."""
    if not estimate.success:
        return f"  Not found: {estimate.reason}."
    if estimate.alternative is not None:
        lines = [
            "  Ambiguous: the scene is one plane, which two poses fit equally well. A third view would tell.",
            _description(replace(estimate, alternative=None)),
            "  or",
            _description(estimate.alternative),
        ]
        return "\n".join(lines)
    lines = [f"  {estimate.inliers.sum()} inliers after {estimate.iterations} iterations"]
    if estimate.focal is not None:
        lines.append(f"  Focal length {estimate.focal:.1f} px")
    if estimate.R is not None:
        lines.append(f"  Rotation of {rotation_angle_deg(estimate.R):.3f} deg; x2 = R x1 + t")
    if estimate.F is not None:
        lines.append(_named_array("F", estimate.F, "{: .6e}"))
    elif estimate.E is not None:
        lines.append(_named_array("E", estimate.E))
    if estimate.R is not None:
        lines.append(_named_array("R", estimate.R))
    if estimate.t is not None:
        lines.append(_named_array("t", estimate.t))
    return "\n".join(lines)


def _named_array(name: str, values: Array, number_format: str = "{: .6f}") -> str:
    """The text `name = values`, with the rows of a matrix lined up."""
    prefix = f"  {name} = "
    return prefix + np.array2string(values, prefix=prefix, formatter={"float": number_format.format})
