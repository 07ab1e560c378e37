"""What is left when a worker or a scheduler goes away."""

import os
import subprocess
import sys
import time

import pytest

from vo_app.batches import cluster as cluster_module
from vo_app.batches.parallel import run_jobs
from vo_app.errors import InputError

DIE = "__import__('os')._exit(9)"


def results(jobs, processes=2, scheduler=None):
    return run_jobs(eval, jobs, processes, scheduler, lambda job, reason: reason)


def test_a_killed_worker_costs_its_own_job_only():
    found = list(results(["1", DIE, "3", DIE, DIE, "6"]))
    assert [value if isinstance(value, int) else "killed" in value for value in found] == [1, True, 3, True, True, 6]


def test_workers_are_stopped_without_os_kill_and_get_to_save(tmp_path, monkeypatch):
    plain = os.kill
    monkeypatch.setattr(os, "kill", lambda pid, number: plain(pid, 9))  # As on Windows.
    code = f"import time, os\ntry:\n os.mkdir(r'{tmp_path}/started')\n while True: time.sleep(0.01)\n"
    code += f"finally:\n os.mkdir(r'{tmp_path}/saved')"
    running = results(["1", f"exec({code!r})"])
    assert next(running) == 1
    while not (tmp_path / "started").exists():
        time.sleep(0.01)
    running.close()
    assert (tmp_path / "saved").exists()


@pytest.fixture
def distributed():
    return pytest.importorskip("distributed", reason="Dask is not installed (the extra `cluster`)")


def test_a_scheduler_without_workers_is_said_to_have_none(distributed, monkeypatch):
    monkeypatch.setattr(cluster_module, "PATIENCE_S", 1.0)
    with (
        distributed.LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None) as local,
        pytest.raises(InputError, match="has had no workers"),
    ):
        list(results(["1"], scheduler=local.scheduler_address))


SCHEDULER = """
import distributed, time
local = distributed.LocalCluster(n_workers=1, threads_per_worker=2, processes=False, protocol="tcp", host="127.0.0.1",
                                 dashboard_address=None)
print(local.scheduler_address, flush=True)
time.sleep(100)
"""


def test_a_lost_scheduler_costs_only_the_unfinished_jobs(distributed):
    with subprocess.Popen([sys.executable, "-c", SCHEDULER], stdout=subprocess.PIPE, text=True) as process:
        try:
            running = results(["1", "__import__('time').sleep(90)"], scheduler=process.stdout.readline().strip())
            assert next(running) == 1
        finally:
            process.kill()
    assert "was lost" in next(running)
