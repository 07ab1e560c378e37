"""A whole run, for the benchmarks that want only its result."""

from pathlib import Path
from tempfile import TemporaryDirectory

from vo_app.evaluation.results import RunResult
from vo_app.pipeline.observer import Observer, Outcome
from vo_app.pipeline.run import run
from vo_app.pipeline.settings import Settings


class _Keeper(Observer):
    result: RunResult

    def saved(self, outcome: Outcome) -> None:
        self.result = outcome.result


def result_of(settings: Settings) -> RunResult:
    with TemporaryDirectory() as folder:
        run(settings, Path(folder), False, keeper := _Keeper())
    return keeper.result
