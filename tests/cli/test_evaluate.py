"""The command `eval`."""

import json
import subprocess
import sys

import pytest

from vo_app.cli.evaluate import main
from vo_app.errors import InputError


def write(path, lines):
    """Write a text file, with any folders that it needs, and return its path."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("".join(f"{line}\n" for line in lines))
    return path


def kitti(path, distances):
    """Write a KITTI pose file of a camera at these distances along z."""
    return write(path, [f"1 0 0 0 0 1 0 0 0 0 1 {z}" for z in distances])


def tum(path, times):
    """Write a TUM pose file of a camera that moves along z at one metre a second."""
    return write(path, [f"{time} 0 0 {time} 0 0 0 1" for time in times])


@pytest.fixture
def evaluate(capsys):
    """A function that runs `eval`, and returns its output (parsed, with --json) and its standard error."""

    def run(*arguments):
        assert main([str(argument) for argument in arguments]) == 0
        out, err = capsys.readouterr()
        if "--json" in arguments:
            return json.loads(out), err
        return out, err

    return run


@pytest.mark.parametrize(
    ("name", "sequence", "drift_and_ate", "rpe"),
    [
        ("kitti09_indexed", "09", (2.884, 0.249, 8.387), (0.343, 0.063)),
        ("kitti10_indexed", "10", (3.298, 0.305, 6.630), (0.047, 0.066)),
        ("kitti09_plain", "09", (2.528, 0.288, 10.729), (0.054, 0.037)),
    ],
)
def test_the_published_kitti_scores_are_reproduced(evaluate, real_data, name, sequence, drift_and_ate, rpe):
    estimate = real_data / f"trajectories/{name}.txt"
    truth = real_data / f"kitti/poses/{sequence}.txt"
    scores, _ = evaluate(estimate, truth, "--align", "sim3", "--json")
    *figures, rpe_deg = scores.values()
    assert figures == pytest.approx([*drift_and_ate, rpe[0]], abs=5e-4)
    # The published angle is arccos(trace) of seven-digit rotations, which blurs its last digit.
    assert rpe_deg == pytest.approx(rpe[1], abs=1e-3)


def test_evos_ate_on_a_tum_sequence_is_reproduced(evaluate, real_data):
    estimate = real_data / "trajectories/freiburg1_xyz-ORB_kf_mono.txt"
    truth = real_data / "trajectories/freiburg1_xyz-groundtruth.txt"
    scores, _ = evaluate(estimate, truth, "--align", "sim3", "--json")
    assert scores["ate_m"] == pytest.approx(0.009755, abs=5e-7)


def test_a_short_run_has_no_drift_figures_rather_than_zeros(evaluate, tmp_path):
    estimate = kitti(tmp_path / "a.txt", [0, 2])
    truth = kitti(tmp_path / "b.txt", [0, 1])
    out, _ = evaluate(estimate, truth)
    assert out.count("not available") == 2
    assert "0.707107 m" in out
    assert "Alignment  none" in out
    scores, _ = evaluate(estimate, truth, "--json")
    assert scores == {
        "t_rel_percent": None,
        "r_rel_deg_per_100m": None,
        "ate_m": pytest.approx(0.5**0.5),
        "rpe_m": 1,
        "rpe_deg": 0,
    }


@pytest.mark.parametrize("step_rows", [4, 5, 6], ids=["killed before a step", "whole", "killed before a pose"])
def test_a_sliced_run_is_paired_through_its_steps_file(evaluate, tmp_path, step_rows):
    truth = kitti(tmp_path / "truth.txt", [frame**2 for frame in range(50)])
    estimate = kitti(tmp_path / "run/sift/poses_kitti.txt", [frame**2 - 900 for frame in range(30, 40, 2)])
    rows = [f"{30 + 2 * i},tracked,,truth" for i in range(step_rows)]
    write(tmp_path / "run/sift/steps.csv", ["frame,state,error,scale", *rows])
    out, _ = evaluate(estimate, truth)
    assert f"{min(step_rows, 5)}, paired by frame number, from steps.csv" in out
    assert "ATE        0.000000 m" in out
    assert "not comparable with a monocular system's" in out


def test_a_run_without_a_unit_is_scaled_unless_told_otherwise(evaluate, tmp_path):
    estimate = kitti(tmp_path / "run/sift/poses_kitti.txt", [0, 3])
    truth = kitti(tmp_path / "truth.txt", [0, 1])
    write(tmp_path / "run/sift/steps.csv", ["frame,state,scale", "0,still,relative", "1,tracked,relative"])
    scaled, _ = evaluate(estimate, truth, "--json")
    assert scaled["rpe_m"] == pytest.approx(0)
    unscaled, _ = evaluate(estimate, truth, "--align", "none", "--json")
    assert unscaled["rpe_m"] == pytest.approx(2)


def test_timed_files_are_interpolated_and_poses_without_truth_are_counted(evaluate, tmp_path):
    estimate = tum(tmp_path / "a.txt", [0.2, 1.7, 9])
    truth = tum(tmp_path / "b.txt", [0, 1, 2])
    scores, err = evaluate(estimate, truth, "--json")
    assert scores["ate_m"] == pytest.approx(0)
    assert "1 of the estimate's 3 poses have no truth" in err


def test_files_that_cannot_be_paired_are_refused_with_what_they_cover(tmp_path):
    estimate = str(tum(tmp_path / "a.txt", [0, 1]))
    with pytest.raises(InputError, match=r"0.00 to 1.00 s.*50.00 to 51.00 s"):
        main([estimate, str(tum(tmp_path / "b.txt", [50, 51]))])
    with pytest.raises(InputError, match="only one has timestamps"):
        main([estimate, str(kitti(tmp_path / "c.txt", [0, 1, 2]))])


def test_eval_loads_no_heavy_library():
    code = "import sys, vo_app.cli.evaluate; print(*{'numba', 'scipy', 'cv2'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""
