"""How a run tells its caller what is going on."""

from pathlib import Path
from typing import NamedTuple

from vo_app.evaluation.results import RunResult
from vo_app.pipeline.playback import Latency


class Outcome(NamedTuple):
    result: RunResult
    folder: Path
    latency: Latency | None


class Observer:
    """This one only keeps the notes, which go into the results."""

    lingers = False
    """Whether someone is there to close the live window after the run."""

    def __init__(self) -> None:
        self.notes: list[str] = []

    def note(self, text: str) -> None:
        self.notes.append(text)

    def stage(self, title: str, total: int | None) -> None:
        """A stretch of work begins, of so many steps if that is known."""

    def advance(self) -> None:
        """One of its steps is done."""

    def saved(self, outcome: Outcome) -> None:
        """The folder is written; after Ctrl-C, for the frames done."""


class Keeper(Observer):
    outcome: Outcome | None = None

    def saved(self, outcome: Outcome) -> None:
        self.outcome = outcome
