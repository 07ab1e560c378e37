"""Picks the command, and turns what ends it into an exit status."""

import os
import sys
from importlib import import_module
from typing import NoReturn

from vo_app.errors import BAD_INPUT_STATUS, InputError
from vo_app.formats.reading.addresses import redacted

_INTERRUPTED_STATUS = 130
_COMMANDS = {"compare": "compare.flags", "eval": "evaluate", "pairs": "pairs.flags", "plot": "plot"}


def main(argv: list[str]) -> int:
    """Commands load on demand, so that `--help` and `eval` do not wait for numba."""
    module, arguments = (_COMMANDS[argv[0]], argv[1:]) if argv and argv[0] in _COMMANDS else ("track.flags", argv)
    try:
        return int(import_module(f"vo_app.cli.{module}").main(arguments))
    except InputError as error:
        print(f"Error: {redacted(str(error))}", file=sys.stderr)
        return BAD_INPUT_STATUS
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        return _INTERRUPTED_STATUS


def entry_point() -> NoReturn:
    sys.stdout.reconfigure(errors="replace")  # type: ignore[union-attr]
    status = main(sys.argv[1:])
    if status == _INTERRUPTED_STATUS:  # A thread may be deep in the compiler, and would hold up an orderly exit.
        sys.stdout.flush()
        os._exit(status)
    sys.exit(status)
