"""Footage made of one image file per frame."""

import re
from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from pathlib import Path
from typing import NamedTuple

from vo_app.arrays import Array
from vo_app.datasets.recording import Frame
from vo_app.errors import InputError
from vo_app.formats.images import IMAGE_SUFFIXES, survey
from vo_app.formats.reading.files import File, list_folder
from vo_app.formats.reading.text import Row, read_table
from vo_app.formats.reading.times import read_times

ASSUMED_RATE_HZ = 10.0
"""The frame rate of images that come without times. It is KITTI's rate."""
_NAMES_IN_A_NOTE = 3
"""The most skipped files that a note names."""


class Still(NamedTuple):
    """An image file, with its frame number and time."""

    number: int
    time_s: float
    file: File


class Stills:
    """The `Footage` of those image files that `frames` chooses. `source` is for messages."""

    def __init__(self, stills: Sequence[Still], frames: slice, source: File) -> None:
        self.chosen = [stills[index] for index in choose(len(stills), frames, source)]
        # The survey sees the whole recording, so that a frame comes out the same in every slice.
        self._format = survey([still.file for still in stills])
        self.size = self._format.size
        self.count = len(self.chosen)

    def __iter__(self) -> Iterator[Frame]:
        for number, time_s, file in self.chosen:
            yield Frame(number, time_s, file.name, partial(self._format.read, file), partial(self._read_colour, file))

    def _read_colour(self, file: File) -> Array | None:
        return self._format.read_colour(file) if self._has_colour else None

    @cached_property
    def _has_colour(self) -> bool:
        """Whether the first frame has colour. It speaks for all, so that grey frames are not decoded twice."""
        try:
            return self._format.read_colour(self.chosen[0].file) is not None
        except InputError:
            return True


def choose(count: int, frames: slice, source: File) -> range:
    """Return the positions that a slice picks from `count` frames. A slice that picks none is refused."""
    if frames.step == 0 or not range(count)[frames]:
        parts = ["" if part is None else str(part) for part in (frames.start, frames.stop, frames.step)]
        written = ":".join(parts).removesuffix(":")
        raise InputError(f"--frames {written} selects none of the {count} frames of {source}. Choose within 0:{count}.")
    return range(count)[frames]


def stem(file: File) -> str:
    """Return a file's name up to its last dot."""
    return file.name.rpartition(".")[0]


def list_images(folder: File) -> list[File]:
    """List a folder's image files in natural order."""
    images = [entry for entry in list_folder(folder) if entry.name.lower().endswith(IMAGE_SUFFIXES)]
    return sorted(images, key=natural_key)


def natural_key(file: File) -> tuple[list[int | str], str]:
    """Return the key that sorts names in natural order: 2 before 10, in any letter case."""
    parts = re.split(r"([0-9]+)", stem(file).casefold())  # Every second part is a number.
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], file.name


def numbered_images(folder: File, notes: list[str]) -> dict[int, File]:
    """Return the images that are named by their frame number, as KITTI's are. Others are noted and skipped."""
    files: dict[int, File] = {}
    strays = []
    for file in list_images(folder):
        name = stem(file)
        if name.isdecimal() and int(name) not in files:
            files[int(name)] = file
        else:
            strays.append(file)
    note_strays(strays, notes)
    if not files:
        raise InputError(f"{folder} holds no frames. They should be named 000000.png, 000001.png and so on.")
    missing = max(files) - min(files) + 1 - len(files)
    if missing:
        notes.append(f"The frame numbers skip {missing}; each frame keeps the number in its name.")
    return files


def note_strays(strays: Sequence[File], notes: list[str]) -> None:
    """Add a note that names the images that are skipped, if there are any."""
    if not strays:
        return
    names = ", ".join(file.name for file in strays[:_NAMES_IN_A_NOTE])
    if len(strays) > _NAMES_IN_A_NOTE:
        names += f" and {len(strays) - _NAMES_IN_A_NOTE} more"
    notes.append(f"Skipped {names}: not named like the other frames, or a second file for one.")


def timed_stills(files: dict[int, File], times_file: File | None, notes: list[str]) -> list[Still]:
    """Give numbered frames their times from a times.txt, or else at the assumed rate."""
    if times_file is None:
        notes.append(f"There is no times.txt or timestamps.txt; the frames are taken to be at {ASSUMED_RATE_HZ:g} Hz.")
        return _at_assumed_rate(files)
    times_s = read_times(times_file)
    if len(times_s) <= max(files):
        notes.append(
            f"{times_file} has {len(times_s)} times, but the last frame is number {max(files)}; "
            f"the frames are taken to be at {ASSUMED_RATE_HZ:g} Hz."
        )
        return _at_assumed_rate(files)
    return [Still(number, float(times_s[number]), file) for number, file in files.items()]


def _at_assumed_rate(files: dict[int, File]) -> list[Still]:
    return [Still(number, number / ASSUMED_RATE_HZ, file) for number, file in files.items()]


def indexed_stills(index: Path, folder: Path, stamps_per_second: float = 1.0) -> list[Still]:
    """Read a table of timestamps and names of files in `folder`, as TUM and EuRoC have it, in order of time."""
    table = read_table(index, "a timestamp and a file name")
    entries = set()
    for row in table.headings + table.rows:  # A row with a damaged timestamp looks like a heading.
        name = _image_name(row)
        if name is not None and not row.is_comment:
            time_s = row.number(0) / stamps_per_second
            entries.add((time_s, folder / name))
        elif row.line >= table.rows[0].line:
            raise row.error("expected a timestamp and an image's file name")
    return [Still(number, time_s, file) for number, (time_s, file) in enumerate(sorted(entries))]


def _image_name(row: Row) -> str | None:
    """Return the file name that follows a row's first cell and ends in an image's suffix. It may hold spaces."""
    for column, cell in enumerate(row.cells):
        if cell.lower().endswith(IMAGE_SUFFIXES):
            return " ".join(row.cells[1 : column + 1]).replace("\\", "/")
    return None
