"""Loops, relocalisation, segments and culling, on rendered scenes."""

import numpy as np
import pytest

from tests.helpers import pose
from tests.mapping.scenes import Run, circle, filmed, floor, mapping_slam, texture, views_of
from vo_app.atlas.mapped_frame import MappedFrame
from vo_app.atlas.places import PlaceIndex
from vo_app.datasets.demo.scene import Quad, Scene
from vo_app.mapping import culling
from vo_app.sensors.sites import IndexedView

LAP = circle(np.arange(0, 400, 5.0))
"""The poses of the fixture `lap`."""


def distances_m(run, truth):
    """Between the two ends of each loop."""
    return [np.linalg.norm(truth[old][:3, 3] - truth[new][:3, 3]) for old, new in run.loops]


@pytest.mark.parametrize("mode", ["sift", "point"])
def test_a_lap_is_closed_where_it_began(lap, mode):
    run = Run(views_of(lap), mode)
    assert run.loops
    assert max(distances_m(run, LAP)) < 5
    assert run.loops[0][1] > 60
    assert run.ate_m(LAP) < 0.02
    assert np.linalg.norm(run.poses[72, :3, 3]) < 0.02


def test_further_laps_add_few_keyframes(lap):
    once = Run(views_of(lap[:72]))
    thrice = Run(views_of(lap[:72] * 3))
    assert len(thrice.atlas.keyframes) < 1.25 * len(once.atlas.keyframes)
    assert thrice.ate_m(LAP[:72] * 3) < 0.02


@pytest.mark.parametrize("tiles", [3, 5, 12])
def test_a_tiled_floor_causes_no_false_loop(tiles):
    poses = circle(np.arange(0, 330, 5.0))
    paint = np.tile(texture(1600 // tiles, 1600 // tiles), (tiles, tiles))
    run = Run(views_of(filmed(floor(paint, 36), poses)))
    assert max(distances_m(run, poses), default=0) < 5
    assert run.ate_m(poses) < 0.05


def test_repeated_facades_cause_no_loop():
    block = texture(240, 300)
    walls = [Quad((x, -6, -4), (0, 0, 120), (0, 8, 0), np.tile(block[::way], (1, 10))) for x, way in ((-4, 1), (4, -1))]
    road = Quad((-4, 2, -4), (8, 0, 0), (0, 0, 120), np.tile(texture(300, 200, 1), (10, 1)))
    poses = [pose(z=0.6 * k) for k in range(70)]
    run = Run(views_of(filmed(Scene([*walls, road]), poses)))
    assert not run.loops
    assert run.ate_m(poses) < 0.1


@pytest.mark.parametrize(("degrees", "row", "column"), [(300, 470, 870), (315, 500, 820)])
def test_a_poster_that_recurs_near_the_start_causes_no_loop(degrees, row, column):
    paint = texture(1600, 1600)
    paint[row : row + 160, column : column + 160] = paint[720:880, 720:880]
    poses = circle(np.arange(0, degrees, 5.0), 8.0)
    run = Run(views_of(filmed(floor(paint, 44), poses)))
    assert not run.loops
    assert run.ate_m(poses) < 0.05


@pytest.mark.parametrize("loops", [True, False])
def test_after_lost_frames_the_camera_is_found_wherever_it_is_in_the_map(lap, loops):
    order = [*range(30), 29, 29, *range(5, 12)]
    images = [lap[k] * (row not in (30, 31)) for row, k in enumerate(order)]
    run = Run(views_of(images), loops=loops)
    assert run.states[30:33] == ["lost", "lost", "tracked"]
    assert not run.segments.any()
    assert run.ate_m([LAP[k] for k in order]) < 0.02


def test_with_loops_off_a_lap_stays_open(lap):
    run = Run(views_of(lap), loops=False)
    assert not run.loops
    assert run.ate_m(LAP) < 0.2


def test_a_keyframe_that_a_relocalisation_indexed_is_indexed_again_once_it_hosts_landmarks(lap):
    views = views_of(lap[:12])
    slam = mapping_slam()
    atlas = slam.mapper.atlas
    places = PlaceIndex(atlas)
    for view in views:
        slam.track(view)
        slam.update_map()
        if view.number == 5:
            newest = len(atlas.keyframes) - 1
            assert newest not in atlas.landmarks.host
            places.include_newest()
    places.update()
    all_others = np.arange(len(atlas.keyframes)) != newest
    assert places.find(MappedFrame(IndexedView.of(views[5]), np.eye(4)), excluded=all_others) == [newest]


def test_stretches_that_nothing_links_are_segments_until_a_loop_joins_them(lap):
    order = [*range(15), *range(40, 80)]
    apart = Run(views_of([lap[k] for k in order[:30]]))
    assert apart.segments.tolist() == [0] * 16 + [1] * 14
    assert apart.results[16].step.scale_basis == "restarted"
    joined = Run(views_of([lap[k] for k in order]))
    assert joined.results[20].segment == 1
    assert joined.results[-1].segment == 0
    assert not joined.segments.any()
    assert joined.ate_m([LAP[k] for k in order], np.array(joined.states) != "lost") < 0.03


def test_past_its_limit_the_map_is_culled_and_the_loop_still_found(lap):
    run = Run(views_of(lap), max_observations=24_000)
    assert run.solution.map.was_culled
    assert len(run.atlas.observations) <= 24_000
    assert run.loops
    assert run.ate_m(LAP) < 0.03


def test_past_every_quota_the_oldest_places_are_forgotten_and_the_run_goes_on(lap, monkeypatch):
    monkeypatch.setattr(culling, "_RECENT_KEYFRAMES", 3)
    run = Run(views_of(lap[:60]), max_observations=4_000)
    assert not len(run.atlas.landmarks_in_keyframes(np.arange(5)))
    assert "lost" not in run.states
    assert run.ate_m(LAP[:60]) < 0.1
