"""The bytes of a file on disk or inside a zip archive, with the system's errors turned into InputError."""

import os
import threading
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from vo_app.errors import InputError

File = Path | zipfile.Path
"""A file or folder, on disk or in an archive."""

MEGABYTE = 1_000_000
"""The bytes in a megabyte."""
_ARCHIVE_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError)
"""What `zipfile` raises for an archive that it cannot read."""
_archive_lock = threading.Lock()
"""Held while a member is read, since the members of an archive share one file position."""


@contextmanager
def reading(path: File) -> Iterator[None]:
    """Turn the system's errors in reading `path`, or what is in it, into InputError."""
    try:
        yield
    except FileNotFoundError as error:
        raise InputError(f"{error.filename or path} does not exist. Check the path.") from None
    except OSError as error:
        raise InputError(f"{error.filename or path} cannot be read: {error.strerror or error}.") from None


def read_bytes(path: File, limit_bytes: int) -> bytes:
    """Read a whole file. One over the limit is refused before it is read."""
    with reading(path):
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name a file in it.")
        if isinstance(path, zipfile.Path):
            return _unpack(path, limit_bytes)
        _check_size(path, path.stat().st_size, limit_bytes)
        if path.is_file():
            return path.read_bytes()
        with path.open("rb") as pipe:  # A pipe states no size.
            data = pipe.read(limit_bytes + 1)
        _check_size(path, len(data), limit_bytes)
        return data


def absolute(path: Path) -> Path:
    """Return the absolute path, without `~` and `..`.

    Links are not followed: a linked folder belongs with what is beside the link.
    """
    return Path(os.path.abspath(os.path.expanduser(path)))  # noqa: PTH100, PTH111 (a name may start with ~)


def list_folder(folder: File) -> list[File]:
    """List a folder's entries in no particular order, without hidden ones such as macOS's `._1.png`."""
    with reading(folder):
        return [entry for entry in folder.iterdir() if not entry.name.startswith(".")]


def open_archive(path: Path) -> zipfile.Path:
    """Return the top folder of a zip archive, to be read in place."""
    try:
        return zipfile.Path(path)
    except (OSError, *_ARCHIVE_ERRORS) as error:
        raise InputError(
            f"{path} cannot be opened as a zip archive ({error}). If its download broke off, fetch it again."
        ) from None


def _unpack(member: zipfile.Path, limit_bytes: int) -> bytes:
    _check_size(member, member.root.getinfo(member.at).file_size, limit_bytes)
    try:
        with _archive_lock:
            return member.read_bytes()
    except _ARCHIVE_ERRORS as error:
        raise InputError(f"{member} cannot be unpacked ({error}). Download the archive again.") from None


def _check_size(path: File, size_bytes: int, limit_bytes: int) -> None:
    if size_bytes > limit_bytes:
        raise InputError(
            f"{path} is over the limit of {limit_bytes // MEGABYTE} MB for this kind of file. "
            "Check that it is the file you meant."
        )
