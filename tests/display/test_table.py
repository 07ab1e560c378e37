"""A run's summary table and its caption."""

from dataclasses import replace

from vo_app.display.tables.run import summary
from vo_app.evaluation.metrics import Scores


def row(table, word):
    """The figures of the first row whose heading has this word."""
    return next(cells[1:] for cells in table.rows if word in cells[0])


def test_the_modes_stand_side_by_side_with_units(make_result):
    table = summary(make_result(lost=(5, 9)))
    assert table.title == "square (synthetic)"
    assert table.header == ("", "3SIFT (sift)", "Five-point (point)")
    assert row(table, "t_rel (%)") == ("0.25", "0.50")
    assert row(table, "Lost") == ("2", "2")


def test_means_leave_out_frames_on_which_the_estimator_did_not_run(make_result):
    assert row(summary(make_result(frames=2)), "iterations") == ("10.0", "20.0")
    assert row(summary(make_result(frames=1)), "time (ms)") == ("not available",) * 2


def test_a_tiny_figure_is_not_rounded_to_zero(make_result):
    assert float(row(summary(make_result()), "RPE (deg)")[0]) == 0.00002


def test_without_truth_no_error_is_available_and_the_caption_says_why(make_result):
    table = summary(make_result(with_truth=False, modes=("point",)))
    assert row(table, "Distance") == ("398.0",)
    assert row(table, "Duration") == ("19.9",)
    assert row(table, "speed") == ("20.00",)
    assert row(table, "tracked") == ("100.0",)
    assert "not available" not in str(table.rows)
    assert "need a ground truth" in table.caption
    assert "not comparable" not in table.caption


def test_a_short_run_says_why_it_has_no_drift(make_result):
    result = make_result(modes=("sift",))
    short = replace(result, modes={"sift": replace(result.modes["sift"], scores=Scores(ate_m=0.1))})
    assert "100 m" in summary(short).caption


def test_the_caption_gives_the_conditions_and_the_caveat_of_true_scale(make_result):
    caption = summary(make_result(alignment="se3")).caption
    for part in "200 frames", "52.5 frames/s", "SE(3)", "scale from ground truth", "not comparable":
        assert part in caption
