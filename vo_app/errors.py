"""The error that stands for a mistake in what the user gave us, and checks that raise it."""

from collections.abc import Callable
from numbers import Integral, Real
from typing import Any, get_args

BAD_INPUT_STATUS = 2
"""The program's exit status after an InputError."""
_NUMBERS = (float, int, Real)
"""The types of real numbers. The plain types come first, because isinstance is several times as fast on them."""
WHOLE = (int, Integral)
"""The types of whole numbers. The plain type comes first, because isinstance is several times as fast on it."""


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
