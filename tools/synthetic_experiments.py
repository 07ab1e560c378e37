"""The paper's synthetic experiments (section 4.1): each solver's stability, and its error against noise.

python -m tools.synthetic_experiments [--samples 100000] [--out synthetic.png]

Two cameras on a sphere look at points on two planes. Each point's affine map comes from its plane's
homography, fitted to four projected points; noise on those is what disturbs sizes and angles.
"""

import argparse
from pathlib import Path
from typing import Any, NamedTuple

import cv2
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vo_app import solvers
from vo_app.arrays import Array
from vo_app.display.palette import MODES
from vo_app.display.plots.style import DPI, house_style
from vo_app.display.tables.pairs import SOLVERS
from vo_app.geometry import matrix3 as m3
from vo_app.geometry.epipolar import shared_focal

_FOCAL_PX = 1000.0
"""The focal length of both cameras, in pixels."""
_POINTS_PER_PLANE = 10
"""The number of matches on each of the two planes."""
_RADIUS_RANGE = (3.0, 10.0)
"""The least and greatest radius of the cameras' sphere. The paper's start at 0.1, which puts points behind them."""
_NOISES_PX = (0.1, 0.25, 0.5, 1.0, 1.5, 2.0)
"""The sigmas of the image noise that are tried, in pixels."""
_SOLVERS = {
    ("essential", "sift"): (solvers.essential_3sift, 3),
    ("essential", "point"): (solvers.essential_5pt, 5),
    ("fundamental", "sift"): (solvers.fundamental_4sift, 4),
    ("fundamental", "point"): (solvers.fundamental_7pt, 7),
    ("focal", "sift"): (solvers.focal_3sift, 3),
    ("focal", "point"): (solvers.focal_6pt, 6),
}
"""The minimal solver and its sample size, by problem and mode."""
_DASHES = {"essential": "-", "fundamental": "--", "focal": ":"}
"""The line style of each problem."""
_FAILED_PX = 1e3
"""The epipolar error, in pixels, that is counted when a solver finds no model."""


class Scene(NamedTuple):
    """n matches in calibrated coordinates, with the rows of the two planes taking turns."""

    noisy: Array
    """(n, 8): the rows that a solver gets, of two positions, two sizes and two angles."""
    exact: Array
    """(n, 4): the positions x1, y1, x2, y2 without noise."""


def _random_axes(rng: np.random.Generator) -> Array:
    """A random (3, 3) orthogonal matrix, which may be a reflection."""
    return np.linalg.qr(rng.normal(size=(3, 3)))[0]


def _random_camera(rng: np.random.Generator, radius: float) -> Array:
    """A (3, 4) `camera_from_world`.

    It aims beside the centre: axes that meet at equal distances would not reveal the focal length.
    """
    axes = _random_axes(rng)
    rotation = axes * np.linalg.det(axes)
    offset = rng.uniform(-0.2, 0.2, 2) * radius
    return np.column_stack([rotation, [*offset, radius]])


def _plane_matches(rng: np.random.Generator, cameras: list[Array], sigma: float) -> Scene:
    """The matches on one random plane. `sigma` is that of the noise, in calibrated coordinates."""
    axes = _random_axes(rng)
    corners = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
    in_plane = np.vstack([corners, rng.uniform(-1, 1, (_POINTS_PER_PLANE, 2))])
    points = in_plane @ axes[:2] + rng.uniform() * axes[2]
    in_cameras = [points @ camera[:, :3].T + camera[:, 3] for camera in cameras]
    exact = np.hstack([rays[:, :2] / rays[:, 2:] for rays in in_cameras])
    noisy = exact + rng.normal(0.0, sigma, exact.shape)

    # The four corners give the homography, and the other points are the matches.
    H = _homography(noisy[:4])
    first_sizes = np.ones(_POINTS_PER_PLANE)
    first_angles = rng.uniform(0.0, 2.0 * np.pi, _POINTS_PER_PLANE)
    dx, dy = _mapped_directions(H, exact[4:, :2], first_angles).T
    rows = np.column_stack([noisy[4:], first_sizes, np.hypot(dx, dy), first_angles, np.arctan2(dy, dx)])
    return Scene(rows, exact[4:])


def _mapped_directions(H: Array, points: Array, angles: Array) -> Array:
    """The (n, 2) images of unit vectors with these (n,) angles, under the Jacobian of H at the (n, 2) points."""
    mapped = np.column_stack([points, np.ones(len(points))]) @ H.T
    derivatives = np.column_stack([np.cos(angles), np.sin(angles)]) @ H[:, :2].T
    projected = mapped[:, :2] / mapped[:, 2:]
    return (derivatives[:, :2] - projected * derivatives[:, 2:]) / mapped[:, 2:]


def _homography(rows: Array) -> Array:
    """The (3, 3) homography of (n, 4) matches, in double precision, which OpenCV's own is not."""
    first = np.column_stack([rows[:, :2], np.ones(len(rows))])
    zeros = np.zeros((len(rows), 3))
    system = np.block([[first, zeros, -rows[:, 2:3] * first], [zeros, first, -rows[:, 3:4] * first]])
    _, _, vt = np.linalg.svd(system)
    return vt[-1].reshape(3, 3)


