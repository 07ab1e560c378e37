"""Loops, relocalisation and segments, on rendered scenes."""

import numpy as np
import pytest

from tests.helpers import pose
from tests.mapping.scenes import SMALL, Run, filmed, floor, texture, views_of
from vo_app.datasets.demo.scene import Quad, Scene
from vo_app.mapping import thinning
from vo_app.mapping.loops import pose_graph
from vo_app.mapping.map import Map, Similarities


def circle(degrees, radius_m=6.0):
    """Looking down, from the origin."""
    return [pose(radius_m * (1 - np.cos(a)), 0, radius_m * np.sin(a), pitch=-90) for a in np.radians(degrees)]


LAP = circle(np.arange(0, 400, 5.0))


@pytest.fixture(scope="module")
def ground():
    return floor(texture(1600, 1600), 36)


@pytest.fixture(scope="module")
def lap(ground):
    return filmed(ground, LAP)


def distances_m(run, truth):
    return [np.linalg.norm(truth[old][:3, 3] - truth[new][:3, 3]) for old, new in run.loops]


@pytest.mark.parametrize("mode", ["sift", "point"])
def test_a_lap_is_closed_where_it_began(lap, mode):
    run = Run(views_of(lap), mode)
    assert run.loops and max(distances_m(run, LAP)) < 5 and run.loops[0][1] > 60
    assert run.ate_m(LAP) < 0.02 and np.linalg.norm(run.poses[72, :3, 3]) < 0.02


def test_further_laps_add_few_keyframes(lap):
    once, thrice = Run(views_of(lap[:72])), Run(views_of(lap[:72] * 3))
    assert len(thrice.map.keyframes) < 1.25 * len(once.map.keyframes) and thrice.ate_m(LAP[:72] * 3) < 0.02


@pytest.mark.parametrize("tiles", [3, 5, 12])
def test_a_tiled_floor_causes_no_false_loop(tiles):
    poses = circle(np.arange(0, 330, 5.0))
    run = Run(views_of(filmed(floor(np.tile(texture(1600 // tiles, 1600 // tiles), (tiles, tiles)), 36), poses)))
    assert max(distances_m(run, poses), default=0) < 5 and run.ate_m(poses) < 0.05


def test_repeated_facades_cause_no_loop():
    block = texture(240, 300)
    walls = [Quad((x, -6, -4), (0, 0, 120), (0, 8, 0), np.tile(block[::way], (1, 10))) for x, way in ((-4, 1), (4, -1))]
    road = Quad((-4, 2, -4), (8, 0, 0), (0, 0, 120), np.tile(texture(300, 200, 1), (10, 1)))
    poses = [pose(z=0.6 * k) for k in range(70)]
    run = Run(views_of(filmed(Scene([*walls, road]), poses)))
    assert not run.loops and run.ate_m(poses) < 0.1


@pytest.mark.parametrize(("degrees", "row", "column"), [(300, 470, 870), (315, 500, 820)])
def test_a_poster_that_recurs_near_the_start_causes_no_loop(degrees, row, column):
    paint, poses = texture(1600, 1600), circle(np.arange(0, degrees, 5.0), 8.0)
    paint[row : row + 160, column : column + 160] = paint[720:880, 720:880]
    run = Run(views_of(filmed(floor(paint, 44), poses)))
    assert not run.loops and run.ate_m(poses) < 0.05


def test_after_lost_frames_the_camera_is_found_wherever_it_is_in_the_map(lap):
    order = [*range(30), 29, 29, *range(5, 12)]
    images = [lap[k] * (row not in (30, 31)) for row, k in enumerate(order)]
    run = Run(views_of(images))
    assert run.states[30:33] == ["lost", "lost", "tracked"] and not run.segments.any()
    assert run.ate_m([LAP[k] for k in order]) < 0.02


def test_stretches_that_nothing_links_are_segments_until_a_loop_joins_them(lap):
    order = [*range(15), *range(40, 80)]
    apart, joined = Run(views_of([lap[k] for k in order[:30]])), Run(views_of([lap[k] for k in order]))
    assert apart.segments.tolist() == [0] * 16 + [1] * 14 and apart.tracked[16].step.scale_basis == "restarted"
    assert joined.tracked[20].segment == 1 and joined.tracked[-1].segment == 0 and not joined.segments.any()
    assert joined.ate_m([LAP[k] for k in order], np.array(joined.states) != "lost") < 0.03


def test_past_its_limit_the_map_is_thinned_and_the_loop_still_found(lap, monkeypatch):
    monkeypatch.setattr(thinning, "MOST_OBSERVATIONS", 24_000)
    run = Run(views_of(lap))
    assert run.mapper.thinnings and len(run.map.observations) <= 24_000
    assert run.loops and run.ate_m(LAP) < 0.03


def test_past_every_quota_the_oldest_places_are_forgotten_and_the_run_goes_on(lap, monkeypatch):
    monkeypatch.setattr(thinning, "MOST_OBSERVATIONS", 4_000)
    monkeypatch.setattr(thinning, "_RECENT", 3)
    run = Run(views_of(lap[:60]))
    assert not len(run.map.seen_from(np.arange(5))) and "lost" not in run.states and run.ate_m(LAP[:60]) < 0.1


def test_rotations_stay_rotations_through_many_loops():
    world, angles = Map(SMALL), np.linspace(0, 360, 24, endpoint=False)
    for k, angle in enumerate(angles):
        place = pose(10 - 10 * np.cos(np.radians(angle)), z=10 * np.sin(np.radians(angle)), yaw=angle, pitch=k)
        world.add_keyframe(k, place, 0, 10.0)
        if k:
            world.connect(k - 1, k)
    for k in range(60):
        pose_graph.close(world, k % 5, 23 - k % 7, Similarities(np.array(1.001), pose(yaw=0.1)[:3, :3], np.zeros(3)))
    rotations = world.keyframes.pose[:, :3, :3]
    np.testing.assert_allclose(rotations @ rotations.transpose(0, 2, 1), [np.eye(3)] * 24, atol=1e-12)
