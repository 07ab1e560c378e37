from dataclasses import replace

import numpy as np
import pytest

from tests.helpers import pose
from tests.mapping.scenes import SMALL, Run, filmed, views_of
from vo_app.calibration.lens import refined_camera
from vo_app.formats.calibration.reader import read_calibration
from vo_app.formats.calibration.writer import camera_yaml
from vo_app.geometry.camera import Camera
from vo_app.geometry.lens import distort
from vo_app.pipeline.outputs.map_notes import lens_notes
from vo_app.tracking.scale.given import GivenScale

WALK = [
    pose(1.2 * np.sin(k / 3), -0.3 * (k % 2), 0.5 * k, 16 * np.sin(k / 2), 7 * np.sin(k), 8 * np.cos(k))
    for k in range(24)
]
CAMERAS = [
    Camera(458.6, 457.3, 367.2, 248.4, size=(752, 480)),
    Camera(458.6, 457.3, 367.2, 248.4, "radtan", (-0.283, 0.074, 2e-4, 1.8e-5), (752, 480)),
    Camera(436.0, 436.0, 479.5, 269.5, "fisheye", (0.052, 0.01, 0.015, -0.019), (960, 540)),
]


@pytest.fixture(scope="module")
def walk(street):
    return views_of(filmed(street, WALK))


def lens_of(views, camera, scale=None):
    return Run(views, camera=camera, scale=scale).solution.camera


def test_a_right_calibration_stays_and_draws_no_warning(walk):
    refined = lens_of(walk, SMALL)
    assert refined.fx == pytest.approx(SMALL.fx, rel=0.003)
    assert not [note for note in lens_notes(SMALL, refined) if "does not fit" in note]


def test_a_wrong_focal_length_is_corrected_and_named(walk):
    given = replace(SMALL, fx=1.1 * SMALL.fx, fy=1.1 * SMALL.fy)
    changed, warning = lens_notes(given, refined := lens_of(walk, given))
    assert refined.fx == pytest.approx(SMALL.fx, rel=0.02) and "286.0 to" in changed and "does not fit" in warning


def test_a_straight_drive_leaves_the_focal_length_alone(street):
    given = replace(SMALL, fx=1.1 * SMALL.fx, fy=1.1 * SMALL.fy)
    views = views_of(filmed(street, [pose(z=0.8 * k) for k in range(20)]))
    assert lens_of(views, given).fx == pytest.approx(given.fx, rel=0.005)


def test_step_lengths_have_no_say_in_the_lens(walk):
    def ever_longer(start, end):
        return np.linalg.norm(WALK[start.number][:3, 3] - WALK[end.number][:3, 3]) * (1 + 0.003 * end.number)

    assert pytest.approx(lens_of(walk, SMALL).K, abs=0.1) == lens_of(walk, SMALL, GivenScale(ever_longer)).K


@pytest.mark.parametrize("given", CAMERAS, ids=lambda camera: camera.lens)
def test_the_refined_camera_is_the_two_lenses_in_a_row_and_its_file_reads_back(given, tmp_path):
    fx, fy, cx, cy, k1 = 1.01 * given.fx, 1.01 * given.fy, given.cx + 1.0, given.cy - 1.0, 0.01
    rays = np.column_stack([np.random.default_rng(0).uniform(-0.5, 0.5, (50, 2)), np.ones(50)])
    undistorted = rays[:, :2] * (1 + k1 * np.sum(rays[:, :2] ** 2, axis=1, keepdims=True)) * (fx, fy) + (cx, cy)
    (tmp_path / "camera.yaml").write_text(camera_yaml(refined_camera(given, (fx, fy, cx, cy, k1, 0.0))))
    camera = read_calibration(tmp_path / "camera.yaml")
    assert camera.size == given.size
    np.testing.assert_allclose(distort(camera, rays), distort(given, given.rays(undistorted)), atol=0.6)
