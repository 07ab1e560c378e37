"""The bytes of a file on disk or inside a zip archive, with the system's errors turned into ours."""

import threading
import zipfile
import zlib
from pathlib import Path

from vo_app.errors import InputError

File = Path | zipfile.Path
"""A file or folder, on disk or in an archive."""

MEGABYTE = 1_000_000

_ARCHIVE_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError)
_archive_lock = threading.Lock()  # The members of an archive share one file position.


def read_bytes(path: File, limit_bytes: int) -> bytes:
    """The whole file. One over the limit is refused before it is read."""
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name a file in it.")
        _check_size(path, _stated_size(path), limit_bytes)
        if isinstance(path, zipfile.Path):
            with _archive_lock:
                return path.read_bytes()
        if path.is_file():
            return path.read_bytes()
        with path.open("rb") as pipe:  # It states no size.
            data = pipe.read(limit_bytes + 1)
        _check_size(path, len(data), limit_bytes)
        return data
    except (FileNotFoundError, KeyError):
        raise InputError(f"{path} does not exist. Check the path.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror or error}.") from None
    except _ARCHIVE_ERRORS as error:
        raise InputError(f"{path} cannot be unpacked ({error}). Download the archive again.") from None


def list_folder(folder: File) -> list[File]:
    """A folder's entries in no particular order, without hidden ones such as macOS's `._1.png`."""
    try:
        return [entry for entry in folder.iterdir() if not entry.name.startswith(".")]
    except OSError as error:
        raise InputError(f"{folder} cannot be listed: {error.strerror or error}.") from None


def open_archive(path: Path) -> zipfile.Path:
    """The top folder of a zip archive, to be read in place."""
    try:
        return zipfile.Path(path)
    except (OSError, *_ARCHIVE_ERRORS) as error:
        raise InputError(
            f"{path} cannot be opened as a zip archive ({error}). If its download broke off, fetch it again."
        ) from None


def _stated_size(path: File) -> int:
    return path.stat().st_size if isinstance(path, Path) else path.root.getinfo(path.at).file_size


def _check_size(path: File, size_bytes: int, limit_bytes: int) -> None:
    if size_bytes > limit_bytes:
        raise InputError(
            f"{path} is over the limit of {limit_bytes // MEGABYTE} MB for this kind of file. "
            "Check that it is the file you meant."
        )
