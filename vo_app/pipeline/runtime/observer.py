"""How a run tells its caller what is going on."""

from pathlib import Path
from typing import NamedTuple

from vo_app.evaluation.results import RunResult
from vo_app.pipeline.runtime.playback import Latency


class Outcome(NamedTuple):
    """A run whose folder is written."""

    result: RunResult
    folder: Path
    latency: Latency | None
    """None unless it was played in real time."""


class Observer:
    """This one only keeps the notes, which go into the results. The terminal's subclass also prints."""

    lingers = False
    """Whether someone is there to close the live window after the run."""

    def __init__(self) -> None:
        self.notes: list[str] = []

    def note(self, text: str) -> None:
        """There is something that the user should know."""
        self.notes.append(text)

    def stage(self, title: str, total: int | None) -> None:
        """A stage of work begins, of so many steps if that is known."""

    def advance(self) -> None:
        """One step of the stage is done."""

    def saved(self, outcome: Outcome) -> None:
        """The folder is written; after Ctrl-C, for the frames done."""


class OutcomeKeeper(Observer):
    """For callers who want the result in hand."""

    outcome: Outcome | None = None

    def saved(self, outcome: Outcome) -> None:
        self.outcome = outcome
