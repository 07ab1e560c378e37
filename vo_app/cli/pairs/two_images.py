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


def describe_pair(arguments: argparse.Namespace) -> int:
    settings = load_settings(arguments.config or "photos", settings_in(arguments))
    images, notes = [read_image(path) for path in arguments.paths], list[str]()
    cameras = _cameras(settings, arguments.paths, images, notes)
    out = arguments.out or new_folder_name("pair")
    check_free(out, (_PICTURE,), arguments.overwrite)
    with (terminal := Terminal()).attending():
        for text in dict.fromkeys(notes):
            terminal.note(text)
        pixels, estimates = interruptibly(lambda: _estimates(images, cameras, settings))
    print(f"{len(pixels)} matches")
    for title, estimate in estimates.items():
        print(f"\n{title}\n{_described(estimate)}")
    clear(out, (_PICTURE,))
    with writing(out):
        write_matches(images[0], images[1], pixels, next(iter(estimates.values())).inliers, out / _PICTURE)
    print(f"\nThe inliers are drawn in {out / _PICTURE}.")
    return 0


def _cameras(settings: Settings, paths: list[Path], images: list[Image], notes: list[str]) -> list[Camera | None]:
    """What is given holds for the photo that EXIF turns less, and is turned with the other."""
    turns, cameras = [QUARTER_TURNS.get(read_orientation(path), 0) for path in paths], list[Camera | None]()
    if settings.fov is not None and turns[0] == turns[1] and size_of(images[0]) == size_of(images[1])[::-1]:
        turns[1] += 1  # An editor has turned it.
    for image, quarters in zip(images, np.subtract(turns, min(turns)).tolist(), strict=True):
        width, height = size_of(image)
        if calibration := given_camera(settings, (height, width) if quarters % 2 else (width, height)):
            calibration = calibration._replace(camera=calibration.camera.turned(quarters))
            notes += [describe_camera(calibration), *calibration.notes]
        cameras.append(calibration.camera if calibration else None)
    return cameras


def _estimates(
    images: list[Image], given: list[Camera | None], settings: Settings
) -> tuple[Array, dict[str, Estimate]]:
    """Where the matches are in the images, and whatever can be estimated with what is known of the cameras."""
    first, second = (camera or Camera.centred(1.0, size_of(image)) for camera, image in zip(given, images, strict=True))
    features = (
        photo_features(images[0], first, settings.features),
        photo_features(images[1], second, settings.features),
    )
    rows, estimates = match_rows(*features, settings.features.ratio), {}
    coarseness = max(1.0, max(*images[0].shape, *images[1].shape) / LONGEST_PHOTO_SIDE)
    options = replace(settings.ransac, threshold=settings.ransac.threshold * coarseness)
    for mode in settings.modes:
        arguments = options.as_keywords(mode, settings.seed)
        if given[0] is not None:
            estimates[f"Essential matrix, {mode} mode"] = estimate_essential(rows, first.K, second.K, **arguments)
            continue
        estimates[f"Fundamental matrix, {mode} mode"] = estimate_fundamental(rows, **arguments)
        if first == second:
            title = f"If both have one focal length, and the principal point in the centre; {mode} mode"
            estimates[title] = estimate_focal(rows, (first.cx, first.cy), **arguments)
    return np.hstack([distort(first, first.rays(rows[:, :2])), distort(second, second.rays(rows[:, 2:4]))]), estimates


def _described(estimate: Estimate) -> str:
    if not estimate.success:
        return f"  Not found: {estimate.reason}."
    if estimate.alternative is not None:
        poses = "\n  or\n".join(map(_described, (replace(estimate, alternative=None), estimate.alternative)))
        return (
            f"  Ambiguous: the scene is one plane, which two poses fit equally well. A third view would tell.\n{poses}"
        )
    lines = [f"  {estimate.inliers.sum()} inliers after {estimate.iterations} iterations"]
    if estimate.focal is not None:
        lines.append(f"  Focal length {estimate.focal:.1f} px")
    if estimate.R is not None:
        lines.append(f"  Rotation of {rotation_angle_deg(estimate.R):.3f} deg; x2 = R x1 + t")
    for name in ("E" if estimate.F is None else "F", "R", "t"):
        if (value := getattr(estimate, name)) is not None:
            digits = "{: .6e}" if name == "F" else "{: .6f}"
            lines.append(f"  {name} = " + np.array2string(value, prefix="  F = ", formatter={"float": digits.format}))
    return "\n".join(lines)
