"""The paper's synthetic experiments (section 4.1): each solver's stability, and its error against noise.

python -m tools.synthetic_experiments [--samples 100000] [--out synthetic.png]

Two cameras on a sphere look at points on two planes. Each point's affine map comes from its plane's
homography, fitted to four projected points; noise on those is what disturbs sizes and angles.
"""

import argparse
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np
from matplotlib.figure import Figure

from vo_app import solvers
from vo_app.arrays import Array
from vo_app.display.palette import MODES
from vo_app.display.plots.run import DPI, house_style
from vo_app.display.tables.pairs import SOLVERS
from vo_app.geometry import matrix3 as m3
from vo_app.geometry.epipolar import shared_focal

_FOCAL_PX = 1000.0
_POINTS_PER_PLANE = 10
_DISTANCES = (3.0, 10.0)
"""The paper's radii start at 0.1, which puts points behind the cameras."""
_NOISES_PX = (0.1, 0.25, 0.5, 1.0, 1.5, 2.0)
_SOLVERS = {
    ("essential", "sift"): (solvers.essential_3sift, 3),
    ("essential", "point"): (solvers.essential_5pt, 5),
    ("fundamental", "sift"): (solvers.fundamental_4sift, 4),
    ("fundamental", "point"): (solvers.fundamental_7pt, 7),
    ("focal", "sift"): (solvers.focal_3sift, 3),
    ("focal", "point"): (solvers.focal_6pt, 6),
}
_DASHES = {"essential": "-", "fundamental": "--", "focal": ":"}
_FAILED_PX = 1e3


class Scene(NamedTuple):
    """In calibrated coordinates, with the rows of the two planes taking turns."""

    noisy: Array
    exact: Array


def _frame(rng: np.random.Generator) -> Array:
    return np.linalg.qr(rng.normal(size=(3, 3)))[0]


def _camera(rng: np.random.Generator, radius: float) -> Array:
    """3x4. It aims beside the centre: axes that meet at equal distances would not reveal the focal length."""
    rotation = _frame(rng)
    return np.column_stack([rotation * np.linalg.det(rotation), [*rng.uniform(-0.2, 0.2, 2) * radius, radius]])


def _plane_rows(rng: np.random.Generator, cameras: list[Array], noise: float) -> tuple[Array, Array]:
    axes = _frame(rng)
    corners = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
    points = np.vstack([corners, rng.uniform(-1, 1, (_POINTS_PER_PLANE, 2))]) @ axes[:2] + rng.uniform() * axes[2]
    seen = [points @ camera[:, :3].T + camera[:, 3] for camera in cameras]
    exact = np.hstack([rays[:, :2] / rays[:, 2:] for rays in seen])
    noisy = exact + rng.normal(0.0, noise, exact.shape)
    H, angles = _homography(noisy[:4]), rng.uniform(0.0, 2.0 * np.pi, _POINTS_PER_PLANE)
    mapped = np.column_stack([exact[4:, :2], np.ones(len(angles))]) @ H.T
    moved = np.column_stack([np.cos(angles), np.sin(angles)]) @ H[:, :2].T
    dx, dy = ((moved[:, :2] - mapped[:, :2] / mapped[:, 2:] * moved[:, 2:]) / mapped[:, 2:]).T
    return np.column_stack([noisy[4:], np.ones(len(angles)), np.hypot(dx, dy), angles, np.arctan2(dy, dx)]), exact[4:]


def _homography(rows: Array) -> Array:
    """In double precision, which OpenCV's own is not."""
    p, zeros = np.column_stack([rows[:, :2], np.ones(len(rows))]), np.zeros((len(rows), 3))
    system = np.block([[p, zeros, -rows[:, 2:3] * p], [zeros, p, -rows[:, 3:4] * p]])
    return np.linalg.svd(system)[2][-1].reshape(3, 3)


