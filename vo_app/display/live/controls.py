"""The window's keys, and the choices that the user has made with them."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from vo_app.display.live.messages import Request
from vo_app.display.palette import MODES

SPACE = 32
"""GLFW's code of the space bar. Its codes of letters and digits are their upper-case ASCII codes."""
ESCAPE = 256
"""GLFW's code of the escape key."""
RIGHT_ARROW = 262
"""GLFW's code of the right arrow key."""


class Binding(NamedTuple):
    """An action, the keys that trigger it, and its entry in the panel's line of keys."""

    codes: tuple[int, ...]
    """GLFW's codes of the keys."""
    key: str
    """The key's name on the panel."""
    meaning: str
    """What a press would do now, in a word or two."""
    act: Callable[[], None]


class Controls:
    """The state that the keys change: the pause, the view, and which modes are shown."""

    def __init__(self, modes: tuple[str, ...]) -> None:
        self._modes = modes
        self._hidden: set[str] = set()
        self._steps = 0
        self.paused = False
        self.following = True
        self.quitting = False

    @property
    def visible(self) -> list[str]:
        """The modes that the user has not hidden."""
        return [name for name in self._modes if name not in self._hidden]

    @property
    def leader(self) -> str:
        """The mode that the view follows, and whose inliers are drawn."""
        return (self.visible or self._modes)[0]

    def bindings(self) -> list[Binding]:
        """All key bindings, in the order in which the panel lists them."""
        return [
            Binding((SPACE,), "Space", "resume" if self.paused else "pause", self._pause),
            Binding((ord("N"), RIGHT_ARROW), "N", "step", self._step),
            Binding((ord("F"),), "F", "overview" if self.following else "follow", self._switch_view),
            *(self._mode_binding(str(digit), name) for digit, name in enumerate(self._modes, 1)),
            Binding((ord("Q"), ESCAPE), "Q", "close", self._quit),
        ]

    def request(self) -> Request:
        """The next request to the odometry. It uses up the presses of the step key."""
        request = Request(self.paused, self._steps)
        self._steps = 0
        return request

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
