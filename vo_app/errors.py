"""The error that stands for a mistake in what the user gave us, and checks that raise it."""

from collections.abc import Callable
from numbers import Integral, Real
from typing import Any, get_args

BAD_INPUT_STATUS = 2
"""The exit status that it leads to."""
_NUMBERS = float, int, Real
WHOLE = int, Integral
"""For isinstance, which is several times as fast on the plain types."""


class InputError(ValueError):
    """Bad input. The message names the file, the line where there is one, and the cure."""


def require(name: str, value: Any, expected: str, holds: Callable[[Any], bool]) -> None:
    """Refuse a value that is not a number, or for which `holds` is false."""
    if not (isinstance(value, _NUMBERS) and holds(value)):
        raise InputError(f"{name} must be {expected}; got {value!r}")


def require_choice(name: str, value: Any, literal: Any) -> None:
    """Refuse a value that the Literal type does not list."""
    if not isinstance(value, str) or value not in literal.__args__:
        raise InputError(f"{name} must be one of {', '.join(get_args(literal))}; got {value!r}")
