"""Bundle adjustment, on synthetic points."""

from itertools import islice

import cv2
import numpy as np
import pytest

from tests.helpers import pose
from vo_app.evaluation.alignment import align
from vo_app.geometry.poses import inverse, rotation_angle_deg, transform
from vo_app.optimisation import cholesky
from vo_app.optimisation.anchored_points import COLUMNS
from vo_app.optimisation.elimination import analyse
from vo_app.optimisation.factors.distance import DistanceFactors
from vo_app.optimisation.factors.losses import Cauchy, Huber
from vo_app.optimisation.factors.prior import VectorPriors
from vo_app.optimisation.optimiser import Optimiser, Reprojections, SolverOptions
from vo_app.optimisation.pose_refinement import refine_pose
from vo_app.optimisation.reprojection import back_substitute, reduced_system
from vo_app.optimisation.variables import LENS as LENS_INDEX
from vo_app.optimisation.variables import Variables, retract

LENS = (500.0, 505.0, 320.0, 240.0, -0.08, 0.02)
POSES = np.array([pose(0.6 * k, 0.3 * (k % 2), 0.2 * k, yaw=-4 * k, pitch=5 * (k % 3), roll=9 * k) for k in range(6)])
SQUARES = 1e6
"""A scale of the loss at which it is plain least squares."""


def lens_prior(mean, inverse_sigmas):
    return VectorPriors.on(np.full(6, LENS_INDEX), np.array(mean), np.diag(inverse_sigmas), Cauchy(1.0))


def projected(world_from_camera, positions, lens):
    """By OpenCV."""
    fx, fy, cx, cy, k1, k2 = lens
    K = np.array([[fx, 0, cx], [0, fy, cy], [0, 0, 1]])
    points = transform(inverse(world_from_camera), positions)
    return cv2.projectPoints(points, np.zeros(3), np.zeros(3), K, np.array([k1, k2, 0, 0]))[0][:, 0]


def positions_of(variables, hosts):
    return variables.poses[hosts, :3, 3] + variables.landmarks[:, :3] / variables.landmarks[:, 3:]


def problem(count, noise_px, disturbance, lens=LENS, factors=(), fixed=1):
    """Each landmark is seen from its host and three more cameras. Returns the optimiser, and its reprojections."""
    rng = np.random.default_rng(0)
    positions = rng.uniform((-2, -2, 5), (4, 2, 11), (count, 3))
    observers = np.array([rng.permutation(len(POSES))[:4] for _ in positions])
    cameras = observers.ravel()
    landmarks = np.repeat(np.arange(count), 4)
    hosts = observers[:, 0]
    pixels = np.array([projected(one, positions, LENS) for one in POSES])[cameras, landmarks]
    pixels = np.column_stack([pixels + rng.normal(0, noise_px, pixels.shape), np.ones(len(pixels))]).astype("f4")
    poses = POSES.copy()
    errors = [pose(*rng.normal(0, disturbance, 3), *rng.normal(0, 10 * disturbance, 3)) for _ in poses[fixed:]]
    poses[fixed:] = poses[fixed:] @ errors
    rays = positions + rng.normal(0, disturbance, positions.shape) - poses[hosts, :3, 3]
    points = np.column_stack([rays, np.ones(count)]) / np.linalg.norm(rays, axis=1, keepdims=True)
    variables = Variables(poses, np.empty((0, 6)), lens, points)
    reprojections = Reprojections(cameras, landmarks, pixels, hosts, np.full(count, 1e3), np.full(count, np.nan))
    return Optimiser(variables, np.arange(len(poses)) >= fixed, reprojections, factors), reprojections


def residuals(variables, reprojections):
    positions = positions_of(variables, reprojections.hosts)
    seen = np.array([projected(one, positions, variables.lens) for one in variables.poses])
    return (reprojections.pixels[:, :2] - seen[reprojections.cameras, reprojections.landmarks]).ravel()


def converge(optimiser, options):
    optimiser.minimise(options, 60)
    return optimiser.variables


def dense(pattern, blocks):
    """(n, 6, n, 6): the symmetric matrix whose lower triangle the blocks are."""
    size = len(pattern.starts) - 1
    matrix = np.zeros((size, 6, size, 6))
    for column in range(size):
        for slot in range(*pattern.starts[column : column + 2]):
            matrix[pattern.rows[slot], :, column] = blocks[slot]
            matrix[column, :, pattern.rows[slot]] = blocks[slot].T
    return matrix