def random_scene(rng: np.random.Generator, noise_px: float) -> Scene:
    radius = rng.uniform(*_DISTANCES)
    cameras = [_camera(rng, radius), _camera(rng, radius)]
    planes = [_plane_rows(rng, cameras, noise_px / _FOCAL_PX) for _ in range(2)]
    return Scene(*(np.stack(parts, axis=1).reshape(2 * _POINTS_PER_PLANE, -1) for parts in zip(*planes, strict=True)))


def errors(scene: Scene, key: tuple[str, str]) -> tuple[float, float]:
    """The best candidate's mean symmetric epipolar distance on the unused points, and its relative focal error."""
    solver, size = _SOLVERS[key]
    candidates = solver(scene.noisy[:size])
    if not len(candidates):
        return _FAILED_PX, 1.0
    p1, p2 = (cv2.convertPointsToHomogeneous(scene.exact[size:, k : k + 2].copy())[:, 0] for k in (0, 2))
    lines2, lines1 = p1 @ candidates.transpose(0, 2, 1), p2 @ candidates
    gain = 1.0 / np.linalg.norm(lines1[..., :2], axis=2) + 1.0 / np.linalg.norm(lines2[..., :2], axis=2)
    distances_px = 0.5 * _FOCAL_PX * np.mean(np.abs(np.sum(lines2 * p2, axis=2)) * gain, axis=1)
    best = candidates[distances_px.argmin()]
    return distances_px.min(), abs(shared_focal(m3.from_array(best)) - 1.0) if key[0] == "focal" else np.nan


def experiment(samples: int, noise_px: float) -> Array:
    """[solver, epipolar or focal error, sample]."""
    rng = np.random.default_rng(0)
    scenes = (random_scene(rng, noise_px) for _ in range(samples))
    return np.transpose([[errors(scene, key) for key in _SOLVERS] for scene in scenes], (1, 2, 0))


def draw(stability: Array, by_noise: Array, path: Path) -> None:
    with house_style():
        page = Figure((11.0, 3.8), DPI, layout="constrained")
        epipolar, focal, noise = page.subplots(1, 3)
        for k, (problem, mode) in enumerate(_SOLVERS):
            pen = {"color": MODES[mode].colour, "linestyle": _DASHES[problem]}
            for axes, values in [(epipolar, stability[k, 0]), (focal, stability[k, 1])][: 1 + (problem == "focal")]:
                counts, edges = np.histogram(np.log10(values + 1e-16), np.arange(-16.0, 3.6, 0.4))
                axes.plot(edges[:-1] + 0.2, counts, **pen)
            noise.plot(_NOISES_PX, by_noise[:, k], label=SOLVERS[problem, mode], **pen)
        epipolar.set(title="Without noise", xlabel="log10 symmetric epipolar error (px)", ylabel="Samples")
        focal.set(title="Without noise", xlabel="log10 relative focal error")
        noise.set(title="With noise", xlabel="Noise (px)", ylabel="Median epipolar error (px)")
        page.suptitle("Minimal solvers on synthetic scenes", x=0.01, ha="left", weight="bold")
        page.legend(loc="outside lower center", ncols=len(_SOLVERS))
        page.savefig(path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--samples", type=int, default=100_000, help="without noise; a tenth of it per noise level")
    parser.add_argument("--out", type=Path, default=Path("synthetic.png"))
    arguments = parser.parse_args()
    stability = experiment(arguments.samples, 0.0)
    by_noise = np.array([np.median(experiment(arguments.samples // 10, px)[:, 0], axis=1) for px in _NOISES_PX])
    for k, key in enumerate(_SOLVERS):
        print(
            f"{SOLVERS[key]:<16} median {np.median(stability[k, 0]):.0e} px, {np.mean(stability[k, 0] < 1e-5):.2%} "
            f"below 1e-5 px; at 0.5 px of noise {by_noise[_NOISES_PX.index(0.5), k]:.1f} px"
        )
    draw(stability, by_noise, arguments.out)


if __name__ == "__main__":
    main()
