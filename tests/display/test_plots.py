"""A run's three plots: what they draw, where, and what they say."""

from dataclasses import replace

import cv2
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from scipy.spatial.transform import Rotation

from vo_app.display.palette import MODES, rgb
from vo_app.display.plots.run import write_plots
from vo_app.display.plots.series import error_plot, timing_plot
from vo_app.display.plots.trajectory import trajectory_plot
from vo_app.geometry.poses import rigid


def line(page, label):
    """The line with this label in a figure's first axes."""
    return next(line for line in page.axes[0].lines if line.get_label() == label)


def words(page):
    """The text of a figure's headings and legend."""
    return " ".join(text.get_text() for text in [*page.texts, *page.legends[0].texts])


@pytest.mark.parametrize("tilt_deg", [(0, 0, 0), (-90, 0, 0), (0, 0, 90), (0, 0, 180), (30, 0, 20)])
def test_a_square_of_right_turns_plots_as_a_clockwise_square_whichever_way_is_up(make_result, tilt_deg):
    level = make_result(modes=("sift",))
    tilt = rigid(Rotation.from_euler("xyz", tilt_deg, degrees=True).as_matrix(), np.zeros(3))
    page = trajectory_plot(replace(level, truth=tilt @ level.truth, up=tilt[:3, :3] @ level.up))
    FigureCanvasAgg(page).draw()

    corners = page.axes[0].transData.transform(line(page, "Ground truth").get_xydata()[::50])
    sides = np.roll(corners, -1, axis=0) - corners
    turned_right = sides @ [[0, -1], [1, 0]]
    assert np.linalg.norm(sides[0]) > 200
    np.testing.assert_allclose(np.roll(sides, -1, axis=0), turned_right, atol=0.5)


@pytest.mark.parametrize("plot", [trajectory_plot, error_plot, timing_plot])
def test_every_plot_names_its_conditions_and_its_lost_frames(make_result, plot):
    said = words(plot(make_result(scale="road", alignment="sim3", lost=(7,))))
    for part in "synthetic", "scale from the road", "Sim(3)", "3SIFT", "Five-point", "Lost":
        assert part in said


def test_a_lost_frame_is_crossed_out_where_it_happened(make_result):
    result = make_result(modes=("sift",), lost=(50,))
    for plot, place in (trajectory_plot, (0.126, 100)), (error_plot, (1050, 0)):
        (crosses,) = [line for line in plot(result).axes[0].lines if line.get_marker() == "x"]
        np.testing.assert_allclose(crosses.get_xydata(), [place], atol=0.01)


def test_without_truth_the_error_plot_shows_inliers_and_says_why(make_result):
    result = make_result(with_truth=False)
    page = error_plot(result)
    assert "need a ground truth" in words(page)
    (inliers,) = [axes for axes in page.axes if axes.get_title() == "Inliers"]
    (curve,) = [line for line in inliers.lines if line.get_color() == MODES["point"].colour]
    np.testing.assert_array_equal(curve.get_ydata(), result.modes["point"].inliers)
    (area,) = inliers.collections[0].get_paths()
    top = {(number, count) for number, count in area.vertices if count > inliers.get_ylim()[0]}
    assert top == set(zip(result.numbers[1:], result.modes["sift"].inliers[1:], strict=True))
    assert "arbitrary unit" in trajectory_plot(result).axes[0].get_xlabel()


@pytest.mark.parametrize("mode", ["sift", "point"])
def test_one_slow_frame_in_a_very_long_run_still_shows(make_result, mode):
    result = make_result(frames=50_000)
    result.modes[mode].estimator_ms[31_234] = 900.0
    axes = timing_plot(result).axes[0]
    assert axes.dataLim.y1 == pytest.approx(900.0)
    assert axes.get_ylim()[1] > 900.0


def with_gaps_in_the_truth(result):
    result.truth[:20] = np.nan
    result.truth[90:120] = np.nan
    return result


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "case",
    [
        lambda make: make(frames=1, modes=("point",), fps=None),
        lambda make: make(with_truth=False, name="$\\oops{$ дорога 東京 \udcff" * 4),
        lambda make: with_gaps_in_the_truth(make(lost=range(40, 60))),
    ],
    ids=["one frame", "an awkward name", "gaps in the truth"],
)
def test_three_pictures_are_written_without_a_warning(make_result, tmp_path, case):
    write_plots(case(make_result), tmp_path)
    for name in "trajectory", "errors", "timing":
        picture = cv2.imread(str(tmp_path / f"{name}.png"))
        assert picture.shape[1] > 1000
        assert 0.005 < np.mean(picture < 200) < 0.5


def test_both_modes_keep_their_own_colour_where_they_coincide(make_result):
    result = make_result()
    page = trajectory_plot(replace(result, modes=dict.fromkeys(MODES, result.modes["sift"])))
    canvas = FigureCanvasAgg(page)
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())[-int(page.axes[0].bbox.y1) :, :, :3]
    orange, blue = (np.all(pixels == rgb(pen.colour), axis=2).sum() for pen in MODES.values())
    assert orange > 3000
    assert blue > 3000


def test_a_stop_is_marked_but_not_a_single_still_frame(make_result):
    result = make_result(modes=("sift",))
    states = tuple("still" if row == 20 or 50 <= row < 60 else "tracked" for row in range(200))
    result = replace(result, modes={"sift": replace(result.modes["sift"], states=states)})
    np.testing.assert_allclose(line(trajectory_plot(result), "Stop").get_xydata(), [(0.126, 100)], atol=0.01)
    assert "Stop" in words(error_plot(result))
    assert "Stop" not in words(error_plot(make_result()))