def test_the_normal_equations_are_those_of_finite_differences():
    """The reduced system, and the landmarks' steps that follow from it, against OpenCV's projection."""
    count = 15
    optimiser, reprojections = problem(count, 0.5, 0.01, fixed=2)
    variables = optimiser.variables
    tracks = optimiser.tracks

    def block_steps(x):
        return np.vstack([np.zeros((2, 6)), x[:30].reshape(5, 6)])

    def moved(x):
        return residuals(retract(variables, block_steps(x), x[30:].reshape(-1, 3), 1.0), reprojections)

    J = np.array([(moved(-x) - moved(x)) / 2e-6 for x in 1e-6 * np.eye(30 + 3 * count)]).T
    H = J.T @ J
    g = J.T @ moved(np.zeros(J.shape[1]))
    through = H[:30, 30:] @ np.linalg.inv(H[30:, 30:])
    expected = H[:30, :30] - through @ H[30:, :30]
    expected_right = g[:30] - through @ g[30:]

    blocks, right = reduced_system(variables, tracks, optimiser.pattern, SQUARES, True)
    order = tracks.columns[2:]
    found = dense(optimiser.pattern, blocks)[order][:, :, order].reshape(30, 30)
    units = 1.0 / np.sqrt(np.diag(expected))
    np.testing.assert_allclose(units * found * units[:, None], units * expected * units[:, None], atol=2e-3)
    np.testing.assert_allclose(units * right[order].ravel(), units * expected_right, atol=0.02)

    step = np.linalg.solve(H, g)
    landmark_steps, _ = back_substitute(variables, tracks, block_steps(step), SQUARES)
    np.testing.assert_allclose(landmark_steps.ravel(), step[30:], atol=1e-3 * np.abs(step[30:]).max())


def test_a_step_of_the_pose_refinement_is_the_gauss_newton_step_of_finite_differences():
    positions = np.random.default_rng(0).uniform((-2, -2, 5), (4, 2, 11), (200, 3))
    distances = np.linalg.norm(positions, axis=1)
    points = np.zeros((200, COLUMNS))
    points[:, 3:] = np.column_stack([positions / distances[:, None], 1 / distances, np.full((200, 2), 1e-9)])
    pixels = np.column_stack([projected(POSES[3], positions, LENS), np.ones(200)]).astype("f4")
    guess = POSES[3] @ pose(0.2, -0.1, 0.3, yaw=2, pitch=-1, roll=3)

    def moved(step):
        variables = Variables(guess[None], np.empty((0, 6)), LENS, np.empty((0, 4)))
        return retract(variables, np.array([step, np.zeros(6)]), np.empty((0, 3)), 1.0).poses[0]

    def errors(step):
        return (projected(moved(step), positions, LENS) - pixels[:, :2]).ravel()

    J = np.array([(errors(x) - errors(-x)) / 2e-6 for x in 1e-6 * np.eye(6)]).T
    expected = moved(np.linalg.lstsq(J, -errors(np.zeros(6)), rcond=None)[0])
    assert np.abs(expected - POSES[3]).max() > 5e-3  # So this is not merely a test of convergence.
    np.testing.assert_allclose(refine_pose(points, pixels, LENS, guess, np.array([SQUARES])).pose, expected, atol=5e-4)


def adjusted_by_pycolmap(pycolmap, start, reprojections, free_lens):
    """The poses, the lens and the positions."""
    model = pycolmap.Reconstruction()
    camera = pycolmap.Camera(camera_id=1, model="OPENCV", width=640, height=480, params=[*start.lens, 0, 0])
    model.add_camera_with_trivial_rig(camera)
    tracks = [pycolmap.Track() for _ in start.landmarks]
    for k, one in enumerate(start.poses):
        own = np.flatnonzero(reprojections.cameras == k)
        keypoints = reprojections.pixels[own, :2].astype(float)
        image = pycolmap.Image(name=str(k), keypoints=keypoints, camera_id=1, image_id=k + 1)
        model.add_image_with_trivial_frame(image, pycolmap.Rigid3d(inverse(one)[:3]))
        for index, landmark in enumerate(reprojections.landmarks[own]):
            tracks[landmark].add_element(k + 1, index)
    ids = [model.add_point3D(*pair) for pair in zip(positions_of(start, reprojections.hosts), tracks, strict=True)]
    flags = {"refine_focal_length": free_lens, "refine_principal_point": free_lens, "refine_extra_params": False}
    pycolmap.bundle_adjustment(model, pycolmap.BundleAdjustmentOptions(print_summary=False, **flags))
    poses = np.array([[*model.images[k + 1].cam_from_world().inverse().matrix(), (0, 0, 0, 1)] for k in range(6)])
    return poses, model.cameras[1].params[:6], np.array([model.points3D[k].xyz for k in ids])


