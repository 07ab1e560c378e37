"""What the mapper writes into the atlas, and what it lets the tracker see."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

from tests.helpers import pose
from tests.mapping.scenes import SMALL, Run, filmed, mapping_slam, views_of
from vo_app.atlas.covisibility import covisibility_window
from vo_app.atlas.table import NONE
from vo_app.geometry.lens import distort
from vo_app.mapping.adjustment import local
from vo_app.optimisation.factors.position import PositionPriors
from vo_app.sensors.gps import GpsTrack
from vo_app.tracking.scale.given import GivenScale
from vo_app.tracking.scale.source import Length

DRIVE = np.array([pose(0.01 * k**2, z=0.8 * k, yaw=1.2 * k) for k in range(16)])


@pytest.fixture(scope="module")
def drive(street):
    return filmed(street, DRIVE)


def true_distance(start, end):
    return np.linalg.norm(DRIVE[start.number, :3, 3] - DRIVE[end.number, :3, 3])


def test_keyframes_know_their_frame_time_camera_and_recording(drive):
    atlas = Run(views_of(drive)[3:]).atlas
    keyframes = atlas.keyframes
    assert keyframes.frame[0] == 3
    np.testing.assert_array_equal(keyframes.time_s, 0.1 * keyframes.frame)
    assert {atlas.cameras[index] for index in keyframes.camera} == {SMALL}
    assert set(keyframes.recording) == {0}


def test_observations_keep_the_pixel_at_which_they_were_detected_through_a_lens(drive):
    camera = replace(SMALL, lens="radtan", distortion=(-0.02, 0.0, 0.0, 0.0))
    views = views_of(drive[:6], camera)
    atlas = Run(views, camera=camera).atlas
    rows = atlas.observations_in_keyframes(2)
    pixels = atlas.observations.pixel[rows]
    detected = views[atlas.keyframes.frame[2]].pixels.astype(np.float32)
    assert len(rows) > 100
    assert set(map(tuple, pixels)) <= set(map(tuple, detected))
    assert np.abs(pixels - atlas.observations.keypoint[rows, :2]).max() > 1.0
    np.testing.assert_allclose(distort(camera, camera.rays(atlas.observations.keypoint[rows])), pixels, atol=0.01)


def test_an_id_names_the_same_landmark_after_others_are_deleted(drive):
    atlas = Run(views_of(drive[:6])).atlas
    ids = atlas.landmarks.id.copy()
    positions = atlas.positions(np.arange(len(ids)))
    kept = np.arange(len(ids)) % 3 == 1
    atlas.keep_landmarks(kept)
    rows = atlas.landmarks_with_ids(ids)
    np.testing.assert_array_equal(atlas.positions(rows[kept]), positions[kept])
    assert (rows[~kept] == NONE).all()
    added = atlas.add_landmarks(0, np.ones((1, 4)), 1.0, 0, 0)
    assert atlas.landmarks.id[added[0]] not in ids


def test_a_snapshot_is_read_only_and_outlives_every_change_of_the_atlas(drive):
    slam = mapping_slam(scale=GivenScale(true_distance))
    snapshots = []
    for view in views_of(drive):
        slam.track(view)
        snapshot = slam.mapper.snapshot()
        snapshots.append((snapshot, snapshot.pose.copy(), snapshot.local_map.points.copy()))
    slam.finish()
    for snapshot, pose_then, points_then in snapshots:
        np.testing.assert_array_equal(snapshot.pose, pose_then)
        np.testing.assert_array_equal(snapshot.local_map.points, points_then)
    with pytest.raises(ValueError, match="read-only"):
        snapshot.local_map.points[0] = 0.0


def test_after_a_jump_the_window_has_the_keyframes_of_the_place_and_not_the_newest(lap):
    """The camera flies a third of the lap, is found again at its start, and leaves that the other way."""
    order = [*range(30), 0, *range(71, 65, -1)]
    atlas = Run(views_of([lap[k] for k in order])).atlas
    newest = len(atlas.keyframes) - 1
    assert atlas.keyframes.frame[newest] == len(order) - 1
    places = np.array(order)[atlas.keyframes.frame[covisibility_window(atlas, newest, 10)]]
    assert len(places) == 10
    assert (places > 60).any()
    assert ((places < 20) | (places > 60)).all()


def test_a_window_is_filled_with_the_neighbours_of_neighbours(lap):
    atlas = Run(views_of(lap[:40])).atlas
    newest = len(atlas.keyframes) - 1
    assert not len(np.intersect1d(atlas.landmarks_in_keyframes(newest), atlas.landmarks_in_keyframes(newest - 29)))
    np.testing.assert_array_equal(covisibility_window(atlas, newest, 30), np.arange(newest - 29, newest + 1))


@pytest.mark.parametrize("size", [3, 8])
def test_the_setting_window_is_the_number_of_keyframes_that_move(drive, size):
    slam = mapping_slam(window=size)
    keyframes = slam.mapper.atlas.keyframes
    for view in views_of(drive):
        slam.track(view)
        before = keyframes.pose.copy()
        slam.update_map()
    moved = np.abs(keyframes.pose[: len(before)] - before).max(axis=(1, 2)) > 0.0
    assert np.count_nonzero(moved) == size - 1  # The newest is not among them yet.


def test_in_the_window_a_measured_length_weighs_less_than_a_given_one_as_their_sources_declare(drive, monkeypatch):
    class Source(GivenScale):
        def measure(self, motion):
            return Length(super().measure(motion).value, self.basis)

    def relative_sigma(basis):
        factors = []
        source = Source(true_distance)
        source.basis = basis
        with monkeypatch.context() as patch:
            patch.setattr(local, "adjust_keyframes", lambda atlas, keyframes, given=(): factors.extend(given))
            Run(views_of(drive), scale=source)
        return np.median(factors[-1].sigmas / factors[-1].distances)

    assert relative_sigma("measured") - relative_sigma("given") == pytest.approx((0.1 - 0.02) / 4, rel=0.05)


@dataclass
class Marker:
    """A sensor that knows where the last keyframe is."""

    position: np.ndarray

    def factors(self, keyframes):
        last = np.array([[len(keyframes) - 1]])
        return PositionPriors(poses=last, positions=self.position[None], whitenings=1e4 * np.eye(3)[None])


def test_lengths_gps_and_another_sensor_count_at_once(drive):
    """Each of them in turn is given more say than the others, and has its way."""
    views = views_of(drive)
    east_north_up = DRIVE[:, :3, 3] @ np.array([[1, 0, 0], [0, 0, -1], [0, 1, 0]])
    gps = GpsTrack(0.1 * np.arange(len(DRIVE)), 1.1 * east_north_up)

    def extent(*measurements, scale=None):
        poses = Run(views, scale=scale, measurements=measurements).poses
        return np.linalg.norm(poses[-1, :3, 3]) / np.linalg.norm(DRIVE[-1, :3, 3])

    assert extent(gps) == pytest.approx(1.1, abs=0.005)
    assert 1.005 < extent(gps, scale=GivenScale(true_distance)) < 1.05
    marker = Marker(0.95 * DRIVE[-1, :3, 3])
    assert extent(marker, scale=GivenScale(true_distance)) == pytest.approx(0.95, abs=0.005)
