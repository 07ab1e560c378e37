"""How a run with a map refines the camera that it was given."""

from dataclasses import replace

import numpy as np
import pytest

from tests.helpers import pose
from tests.mapping.scenes import SMALL, WALK, Run, filmed, views_of
from vo_app.calibration.lens import refined_camera
from vo_app.formats.calibration.reader import read_calibration
from vo_app.formats.calibration.writer import camera_yaml
from vo_app.geometry.camera import Camera
from vo_app.geometry.lens import distort
from vo_app.pipeline.outputs.map_notes import lens_notes
from vo_app.tracking.scale.given import GivenScale

CAMERAS = [
    Camera(458.6, 457.3, 367.2, 248.4, size=(752, 480)),
    Camera(458.6, 457.3, 367.2, 248.4, "radtan", (-0.283, 0.074, 2e-4, 1.8e-5), (752, 480)),
    Camera(436.0, 436.0, 479.5, 269.5, "fisheye", (0.052, 0.01, 0.015, -0.019), (960, 540)),
]
"""A pinhole, a radial-tangential and a fisheye camera."""


@pytest.fixture(scope="module")
def walk(street):
    """The views of a swaying walk along the street."""
    return views_of(filmed(street, WALK))


def lens_of(views, camera, scale=None):
    """The refined camera at the end of a run that starts from `camera`."""
    return Run(views, camera=camera, scale=scale).solution.camera


def test_a_right_calibration_stays_and_draws_no_warning(walk):
    refined = lens_of(walk, SMALL)
    assert refined.fx == pytest.approx(SMALL.fx, rel=0.003)
    assert not [note for note in lens_notes(SMALL, refined) if "does not fit" in note]


def test_a_wrong_focal_length_is_corrected_and_named(walk):
    given = replace(SMALL, fx=1.1 * SMALL.fx, fy=1.1 * SMALL.fy)
    refined = lens_of(walk, given)
    changed, warning = lens_notes(given, refined)
    assert refined.fx == pytest.approx(SMALL.fx, rel=0.02)
    assert "286.0 to" in changed
    assert "does not fit" in warning


def test_a_straight_drive_leaves_the_focal_length_alone(street):
    given = replace(SMALL, fx=1.1 * SMALL.fx, fy=1.1 * SMALL.fy)
    views = views_of(filmed(street, [pose(z=0.8 * k) for k in range(20)]))
    assert lens_of(views, given).fx == pytest.approx(given.fx, rel=0.005)


def test_step_lengths_have_no_say_in_the_lens(walk):
    def ever_longer(start, end):
        true_length = np.linalg.norm(WALK[start.number][:3, 3] - WALK[end.number][:3, 3])
        return true_length * (1 + 0.003 * end.number)

    without_lengths = lens_of(walk, SMALL)
    with_wrong_lengths = lens_of(walk, SMALL, GivenScale(ever_longer))
    assert pytest.approx(without_lengths.K, abs=0.1) == with_wrong_lengths.K


@pytest.mark.parametrize("given", CAMERAS, ids=lambda camera: camera.lens)
def test_the_refined_camera_is_the_two_lenses_in_a_row_and_its_file_reads_back(given, tmp_path):
    focal_lengths = (1.01 * given.fx, 1.01 * given.fy)
    principal_point = (given.cx + 1.0, given.cy - 1.0)
    k1 = 0.01
    rays = np.column_stack([np.random.default_rng(0).uniform(-0.5, 0.5, (50, 2)), np.ones(50)])
    squared_radii = np.sum(rays[:, :2] ** 2, axis=1, keepdims=True)
    undistorted = rays[:, :2] * (1 + k1 * squared_radii) * focal_lengths + principal_point
    refined = refined_camera(given, (*focal_lengths, *principal_point, k1, 0.0))
    (tmp_path / "camera.yaml").write_text(camera_yaml(refined))
    camera = read_calibration(tmp_path / "camera.yaml")
    assert camera.size == given.size
    np.testing.assert_allclose(distort(camera, rays), distort(given, given.rays(undistorted)), atol=0.6)
