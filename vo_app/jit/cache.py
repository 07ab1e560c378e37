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
"""numba's settings. Untyped, because it creates them at run time."""
_PACKAGE = Path(__file__).parents[1]
"""The folder of `vo_app`."""
_IMPORT = re.compile(r"^ *from vo_app((?:\.\w+)*) import (\([^)]*|.*)", re.MULTILINE)
"""Matches an import from our own package. The groups are the module's dotted path and the imported names."""


@cache
def _digest_and_imports(path: Path) -> tuple[bytes, list[Path]]:
    """A source file's digest, and the files of ours that it imports."""
    source = path.read_bytes()
    modules: list[Path] = []
    for module, names in _IMPORT.findall(source.decode()):
        module_path = _PACKAGE.joinpath(*module.split(".")[1:])
        if module:
            modules += [module_path, module_path / "__init__"]
        modules += [module_path / name for name in re.findall(r"\w+", names)]  # A name may be a submodule.
    files = (module.with_suffix(".py") for module in modules)
    return hashlib.sha256(source).digest(), [file for file in files if file.is_file()]


def _digest_with_dependencies(file: Path) -> str:
    """A hash of numba's version and bounds checking, of a file, and of all that it imports, directly or not."""
    digest = hashlib.sha256(f"{numba.__version__} {_CONFIG.BOUNDSCHECK}".encode())
    files = [file]
    for path in files:  # A breadth-first search: the list grows meanwhile.
        file_digest, imports = _digest_and_imports(path)
        digest.update(file_digest)
        for imported in imports:
            if imported not in files:
                files.append(imported)
    return digest.hexdigest()


@cache
def _cache_folder(file: Path) -> Path:
    """The folder for the kernels of a source file."""
    user_cache = os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME")
    root = _CONFIG.CACHE_DIR or user_cache or os.path.expanduser("~/.cache")  # noqa: PTH111 (never raises)
    return Path(root, "vo_app", f"{file.stem}-{_digest_with_dependencies(file)[:16]}")


@contextmanager
def _caching_in(folder: Path) -> Iterator[None]:
    """Point numba's cache at a folder inside the block, and restore the user's setting afterwards."""
    users_folder = _CONFIG.CACHE_DIR
    _CONFIG.CACHE_DIR = str(folder)
    try:
        yield
    finally:
        _CONFIG.CACHE_DIR = users_folder


def keep_on_disk(dispatcher: Any) -> None:
    """Turn on the disk cache of a numba dispatcher, if its folder can be written."""
    with suppress(OSError, RuntimeError):
        folder = _cache_folder(Path(dispatcher.py_func.__code__.co_filename))
        folder.mkdir(parents=True, exist_ok=True)
        if not os.access(folder, os.W_OK):  # numba would pick another folder, whose name has no hash.
            return
        with _caching_in(folder):
            dispatcher.enable_caching()
        with suppress(AttributeError):
            _tolerate_failures(dispatcher._cache)


def _tolerate_failures(disk_cache: Any) -> None:
    """Let a full disk or a damaged entry cost a compilation, not the run. The hooks are private to numba."""
    load = disk_cache.load_overload
    save = disk_cache.save_overload
    flush = disk_cache.flush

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

    disk_cache.load_overload = load_or_none
    disk_cache.save_overload = try_to_save
