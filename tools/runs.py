"""A whole run, for the benchmarks that want only its result."""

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
    with TemporaryDirectory() as folder:
        run(settings, Path(folder), False, keeper := OutcomeKeeper())
    assert keeper.outcome is not None
    return keeper.outcome.result


class Usage(NamedTuple):
    failed: bool
    seconds: float
    """Of the processor, on all threads."""
    peak_mb: float


def measured(module: str, *flags: object, cwd: Path | None = None) -> Usage:
    """Run a module quietly in a process of its own, started in the folder `cwd`. POSIX only."""
    command = [sys.executable, "-m", module, *map(str, flags)]
    process = subprocess.Popen(command, cwd=cwd, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    peak_mb = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
    return Usage(status != 0, usage.ru_utime + usage.ru_stime, peak_mb)
