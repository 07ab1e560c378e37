"""The error that stands for a mistake in what the user gave us."""


class InputError(ValueError):
    """Bad input. The message names the file, the line where there is one, and the cure."""
