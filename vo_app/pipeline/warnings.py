"""Signs that a run's trajectory is less sound than it looks, as notes for the user."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from vo_app.arrays import Array
from vo_app.odometry.tracker import Tracked

_MANY_LOST, _MANY_WEAK, _MANY_CROWDED = 0.1, 0.05, 0.02
_SELDOM = 0.1
_MOSTLY = 0.6
"""Of the matches. What is left beside a companion so large may be too little."""
_CLEAR_STEP_M, _MANY_MISSED = 0.2, 5
"""So many still frames with true steps of this length are not a doubled frame or the truth's noise."""


class Warnings:
    def __init__(self) -> None:
        self._states, self._bases, self._missed_steps = Counter[str](), Counter[str | None](), 0
        self._first_restart: int | None = None
        self._truth: Array | None = None
        self._weak = self._crowded = 0

    def add(self, number: int, tracked: Tracked, truth: Array | None) -> None:
        step = tracked.step
        self._weak += tracked.weak
        self._crowded += tracked.companion_share > _MOSTLY
        self._states[step.state] += 1
        if step.scale_basis == "measured" and not self._bases["measured"]:  # Its unit reaches back to the start.
            self._bases["carried"] += self._bases.pop("restarted", 0)
            self._first_restart = None
        self._bases[step.scale_basis] += 1
        if step.scale_basis == "restarted" and self._first_restart is None:
            self._first_restart = number
        if step.state == "still" and truth is not None and self._truth is not None:
            self._missed_steps += bool(np.linalg.norm(truth[:3, 3] - self._truth[:3, 3]) > _CLEAR_STEP_M)
        self._truth = truth

    @property
    def hardly_measured(self) -> bool:
        return self._bases["measured"] < max(_SELDOM * self._states["tracked"], 1)

    def notes(self) -> Iterator[str]:
        if self._states["lost"] > _MANY_LOST * self._states.total():
            yield (
                f"{self._states['lost']} of {self._states.total()} frames were lost, so do not rely on this run. "
                "They may be blank, blurred, masked out or too far apart; --live shows what is tracked."
            )
        if self._weak > _MANY_WEAK * self._states.total():
            yield f"{self._weak} of {self._states.total()} poses rest on too little; see support in steps.csv."
        if self._crowded >= max(_MANY_MISSED, _MANY_CROWDED * self._states.total()):
            yield (
                f"In {self._crowded} frames most of the picture travels along with the camera, as a lorry ahead does, "
                "or wobbles with a rolling shutter. It was left out, but the poses there rest on little else "
                "and may be wrong."
            )
        if self._missed_steps >= _MANY_MISSED:
            yield (
                f"{self._missed_steps} frames look still although the truth moves. "
                "If part of the picture moves with the camera, hide it with --mask."
            )
        if self._bases["carried"]:
            yield (
                f"No length could be had for {self._bases['carried']} of {self._states['tracked']} steps, "
                "so the scale was carried over; see scale_basis in steps.csv."
            )
        if self._bases["restarted"]:
            yield (
                f"The scale is broken at {self._bases['restarted']} step(s), first at frame {self._first_restart}: "
                "nothing linked them to a known length, so theirs is a guess, and the unit after may differ from "
                "that before. See scale_basis in steps.csv."
            )
