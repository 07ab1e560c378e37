"""Bundle adjustment, on synthetic points."""

from itertools import islice

import cv2
import numpy as np
import pytest

from tests.helpers import pose
from vo_app.evaluation.alignment import align
from vo_app.geometry.poses import inverse, rotation_angle_deg, transform
from vo_app.mapping.adjustment import cholesky
from vo_app.mapping.adjustment.bundle import Bundle, DepthPriors, LensPrior, Observed, Options
from vo_app.mapping.adjustment.lengths import NO_LENGTHS, Lengths
from vo_app.mapping.adjustment.reprojection import State, advanced, point_steps, reduced_system

LENS = (500.0, 505.0, 320.0, 240.0, -0.08, 0.02)
POSES = np.array([pose(0.6 * k, 0.3 * (k % 2), 0.2 * k, yaw=-4 * k, pitch=5 * (k % 3), roll=9 * k) for k in range(6)])
SQUARES = 1e6
"""A scale of the loss at which it is plain least squares."""
FREE_LENS = LensPrior(np.array(LENS), 1e-9 * np.eye(6), 1.0)


def projected(world_from_camera, positions, lens):
    fx, fy, cx, cy, k1, k2 = lens
    K, seen = np.array([[fx, 0, cx], [0, fy, cy], [0, 0, 1]]), transform(inverse(world_from_camera), positions)
    return cv2.projectPoints(seen, np.zeros(3), np.zeros(3), K, np.array([k1, k2, 0, 0]))[0][:, 0]


def positions_of(state, hosts):
    return state.poses[hosts, :3, 3] + state.points[:, :3] / state.points[:, 3:]


def problem(count, noise_px, disturbance, lens=LENS, lengths=NO_LENGTHS, fixed=1):
    """Each landmark is seen from its host and three more cameras. Returns the bundle, and its observations."""
    rng = np.random.default_rng(0)
    positions = rng.uniform((-2, -2, 5), (4, 2, 11), (count, 3))
    seen_by = np.array([rng.permutation(len(POSES))[:4] for _ in positions])
    cameras, points, hosts = seen_by.ravel(), np.repeat(np.arange(count), 4), seen_by[:, 0].astype(np.int32)
    pixels = np.array([projected(one, positions, LENS) for one in POSES])[cameras, points]
    pixels = np.column_stack([pixels + rng.normal(0, noise_px, pixels.shape), np.ones(len(pixels))]).astype("f4")
    poses = POSES.copy()
    poses[fixed:] = poses[fixed:] @ [
        pose(*rng.normal(0, disturbance, 3), *rng.normal(0, 10 * disturbance, 3)) for _ in poses[fixed:]
    ]
    rays = positions + rng.normal(0, disturbance, positions.shape) - poses[hosts, :3, 3]
    state = State(poses, np.column_stack([rays, np.ones(count)]) / np.linalg.norm(rays, axis=1, keepdims=True), lens)
    priors, observed = DepthPriors(np.full(count, 1e3), np.full(count, np.nan)), Observed(cameras, points, pixels)
    return Bundle(state, np.arange(len(poses)) >= fixed, hosts, priors, observed, lengths), observed


def residuals(state, hosts, observed):
    seen = np.array([projected(one, positions_of(state, hosts), state.lens) for one in state.poses])
    return (observed.pixels[:, :2] - seen[observed.cameras, observed.points]).ravel()


def converge(bundle, options):
    list(islice(bundle.steps(options), 60))
    return bundle.state


def test_the_normal_equations_are_those_of_finite_differences():
    """The reduced system, and the landmarks' steps that follow from it, against OpenCV's projection."""
    count, (bundle, observed) = 15, problem(15, 0.5, 0.01, fixed=2)
    state, tracks, pattern = bundle.state, bundle.tracks, bundle._pattern

    def moved(x):
        steps = np.vstack([np.zeros((2, 6)), x[:30].reshape(5, 6)])
        return residuals(advanced(state, steps, x[30:].reshape(-1, 3), 1.0), tracks.hosts, observed)

    J = np.array([(moved(-x) - moved(x)) / 2e-6 for x in 1e-6 * np.eye(30 + 3 * count)]).T
    H, g = J.T @ J, J.T @ moved(np.zeros(J.shape[1]))
    through = H[:30, 30:] @ np.linalg.inv(H[30:, 30:])
    expected, expected_right = H[:30, :30] - through @ H[30:, :30], g[:30] - through @ g[30:]
    blocks, right = reduced_system(state, tracks, pattern, SQUARES, True)
    found = np.zeros((5, 6, 5, 6))
    for column in range(5):
        for slot in range(*pattern.starts[column : column + 2]):
            found[pattern.rows[slot], :, column], found[column, :, pattern.rows[slot]] = blocks[slot], blocks[slot].T
    order = [*tracks.columns[2:], 4]
    units = 1.0 / np.sqrt(np.diag(expected))
    found = found[order][:, :, order].reshape(30, 30)
    np.testing.assert_allclose(units * found * units[:, None], units * expected * units[:, None], atol=2e-3)
    np.testing.assert_allclose(units * right[order].ravel(), units * expected_right, atol=0.02)
    step = np.linalg.solve(H, g)
    of_points = point_steps(state, tracks, np.vstack([np.zeros((2, 6)), step[:30].reshape(5, 6)]), SQUARES)[0]
    np.testing.assert_allclose(of_points.ravel(), step[30:], atol=1e-3 * np.abs(step[30:]).max())


