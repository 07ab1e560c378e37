"""The program as a process: signals, limits and what it loads."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from tests.helpers import positions, read_metrics, run_cli, write_kitti_poses
from vo_app.datasets.demo.route import drive

CHECKOUT = Path(__file__).parents[2]
"""The root folder of the repository."""
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits")


def python(*words, **options):
    """Start Python in the checkout, with its output and errors piped. `options` go to Popen."""
    command = [sys.executable, *map(str, words)]
    return subprocess.Popen(command, cwd=CHECKOUT, text=True, stdout=subprocess.PIPE, stderr=subprocess.PIPE, **options)


def output_of(*words, env):
    """Run Python to its end, with these variables added to the environment, and return its standard output."""
    printed, _ = python(*words, env=os.environ | env).communicate()
    return printed


def demo_under_way(out):
    """Start the demo, and return its process once it has written ten steps."""

    def restore_ctrl_c():  # CI may ignore the signal.
        signal.signal(signal.SIGINT, signal.default_int_handler)

    process = python("-m", "vo_app", "--demo", "--out", out, preexec_fn=restore_ctrl_c)
    rows = out / "point" / "steps.csv"
    while not (rows.exists() and rows.read_text().count("\n") > 10):
        assert process.poll() is None, process.communicate()
        time.sleep(0.02)
    return process


@posix_only
def test_ctrl_c_saves_the_frames_done_and_exits_130(tmp_path):
    process = demo_under_way(tmp_path)
    process.send_signal(signal.SIGINT)
    printed, warnings = process.communicate(timeout=120)
    metrics = read_metrics(tmp_path)
    assert process.returncode == 130
    assert "Traceback" not in warnings
    assert "ATE" in printed
    assert not metrics["complete"]
    assert 10 <= metrics["frames"] < 200
    assert len(positions(tmp_path)) == metrics["frames"]
    assert len(positions(tmp_path, "point")) == metrics["frames"]
    assert (tmp_path / "trajectory.png").exists()
    assert (tmp_path / "report.html").exists()


@posix_only
def test_after_a_kill_eval_scores_the_rows_written(tmp_path, capsys):
    process = demo_under_way(tmp_path)
    process.kill()
    process.communicate()
    write_kitti_poses(tmp_path / "truth.txt", drive())
    assert run_cli("eval", tmp_path / "sift" / "poses_kitti.txt", tmp_path / "truth.txt", "--json") == 0
    assert json.loads(capsys.readouterr().out)["ate_m"] < 0.05


@posix_only
def test_when_files_can_grow_no_more_there_is_a_message_and_the_rows_are_whole(tmp_path):
    import resource

    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))

    process = python("-B", "-m", "vo_app", "--demo", "--out", tmp_path, preexec_fn=limit_file_size)
    _, warnings = process.communicate(timeout=300)
    assert process.returncode == 2
    assert "Cannot write to" in warnings
    assert "Traceback" not in warnings
    assert (tmp_path / "sift" / "poses_kitti.txt").read_text().endswith("\n")
    assert len(positions(tmp_path)) > 5


@pytest.mark.parametrize("command", ["--help", "pairs --help", "eval {truth} {truth}"])
def test_help_and_eval_do_not_load_the_compiler(kitti, command):
    words = command.format(truth=kitti / "poses" / "00.txt").split()
    process = python("-X", "importtime", "-m", "vo_app", *words)
    _, imports = process.communicate()
    assert process.returncode == 0
    assert "argparse" in imports
    assert "numba" not in imports


KERNEL = """
from vo_app.geometry.pixel_matches import checked_matches
from vo_app.jit import on_first_compilation
with on_first_compilation(lambda: print("compiling")):
    print(checked_matches([[1] * 8], True).shape)
"""
"""A program that calls one small kernel, and says if that had to be compiled."""
READER_KERNEL = """
from vo_app.reader import read
from vo_app.jit import on_first_compilation
with on_first_compilation(lambda: print("compiling")):
    print(read())
"""
"""A program that calls a kernel which a test has added to the package, and says if that had to be compiled."""


def test_the_cache_spares_the_second_compilation_and_a_bad_one_costs_only_time(tmp_path):
    def printed(cache):
        return output_of("-c", KERNEL, env={"NUMBA_CACHE_DIR": str(cache)})

    assert printed(tmp_path) == "compiling\n(1, 8)\n"
    assert printed(tmp_path) == "(1, 8)\n"
    entry = next(tmp_path.rglob("*.nbc"))
    entry.write_bytes(b"damaged")
    assert printed(tmp_path) == "compiling\n(1, 8)\n"
    assert printed(entry / "below a file") == "compiling\n(1, 8)\n"


def test_an_edit_to_any_file_that_a_kernel_reads_compiles_it_again_and_other_edits_do_not(tmp_path):
    shutil.copytree(CHECKOUT / "vo_app", tmp_path / "vo_app")
    (tmp_path / "vo_app/sizes.py").write_text("SIZES = (1, 2)")
    (tmp_path / "vo_app/between.py").write_text("from vo_app.sizes import (\n    SIZES,\n)")
    (tmp_path / "vo_app/reader.py").write_text(
        "from vo_app import between\nfrom vo_app.jit import kernel\n@kernel\ndef read(): return between.SIZES[1]"
    )

    def printed():
        env = {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PYTHONPATH": str(tmp_path)}
        return output_of("-B", "-P", "-c", READER_KERNEL, env=env).split()

    assert printed() == ["compiling", "2"]
    (tmp_path / "vo_app/sizes.py").write_text("SIZES = (1, 30)")
    assert printed() == ["compiling", "30"]
    (tmp_path / "vo_app/solvers/essential.py").write_text("")
    assert printed() == ["30"]


WITHOUT_HOOKS = """
import sys
from numba.core import codegen, dispatcher
def hiding(self, name):
    if name in ("_cache", "_optimize_final_module") and "vo_app" in sys._getframe(1).f_globals["__name__"]:
        raise AttributeError(name)
    return object.__getattribute__(self, name)
codegen.CPUCodeLibrary.__getattribute__ = dispatcher.Dispatcher.__getattribute__ = hiding
"""
"""The start of a program in which two of numba's private attributes are hidden from vo_app."""


def test_kernels_run_and_are_cached_without_numbas_private_hooks(tmp_path):
    env = {"NUMBA_CACHE_DIR": str(tmp_path)}
    assert output_of("-c", WITHOUT_HOOKS + KERNEL, env=env) == "compiling\n(1, 8)\n"
    assert output_of("-c", WITHOUT_HOOKS + KERNEL, env=env) == "(1, 8)\n"