def random_scene(rng: np.random.Generator, noise_px: float) -> Scene:
    """The matches of two random cameras on two random planes, with image noise of sigma `noise_px`."""
    radius = rng.uniform(*_RADIUS_RANGE)
    cameras = [_random_camera(rng, radius), _random_camera(rng, radius)]
    first = _plane_matches(rng, cameras, noise_px / _FOCAL_PX)
    second = _plane_matches(rng, cameras, noise_px / _FOCAL_PX)
    return Scene(_interleaved(first.noisy, second.noisy), _interleaved(first.exact, second.exact))


def _interleaved(first: Array, second: Array) -> Array:
    """The rows of two (n, m) arrays in turn, as one (2 n, m) array."""
    return np.stack([first, second], axis=1).reshape(2 * len(first), -1)


def errors(scene: Scene, key: tuple[str, str]) -> tuple[float, float]:
    """The errors of the best candidate of the solver with this problem and mode.

    They are its mean symmetric epipolar distance on the unused points, in pixels, and its relative focal error,
    which is NaN for a problem without a focal length.
    """
    problem, _ = key
    solver, sample_size = _SOLVERS[key]
    candidates = solver(scene.noisy[:sample_size])
    if not len(candidates):
        return _FAILED_PX, 1.0
    distances_px = _epipolar_distances_px(candidates, scene.exact[sample_size:])
    if problem != "focal":
        return distances_px.min(), np.nan
    best = candidates[distances_px.argmin()]
    return distances_px.min(), abs(shared_focal(m3.from_array(best)) - 1.0)


def _epipolar_distances_px(candidates: Array, matches: Array) -> Array:
    """The (k,) mean symmetric epipolar distances of (k, 3, 3) candidates, on (n, 4) calibrated matches."""
    points1 = cv2.convertPointsToHomogeneous(matches[:, :2].copy())[:, 0]
    points2 = cv2.convertPointsToHomogeneous(matches[:, 2:].copy())[:, 0]
    lines1 = points2 @ candidates
    lines2 = points1 @ candidates.transpose(0, 2, 1)
    residuals = np.abs(np.sum(lines2 * points2, axis=2))
    weights = 1.0 / np.linalg.norm(lines1[..., :2], axis=2) + 1.0 / np.linalg.norm(lines2[..., :2], axis=2)
    return 0.5 * _FOCAL_PX * np.mean(residuals * weights, axis=1)


def experiment(samples: int, noise_px: float) -> Array:
    """The (solvers, 2, samples) errors on so many random scenes: the epipolar error first, then the focal error."""
    rng = np.random.default_rng(0)
    by_sample = []
    for _ in range(samples):
        scene = random_scene(rng, noise_px)
        by_sample.append([errors(scene, key) for key in _SOLVERS])
    return np.transpose(by_sample, (1, 2, 0))


def median_epipolar_errors_px(samples: int, noise_px: float) -> Array:
    """Each solver's median epipolar error on so many random scenes."""
    return np.median(experiment(samples, noise_px)[:, 0], axis=1)


def draw(stability: Array, by_noise: Array, path: Path) -> None:
    """Plot the `experiment` without noise, and the (noise levels, solvers) median epipolar errors with noise."""
    with house_style():
        page = Figure((11.0, 3.8), DPI, layout="constrained")
        epipolar, focal, noise = page.subplots(1, 3)
        for k, (problem, mode) in enumerate(_SOLVERS):
            pen = {"color": MODES[mode].colour, "linestyle": _DASHES[problem]}
            epipolar_errors_px, focal_errors = stability[k]
            _draw_log_histogram(epipolar, epipolar_errors_px, pen)
            if problem == "focal":
                _draw_log_histogram(focal, focal_errors, pen)
            noise.plot(_NOISES_PX, by_noise[:, k], label=SOLVERS[problem, mode], **pen)
        epipolar.set(title="Without noise", xlabel="log10 symmetric epipolar error (px)", ylabel="Samples")
        focal.set(title="Without noise", xlabel="log10 relative focal error")
        noise.set(title="With noise", xlabel="Noise (px)", ylabel="Median epipolar error (px)")
        page.suptitle("Minimal solvers on synthetic scenes", x=0.01, ha="left", weight="bold")
        page.legend(loc="outside lower center", ncols=len(_SOLVERS))
        page.savefig(path)


def _draw_log_histogram(axes: Axes, values: Array, pen: dict[str, Any]) -> None:
    counts, edges = np.histogram(np.log10(values + 1e-16), np.arange(-16.0, 3.6, 0.4))
    centres = edges[:-1] + 0.2
    axes.plot(centres, counts, **pen)


def main() -> None:
    """Run both experiments, print a line for each solver, and draw the figure."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--samples", type=int, default=100_000, help="without noise; a tenth of it per noise level")
    parser.add_argument("--out", type=Path, default=Path("synthetic.png"))
    arguments = parser.parse_args()
    stability = experiment(arguments.samples, 0.0)
    by_noise = np.array([median_epipolar_errors_px(arguments.samples // 10, noise_px) for noise_px in _NOISES_PX])
    at_half_a_pixel = by_noise[_NOISES_PX.index(0.5)]
    for k, key in enumerate(_SOLVERS):
        errors_px = stability[k, 0]
        print(
            f"{SOLVERS[key]:<16} median {np.median(errors_px):.0e} px, {np.mean(errors_px < 1e-5):.2%} "
            f"below 1e-5 px; at 0.5 px of noise {at_half_a_pixel[k]:.1f} px"
        )
    draw(stability, by_noise, arguments.out)


if __name__ == "__main__":
    main()
