"""Signs that a run's trajectory is less sound than it looks, as notes for the user."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from vo_app.arrays import Array
from vo_app.tracking.step import TrackingResult

_MANY_LOST = 0.1
"""A larger share of lost frames gets a note."""
_MANY_WEAK = 0.05
"""A larger share of weak poses gets a note."""
_CROWDED_SHARE = 0.6
"""A frame is crowded if more than this share of its matches moves with the camera. The rest may be too little."""
_MANY_CROWDED = 0.02
"""A larger share of crowded frames gets a note."""
_CLEAR_STEP_M = 0.2
"""A frame that is called still although its truth has moved this far is a missed step."""
_LEAST_FRAMES = 5
"""Fewer crowded frames or missed steps may be a doubled frame, or the truth's noise."""


class Doubts:
    """Counts the signs, in one mode."""

    def __init__(self) -> None:
        self._states: Counter[str] = Counter()
        self._scale_bases: Counter[str | None] = Counter()
        self._weak = 0
        self._crowded = 0
        self._missed_steps = 0
        self._first_restart: int | None = None
        self._last_truth: Array | None = None

    def add(self, number: int, result: TrackingResult, truth: Array | None) -> None:
        """Count the next frame, whose 4x4 true pose may be known."""
        step = result.step
        self._states[step.state] += 1
        self._weak += result.weak
        self._crowded += result.co_moving_share > _CROWDED_SHARE
        self._count_scale_basis(number, step.scale_basis)
        if step.state == "still" and truth is not None and self._last_truth is not None:
            self._missed_steps += bool(np.linalg.norm(truth[:3, 3] - self._last_truth[:3, 3]) > _CLEAR_STEP_M)
        self._last_truth = truth

    def notes(self) -> Iterator[str]:
        """One for each kind of sign that is frequent enough."""
        frames = self._states.total()
        if self._states["lost"] > _MANY_LOST * frames:
            yield (
                f"{self._states['lost']} of {frames} frames were lost, so do not rely on this run. "
                "They may be blank, blurred, masked out or too far apart; --live shows what is tracked."
            )
        if self._weak > _MANY_WEAK * frames:
            yield f"{self._weak} of {frames} poses rest on too little; see support in steps.csv."
        if self._crowded >= max(_LEAST_FRAMES, _MANY_CROWDED * frames):
            yield (
                f"In {self._crowded} frames most of the picture travels along with the camera, as a lorry ahead does, "
                "or wobbles with a rolling shutter. It was left out, but the poses there rest on little else "
                "and may be wrong."
            )
        if self._missed_steps >= _LEAST_FRAMES:
            yield (
                f"{self._missed_steps} frames look still although the truth moves. "
                "If part of the picture moves with the camera, hide it with --mask."
            )
        if self._scale_bases["carried"]:
            yield (
                f"No length could be had for {self._scale_bases['carried']} of {self._states['tracked']} steps, "
                "so the scale was carried over; see scale_basis in steps.csv."
            )
        restarts = self._scale_bases["restarted"]
        if restarts:
            yield (
                f"The scale is broken at {restarts} step(s), first at frame {self._first_restart}: "
                "nothing linked them to a known length, so theirs is a guess, and the unit after may differ from "
                "that before. See scale_basis in steps.csv."
            )

    def _count_scale_basis(self, number: int, basis: str | None) -> None:
        if (
            basis == "measured" and not self._scale_bases["measured"]
        ):  # The first measurement reaches back to the start.
            self._scale_bases["carried"] += self._scale_bases.pop("restarted", 0)
            self._first_restart = None
        self._scale_bases[basis] += 1
        if basis == "restarted" and self._first_restart is None:
            self._first_restart = number
