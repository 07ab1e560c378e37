"""Writing to a folder of results without losing anything."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryFile
from typing import BinaryIO

from vo_app.errors import InputError


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn the system's errors within the block into one that names the path and the cure."""
    try:
        yield
    except OSError as error:
        cure = "Choose another folder with --out, or see to this one's space and permissions."
        raise InputError(f"Cannot write to {path}: {error.strerror or error}. {cure}") from error


def new_folder_name(name: str) -> Path:
    """results/<name>-<time>, numbered if two runs start within a second."""
    stem = f"results/{name}-{datetime.now():%Y%m%d-%H%M%S}"
    path = Path(stem)
    number = 1
    while path.exists():
        number += 1
        path = Path(f"{stem}-{number}")
    return path


def check_free(path: Path, files: Iterable[str], overwrite: bool) -> None:
    """Refuse, without touching anything, a folder that holds an earlier run's `files` or cannot be written."""
    with writing(path):
        if not overwrite and any((path / name).exists() for name in files):
            raise InputError(f"{path} holds an earlier run. Choose another --out, or add --overwrite to replace it.")
        nearest_existing = next(folder for folder in (path, *path.absolute().parents) if folder.exists())
        TemporaryFile(dir=nearest_existing).close()


def clear(path: Path, files: Iterable[str]) -> None:
    """Make the folder, free of an earlier run's `files`. Whatever else it holds stays."""
    with writing(path):
        path.mkdir(parents=True, exist_ok=True)
        for name in files:
            (path / name).unlink(missing_ok=True)


def write_whole(path: Path, text: str) -> None:
    """Write a file so that it appears complete or not at all."""
    partial = path.with_name(path.name + ".partial")
    with writing(path):
        try:
            partial.write_text(text, encoding="utf-8", errors="backslashreplace", newline="\n")
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)


def append_line(file: BinaryIO, line: str) -> None:
    """Add a line to an unbuffered file, whole or not at all."""
    data = (line + "\n").encode()
    written = file.write(data)
    if written < len(data):  # The disk is full; writing the rest raises the reason.
        try:
            file.write(data[written:])
        except OSError:
            file.truncate(file.tell() - written)
            raise