@pytest.mark.parametrize("free_lens", [False, True])
def test_the_optimum_is_that_of_pycolmap(free_lens):
    pycolmap = pytest.importorskip("pycolmap", reason="pycolmap is not installed (the extra `dev`)")
    lens = (500.0, 505.0, 320.0, 240.0, -0.05, 0.0) if free_lens else LENS
    optimiser, reprojections = problem(200, 0.5, 0.02, lens)
    their_poses, their_lens, positions = adjusted_by_pycolmap(pycolmap, optimiser.variables, reprojections, free_lens)
    seen = np.array([projected(one, positions, their_lens) for one in their_poses])
    their_cost = np.sum((reprojections.pixels[:, :2] - seen[reprojections.cameras, reprojections.landmarks]) ** 2)

    distortion_fixed = lens_prior(lens, [1e-9] * 4 + [1e9] * 2)
    ours = converge(optimiser, SolverOptions(SQUARES, 1e-9, lens_prior=distortion_fixed if free_lens else None))
    assert optimiser.squared_errors().sum() == pytest.approx(their_cost, rel=1e-5)
    aligned = align(ours.poses, their_poses, "sim3")
    assert np.abs(aligned - their_poses)[:, :3, 3].max() < 1e-4
    assert rotation_angle_deg(inverse(aligned) @ their_poses).max() < 0.01
    np.testing.assert_allclose(ours.lens, their_lens, atol=0.02)


def test_a_free_lens_is_found_from_exact_observations():
    optimiser, _ = problem(200, 0.0, 0.02, (520.0, 520.0, 310.0, 245.0, 0.0, 0.0))
    options = SolverOptions(SQUARES, 1e-9, lens_prior=lens_prior(LENS, [1e-9] * 6))
    np.testing.assert_allclose(converge(optimiser, options).lens, LENS, rtol=1e-3)


def test_a_step_that_saves_next_to_nothing_far_from_the_optimum_does_not_pass_for_convergence(monkeypatch):
    optimiser, _ = problem(200, 0.5, 0.02)
    options = SolverOptions(1.0, 1e-9)
    before = optimiser.cost(optimiser.variables, options)
    with monkeypatch.context() as patch:
        patch.setattr("vo_app.optimisation.optimiser._STEP_SHARES", (1e-6,))
        decrease = next(optimiser.steps(options))
    assert optimiser.cost(optimiser.variables, options) == pytest.approx(before, rel=1e-5)
    assert decrease > 0.01
    assert list(islice(optimiser.steps(options), 60))[-1] < 1e-6


def test_wrong_observations_hardly_move_the_result():
    optimiser, _ = problem(200, 0.2, 0.005, fixed=2)
    optimiser.tracks.pixels[::11, :2] += 40.0
    assert np.abs(converge(optimiser, SolverOptions(1.0, 1e-9)).poses - POSES).max() < 0.01


def test_lengths_set_the_scale_and_a_wrong_one_is_outvoted():
    distances = 1.2 * np.linalg.norm(np.diff(POSES[:, :3, 3], axis=0), axis=1) * [1, 1, 3, 1, 1]
    neighbours = np.column_stack([np.arange(5), np.arange(1, 6)])
    lengths = DistanceFactors(poses=neighbours, distances=distances, sigmas=0.01 * distances, loss=Huber(2.0))
    optimiser, _ = problem(200, 0.1, 0.0, factors=[lengths])
    centres = converge(optimiser, SolverOptions(1.0, 1e-9)).poses[:, :3, 3]
    np.testing.assert_allclose(centres, 1.2 * POSES[:, :3, 3], atol=0.03)


def test_the_sparse_solver_agrees_with_a_dense_one_and_a_loop_adds_little_fill():
    size = 150
    rng = np.random.default_rng(0)
    groups = (np.arange(size)[:, None] + np.arange(3)) % size
    positions, pattern = analyse(size, 3 * np.arange(size + 1), groups.ravel())
    matrix = np.eye(6 * (size + 1))
    right = rng.normal(size=(size + 1, 6))
    for group in groups:
        unknowns = (6 * np.r_[positions[group], size][:, None] + np.arange(6)).ravel()
        J = rng.normal(size=(9, 24))
        matrix[np.ix_(unknowns, unknowns)] += J.T @ J
    columns = np.repeat(np.arange(size + 1), np.diff(pattern.starts))
    solution = right.copy()
    cholesky.solve(pattern, matrix.reshape(size + 1, 6, size + 1, 6)[pattern.rows, :, columns].copy(), solution)
    np.testing.assert_allclose(solution.ravel(), np.linalg.solve(matrix, right.ravel()), atol=1e-9)
    assert len(pattern.rows) <= 6 * size
