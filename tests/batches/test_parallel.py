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
"""A job that ends its worker's process."""
SCHEDULER = """
import distributed, time
local = distributed.LocalCluster(n_workers=1, threads_per_worker=2, processes=False, protocol="tcp", host="127.0.0.1",
                                 dashboard_address=None)
print(local.scheduler_address, flush=True)
time.sleep(100)
"""
"""A program that runs a Dask cluster on loopback, and prints its address."""
SAVE_WHEN_STOPPED = """
import time, os
try:
    os.mkdir(r'{folder}/started')
    while True:
        time.sleep(0.01)
finally:
    os.mkdir(r'{folder}/saved')
"""
"""A program that runs until it is stopped, and marks its start and its end in `folder`."""


def results(jobs, processes=2, scheduler=None):
    """Evaluate Python expressions as jobs. A lost job gives the reason."""
    return run_jobs(eval, jobs, processes, scheduler, lambda job, reason: reason)


def test_a_killed_worker_costs_its_own_job_only():
    found = list(results(["1", DIE, "3", DIE, DIE, "6"]))
    assert len(found) == 6
    assert [found[k] for k in (0, 2, 5)] == [1, 3, 6]
    for k in (1, 3, 4):
        assert "killed" in found[k]


def test_workers_are_stopped_without_os_kill_and_get_to_save(tmp_path, monkeypatch):
    real_kill = os.kill
    monkeypatch.setattr(os, "kill", lambda pid, number: real_kill(pid, 9))  # As on Windows.
    code = SAVE_WHEN_STOPPED.format(folder=tmp_path)
    running = results(["1", f"exec({code!r})"])
    assert next(running) == 1
    while not (tmp_path / "started").exists():
        time.sleep(0.01)
    running.close()
    assert (tmp_path / "saved").exists()


@pytest.fixture
def distributed():
    """Dask's module of that name. The test is skipped without it."""
    return pytest.importorskip("distributed", reason="Dask is not installed (the extra `cluster`)")


def test_a_scheduler_without_workers_is_said_to_have_none(distributed, monkeypatch):
    monkeypatch.setattr(cluster_module, "PATIENCE_S", 1.0)
    with (
        distributed.LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None) as local,
        pytest.raises(InputError, match="has had no workers"),
    ):
        list(results(["1"], scheduler=local.scheduler_address))


def test_a_lost_scheduler_costs_only_the_unfinished_jobs(distributed):
    with subprocess.Popen([sys.executable, "-c", SCHEDULER], stdout=subprocess.PIPE, text=True) as process:
        try:
            address = process.stdout.readline().strip()
            running = results(["1", "__import__('time').sleep(90)"], scheduler=address)
            assert next(running) == 1
        finally:
            process.kill()
    assert "was lost" in next(running)
