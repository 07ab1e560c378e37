"""The window's keys, and the choices that the user has made with them."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from vo_app.display.live.messages import Request
from vo_app.display.palette import MODES

SPACE, ESCAPE, RIGHT_ARROW = 32, 256, 262
"""GLFW's codes. Those of letters and digits are their upper-case ASCII codes."""


class Binding(NamedTuple):
    codes: tuple[int, ...]
    key: str
    meaning: str
    act: Callable[[], None]


class Controls:
    def __init__(self, modes: tuple[str, ...]) -> None:
        self._modes = modes
        self._hidden: set[str] = set()
        self._steps = 0
        self.paused = False
        self.following = True
        self.quitting = False

    @property
    def visible(self) -> list[str]:
        return [name for name in self._modes if name not in self._hidden]

    @property
    def leader(self) -> str:
        """The mode that the view follows, and whose inliers are drawn."""
        return (self.visible or self._modes)[0]

    def bindings(self) -> list[Binding]:
        return [
            Binding((SPACE,), "Space", "resume" if self.paused else "pause", self._pause),
            Binding((ord("N"), RIGHT_ARROW), "N", "step", self._step),
            Binding((ord("F"),), "F", "overview" if self.following else "follow", self._switch_view),
            *(self._mode_binding(str(digit), name) for digit, name in enumerate(self._modes, 1)),
            Binding((ord("Q"), ESCAPE), "Q", "close", self._quit),
        ]

    def request(self) -> Request:
        steps, self._steps = self._steps, 0
        return Request(self.paused, steps)

    def _mode_binding(self, digit: str, name: str) -> Binding:
        meaning = f"{'show' if name in self._hidden else 'hide'} {MODES[name].label}"
        return Binding((ord(digit),), digit, meaning, partial(self._toggle, name))

    def _pause(self) -> None:
        self.paused = not self.paused

    def _step(self) -> None:
        self.paused = True
        self._steps += 1

    def _switch_view(self) -> None:
        self.following = not self.following

    def _toggle(self, name: str) -> None:
        self._hidden ^= {name}

    def _quit(self) -> None:
        self.quitting = True
