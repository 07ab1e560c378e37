"""Whole runs, for the benchmarks that want only their result or their cost."""

import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from vo_app.evaluation.results import RunResult
from vo_app.pipeline.run import run
from vo_app.pipeline.runtime.observer import OutcomeKeeper
from vo_app.pipeline.settings.schema import Settings


def result_of(settings: Settings) -> RunResult:
    """Do a run in this process and return its result. Its files are thrown away."""
    keeper = OutcomeKeeper()
    with TemporaryDirectory() as folder:
        run(settings, Path(folder), False, keeper)
    assert keeper.outcome is not None
    return keeper.outcome.result


class Usage(NamedTuple):
    """Whether a process failed, and what it cost."""

    failed: bool
    seconds: float
    """The processor time, summed over all threads."""
    peak_mb: float
    """The peak resident memory, in megabytes."""


def measured(module: str, *flags: object, cwd: Path | None = None) -> Usage:
    """Run a module quietly in a process of its own, started in the folder `cwd`. POSIX only."""
    command = [sys.executable, "-m", module, *map(str, flags)]
    process = subprocess.Popen(command, cwd=cwd, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    bytes_per_unit = 1 if sys.platform == "darwin" else 1024
    peak_mb = usage.ru_maxrss * bytes_per_unit / 1e6
    return Usage(failed=status != 0, seconds=usage.ru_utime + usage.ru_stime, peak_mb=peak_mb)
