"""The program as a process: signals, limits and what it loads."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from tests.helpers import positions, run_cli
from vo_app.datasets.demo.route import drive

CHECKOUT = Path(__file__).parents[2]
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits")


def python(*words, **options):
    command = [sys.executable, *map(str, words)]
    return subprocess.Popen(command, cwd=CHECKOUT, text=True, stdout=subprocess.PIPE, stderr=subprocess.PIPE, **options)


def demo_under_way(out):
    restore = lambda: signal.signal(signal.SIGINT, signal.default_int_handler)  # noqa: E731 (CI may ignore it)
    process, rows = python("-m", "vo_app", "--demo", "--out", out, preexec_fn=restore), out / "point" / "steps.csv"
    while not (rows.exists() and rows.read_text().count("\n") > 10):
        assert process.poll() is None, process.communicate()
        time.sleep(0.02)
    return process


@posix_only
def test_ctrl_c_saves_the_frames_done_and_exits_130(tmp_path):
    process = demo_under_way(tmp_path)
    process.send_signal(signal.SIGINT)
    printed, warnings = process.communicate(timeout=120)
    metrics = json.loads((tmp_path / "metrics.json").read_text())
    assert process.returncode == 130 and "Traceback" not in warnings and "ATE" in printed
    assert not metrics["complete"] and 10 <= metrics["frames"] < 200
    assert metrics["frames"] == len(positions(tmp_path)) == len(positions(tmp_path, "point"))
    assert (tmp_path / "trajectory.png").exists() and (tmp_path / "report.html").exists()


@posix_only
def test_after_a_kill_eval_scores_the_rows_written(tmp_path, capsys):
    process = demo_under_way(tmp_path)
    process.kill()
    process.communicate()
    np.savetxt(tmp_path / "truth.txt", drive()[:, :3].reshape(-1, 12))
    assert run_cli("eval", tmp_path / "sift" / "poses_kitti.txt", tmp_path / "truth.txt", "--json") == 0
    assert json.loads(capsys.readouterr().out)["ate_m"] < 0.05


@posix_only
def test_when_files_can_grow_no_more_there_is_a_message_and_the_rows_are_whole(tmp_path):
    import resource

    limit = lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))  # noqa: E731
    process = python("-B", "-m", "vo_app", "--demo", "--out", tmp_path, preexec_fn=limit)
    _, warnings = process.communicate(timeout=300)
    assert process.returncode == 2 and "Cannot write to" in warnings and "Traceback" not in warnings
    assert (tmp_path / "sift" / "poses_kitti.txt").read_text().endswith("\n") and len(positions(tmp_path)) > 5


@pytest.mark.parametrize("command", ["--help", "pairs --help", "eval {truth} {truth}"])
def test_help_and_eval_do_not_load_the_compiler(kitti, command):
    process = python("-X", "importtime", "-m", "vo_app", *command.format(truth=kitti / "poses" / "00.txt").split())
    _, imports = process.communicate()
    assert process.returncode == 0 and "argparse" in imports and "numba" not in imports


KERNEL = """
from vo_app.geometry.pixel_matches import checked_matches
from vo_app.jit import on_first_compilation
with on_first_compilation(lambda: print("compiling")):
    print(checked_matches([[1] * 8], True).shape)
"""


def test_the_cache_spares_the_second_compilation_and_a_bad_one_costs_only_time(tmp_path):
    def printed(cache):
        return python("-c", KERNEL, env=os.environ | {"NUMBA_CACHE_DIR": str(cache)}).communicate()[0]

    assert [printed(tmp_path), printed(tmp_path)] == ["compiling\n(1, 8)\n", "(1, 8)\n"]
    (entry := next(tmp_path.rglob("*.nbc"))).write_bytes(b"damaged")
    assert printed(tmp_path) == printed(entry / "below a file") == "compiling\n(1, 8)\n"


def test_an_edit_to_any_file_that_a_kernel_reads_compiles_it_again_and_other_edits_do_not(tmp_path):
    shutil.copytree(CHECKOUT / "vo_app", tmp_path / "vo_app")
    (tmp_path / "vo_app/sizes.py").write_text("SIZES = (1, 2)")
    (tmp_path / "vo_app/between.py").write_text("from vo_app.sizes import (\n    SIZES,\n)")
    (tmp_path / "vo_app/reader.py").write_text(
        "from vo_app import between\nfrom vo_app.jit import kernel\n@kernel\ndef read(): return between.SIZES[1]"
    )
    program = KERNEL.replace("geometry.pixel_matches import checked_matches", "reader import read")
    program = program.replace("checked_matches([[1] * 8], True).shape", "read()")

    def printed():
        env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PYTHONPATH": str(tmp_path)}
        return python("-B", "-P", "-c", program, env=env).communicate()[0].split()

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


def test_kernels_run_and_are_cached_without_numbas_private_hooks(tmp_path):
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    printed = [python("-c", WITHOUT_HOOKS + KERNEL, env=env).communicate()[0] for _ in range(2)]
    assert printed == ["compiling\n(1, 8)\n", "(1, 8)\n"]
