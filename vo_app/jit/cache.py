"""Keeps compiled kernels on disk.

numba checks only the file that a function is written in, and so misses a changed callee, constant or tuple elsewhere.
A kernel's cache folder is therefore named after its file and all of ours that this imports, directly or not.
"""

import hashlib
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba

_CONFIG: Any = numba.config
_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(r"^ *from vo_app((?:\.\w+)*) import (\([^)]*|.*)", re.MULTILINE)


@cache
def _read(path: Path) -> tuple[bytes, list[Path]]:
    """A file's digest, and the files that it imports."""
    source, modules = path.read_bytes(), list[Path]()
    for module, names in _IMPORT.findall(source.decode()):
        place = _PACKAGE.joinpath(*module.split(".")[1:])
        modules += [place, place / "__init__"] if module else []
        modules += [place / name for name in re.findall(r"\w+", names)]
    files = (module.with_suffix(".py") for module in modules)
    return hashlib.sha256(source).digest(), [file for file in files if file.is_file()]


@cache
def _folder(file: Path) -> Path:
    files = [file]
    for path in files:
        files += [imported for imported in dict.fromkeys(_read(path)[1]) if imported not in files]
    digest = hashlib.sha256(f"{numba.__version__} {_CONFIG.BOUNDSCHECK}".encode())
    digest.update(b"".join(_read(path)[0] for path in files))
    user_cache = os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME")
    root = _CONFIG.CACHE_DIR or user_cache or os.path.expanduser("~/.cache")  # noqa: PTH111 (never raises)
    return Path(root, "vo_app", f"{file.stem}-{digest.hexdigest()[:16]}")


@contextmanager
def _caching_in(folder: Path) -> Iterator[None]:
    users_folder, _CONFIG.CACHE_DIR = _CONFIG.CACHE_DIR, str(folder)
    try:
        yield
    finally:
        _CONFIG.CACHE_DIR = users_folder


def keep_on_disk(dispatcher: Any) -> None:
    """If there is a place for it."""
    with suppress(OSError, RuntimeError):
        (folder := _folder(Path(dispatcher.py_func.__code__.co_filename))).mkdir(parents=True, exist_ok=True)
        if os.access(folder, os.W_OK):  # Else numba picks a folder that is not named as above.
            with _caching_in(folder):
                dispatcher.enable_caching()
            with suppress(AttributeError):
                _forgive(dispatcher._cache)


def _forgive(stored: Any) -> None:
    """Let a full disk or a damaged entry cost a compilation, not the run. The hooks are private to numba."""
    load, save, flush = stored.load_overload, stored.save_overload, stored.flush

    def load_or_none(*args: Any) -> Any:
        try:
            return load(*args)
        except Exception:  # Unpickling a damaged file can raise anything.
            with suppress(OSError):
                flush()
            return None

    def try_to_save(*args: Any) -> None:
        with suppress(OSError):
            save(*args)

    stored.load_overload, stored.save_overload = load_or_none, try_to_save