@pytest.mark.parametrize("free_lens", [False, True])
def test_the_optimum_is_that_of_pycolmap(free_lens):
    pycolmap = pytest.importorskip("pycolmap", reason="pycolmap is not installed (the extra `dev`)")
    lens = (500.0, 505.0, 320.0, 240.0, -0.05, 0.0) if free_lens else LENS
    bundle, observed = problem(200, 0.5, 0.02, lens)
    model, start = pycolmap.Reconstruction(), bundle.state
    camera = pycolmap.Camera(camera_id=1, model="OPENCV", width=640, height=480, params=[*lens, 0, 0])
    model.add_camera_with_trivial_rig(camera)
    tracks = [pycolmap.Track() for _ in start.points]
    for k, one in enumerate(start.poses):
        own = np.flatnonzero(observed.cameras == k)
        image = pycolmap.Image(
            name=str(k), keypoints=observed.pixels[own, :2].astype(float), camera_id=1, image_id=k + 1
        )
        model.add_image_with_trivial_frame(image, pycolmap.Rigid3d(inverse(one)[:3]))
        for index, point in enumerate(observed.points[own]):
            tracks[point].add_element(k + 1, index)
    ids = [model.add_point3D(*pair) for pair in zip(positions_of(start, bundle.tracks.hosts), tracks, strict=True)]
    flags = {"refine_focal_length": free_lens, "refine_principal_point": free_lens, "refine_extra_params": False}
    pycolmap.bundle_adjustment(model, pycolmap.BundleAdjustmentOptions(print_summary=False, **flags))
    theirs = np.array([[*model.images[k + 1].cam_from_world().inverse().matrix(), (0, 0, 0, 1)] for k in range(6)])
    their_lens, positions = model.cameras[1].params[:6], np.array([model.points3D[k].xyz for k in ids])
    seen = np.array([projected(one, positions, their_lens) for one in theirs])[observed.cameras, observed.points]

    distortion_fixed = LensPrior(np.array(lens), np.diag([1e-9] * 4 + [1e9] * 2), 1.0)
    ours = converge(bundle, Options(SQUARES, 1e-9, distortion_fixed if free_lens else None))
    assert bundle.squared_errors().sum() == pytest.approx(np.sum((observed.pixels[:, :2] - seen) ** 2), rel=1e-5)
    laid = align(ours.poses, theirs, "sim3")
    assert np.abs(laid - theirs)[:, :3, 3].max() < 1e-4 and rotation_angle_deg(inverse(laid) @ theirs).max() < 0.01
    np.testing.assert_allclose(ours.lens, their_lens, atol=0.02)


def test_a_free_lens_is_found_from_exact_observations():
    bundle, _ = problem(200, 0.0, 0.02, (520.0, 520.0, 310.0, 245.0, 0.0, 0.0))
    np.testing.assert_allclose(converge(bundle, Options(SQUARES, 1e-9, FREE_LENS)).lens, LENS, rtol=1e-3)


def test_a_step_that_saves_next_to_nothing_far_from_the_optimum_does_not_pass_for_convergence(monkeypatch):
    (bundle, _), options = problem(200, 0.5, 0.02), Options(1.0, 1e-9)
    before = bundle.cost(bundle.state, options)
    with monkeypatch.context() as patch:
        patch.setattr("vo_app.mapping.adjustment.bundle._SHARES", (1e-6,))
        at_stake = next(bundle.steps(options))
    assert bundle.cost(bundle.state, options) == pytest.approx(before, rel=1e-5) and at_stake > 0.01
    assert list(islice(bundle.steps(options), 60))[-1] < 1e-6


def test_wrong_observations_hardly_move_the_result():
    bundle, _ = problem(200, 0.2, 0.005, fixed=2)
    bundle.tracks.pixels[::11, :2] += 40.0
    assert np.abs(converge(bundle, Options(1.0, 1e-9)).poses - POSES).max() < 0.01


def test_lengths_set_the_unit_and_a_wrong_one_is_outvoted():
    values = 1.2 * np.linalg.norm(np.diff(POSES[:, :3, 3], axis=0), axis=1) * [1, 1, 3, 1, 1]
    bundle, _ = problem(
        200, 0.1, 0.0, lengths=Lengths(np.column_stack([np.arange(5), np.arange(1, 6)]), values, 0.01 * values)
    )
    np.testing.assert_allclose(converge(bundle, Options(1.0, 1e-9)).poses[:, :3, 3], 1.2 * POSES[:, :3, 3], atol=0.03)


def test_the_sparse_solver_agrees_with_a_dense_one_and_a_loop_adds_little_fill():
    size, rng = 150, np.random.default_rng(0)
    groups = (np.arange(size)[:, None] + np.arange(3)) % size
    positions, pattern = cholesky.analyse(size, 3 * np.arange(size + 1), groups.ravel())
    dense, right = np.eye(6 * (size + 1)), rng.normal(size=(size + 1, 6))
    for group in groups:
        unknowns, J = (6 * np.r_[positions[group], size][:, None] + np.arange(6)).ravel(), rng.normal(size=(9, 24))
        dense[np.ix_(unknowns, unknowns)] += J.T @ J
    columns, solution = np.repeat(np.arange(size + 1), np.diff(pattern.starts)), right.copy()
    cholesky.solve(pattern, dense.reshape(size + 1, 6, size + 1, 6)[pattern.rows, :, columns].copy(), solution)
    np.testing.assert_allclose(solution.ravel(), np.linalg.solve(dense, right.ravel()), atol=1e-9)
    assert len(pattern.rows) <= 6 * size
