import numpy as np
import pytest

from tests.helpers import pose
from vo_app.tracking.motion_model import MotionModel


def on_a_circle(time_s):
    """At 20 degrees a second, on a radius of 10 m."""
    angle = np.radians(20 * time_s)
    return pose(10 - 10 * np.cos(angle), z=10 * np.sin(angle), yaw=20 * time_s)


@pytest.fixture
def model():
    model = MotionModel()
    model.update(on_a_circle(1.0), on_a_circle(1.2), 0.2)
    return model


@pytest.mark.parametrize("elapsed_s", [0.1, 0.2, 0.5, -0.6])
def test_the_prediction_counts_seconds_whichever_way_the_frames_run(model, elapsed_s):
    np.testing.assert_allclose(
        model.predict(on_a_circle(1.2), elapsed_s), on_a_circle(1.2 + abs(elapsed_s)), atol=1e-12
    )


def test_a_long_gap_is_not_extrapolated_to_its_end(model):
    np.testing.assert_allclose(model.predict(on_a_circle(1.2), 60.0), on_a_circle(2.0), atol=1e-12)


def test_frames_that_share_one_time_are_taken_to_be_evenly_spaced(model):
    model.update(on_a_circle(1.0), on_a_circle(1.2), 0.0)
    np.testing.assert_allclose(model.predict(on_a_circle(1.2), 0.0), on_a_circle(1.4), atol=1e-12)
