"""Picks the command, and turns what ends it into an exit status."""

import os
import sys
from importlib import import_module
from typing import NoReturn

from vo_app.errors import BAD_INPUT_STATUS, InputError
from vo_app.formats.reading.addresses import redacted

_INTERRUPTED_STATUS = 130
"""The exit status after Ctrl-C."""
_COMMANDS = {"compare": "compare.flags", "eval": "evaluate", "pairs": "pairs.flags", "plot": "plot"}
"""For each named command, the module under `vo_app.cli` that holds its `main`."""
_DEFAULT_MODULE = "track.flags"
"""The module under `vo_app.cli` whose `main` runs when no command is named."""


def main(argv: list[str]) -> int:
    """Run the command that the arguments name, and return its exit status.

    Commands load on demand, so that `--help` and `eval` do not wait for numba.
    """
    if argv and argv[0] in _COMMANDS:
        module = _COMMANDS[argv[0]]
        arguments = argv[1:]
    else:
        module = _DEFAULT_MODULE
        arguments = argv
    try:
        command = import_module(f"vo_app.cli.{module}")
        return int(command.main(arguments))
    except InputError as error:
        print(f"Error: {redacted(str(error))}", file=sys.stderr)
        return BAD_INPUT_STATUS
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        return _INTERRUPTED_STATUS


def entry_point() -> NoReturn:
    """Run the program on the process's own arguments, and exit."""
    sys.stdout.reconfigure(errors="replace")  # type: ignore[union-attr]
    status = main(sys.argv[1:])
    if status == _INTERRUPTED_STATUS:  # A thread may be deep in the compiler, and would hold up an orderly exit.
        sys.stdout.flush()
        os._exit(status)
    sys.exit(status)
