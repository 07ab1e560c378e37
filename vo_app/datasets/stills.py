"""Footage made of one image file per frame."""

import re
from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from pathlib import Path
from typing import NamedTuple

from vo_app.arrays import Array
from vo_app.datasets.recording import Frame
from vo_app.errors import InputError
from vo_app.formats.files import File, list_folder
from vo_app.formats.images import IMAGE_SUFFIXES, survey
from vo_app.formats.text import read_table
from vo_app.formats.times import read_times

ASSUMED_RATE_HZ = 10.0
"""For frames that come without times. It is KITTI's rate."""
_NAMES_IN_A_NOTE = 3


class Still(NamedTuple):
    number: int
    time_s: float
    file: File


class Stills:
    """The chosen ones of a recording's image files."""

    def __init__(self, stills: Sequence[Still], frames: slice, source: File) -> None:
        self.chosen = [stills[index] for index in choose(len(stills), frames, source)]
        # The survey sees the whole recording, so that a frame comes out the same in every slice.
        self._format = survey([still.file for still in stills])
        self.size = self._format.size
        self.count = len(self.chosen)

    def __iter__(self) -> Iterator[Frame]:
        for number, time_s, file in self.chosen:
            yield Frame(number, time_s, file.name, partial(self._format.read, file), partial(self._colour, file))

    def _colour(self, file: File) -> Array | None:
        return self._format.read_colour(file) if self._has_colour else None

    @cached_property
    def _has_colour(self) -> bool:
        """As the first frame has, so that grey frames are not decoded twice."""
        try:
            return self._format.read_colour(self.chosen[0].file) is not None
        except InputError:
            return True


def choose(count: int, frames: slice, source: File) -> range:
    """The positions that a slice picks from `count` frames: at least one."""
    if frames.step == 0 or not range(count)[frames]:
        text = ":".join("" if part is None else str(part) for part in (frames.start, frames.stop, frames.step))
        raise InputError(
            f"--frames {text.removesuffix(':')} selects none of the {count} frames of {source}. "
            f"Choose within 0:{count}."
        )
    return range(count)[frames]


def stem(file: File) -> str:
    return file.name.rpartition(".")[0]


def list_images(folder: File) -> list[File]:
    """A folder's image files in natural order: 2 before 10, in any letter case."""
    images = [entry for entry in list_folder(folder) if entry.name.lower().endswith(IMAGE_SUFFIXES)]
    return sorted(images, key=natural_key)


def natural_key(file: File) -> tuple[list[int | str], str]:
    parts = re.split(r"([0-9]+)", stem(file).casefold())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], file.name


def numbered_images(folder: File, notes: list[str]) -> dict[int, File]:
    """The images that are named by their frame number, as KITTI's are."""
    files: dict[int, File] = {}
    strays = []
    for file in list_images(folder):
        if stem(file).isdecimal() and int(stem(file)) not in files:
            files[int(stem(file))] = file
        else:
            strays.append(file)
    note_strays(strays, notes)
    if not files:
        raise InputError(f"{folder} holds no frames. They should be named 000000.png, 000001.png and so on.")
    if missing := max(files) - min(files) + 1 - len(files):
        notes.append(f"The frame numbers skip {missing}; each frame keeps the number in its name.")
    return files


def note_strays(strays: Sequence[File], notes: list[str]) -> None:
    if strays:
        names = ", ".join(file.name for file in strays[:_NAMES_IN_A_NOTE])
        more = f" and {len(strays) - _NAMES_IN_A_NOTE} more" if len(strays) > _NAMES_IN_A_NOTE else ""
        notes.append(f"Skipped {names}{more}: not named like the other frames, or a second file for one.")


def timed_stills(files: dict[int, File], times_file: File | None, notes: list[str]) -> list[Still]:
    """Give frames their times from a times.txt, or else at the assumed rate."""
    if times_file is None:
        notes.append(f"There is no times.txt or timestamps.txt; the frames are taken to be at {ASSUMED_RATE_HZ:g} Hz.")
    elif len(times_s := read_times(times_file)) <= max(files):
        notes.append(
            f"{times_file} has {len(times_s)} times, but the last frame is number {max(files)}; "
            f"the frames are taken to be at {ASSUMED_RATE_HZ:g} Hz."
        )
    else:
        return [Still(number, float(times_s[number]), file) for number, file in files.items()]
    return [Still(number, number / ASSUMED_RATE_HZ, file) for number, file in files.items()]


def indexed_stills(index: Path, folder: Path, stamps_per_second: float = 1.0) -> list[Still]:
    """The frames in a table of timestamps and file names, as TUM and EuRoC have it, in order of time."""
    table = read_table(index, "a timestamp and a file name")
    entries = []
    for row in table.headings + table.rows:  # A row with a damaged timestamp looks like a heading.
        ends = [column for column, cell in enumerate(row.cells) if cell.lower().endswith(IMAGE_SUFFIXES)]
        if ends and not row.is_comment:
            name = " ".join(row.cells[1 : ends[0] + 1]).replace("\\", "/")
            entries.append((row.number(0) / stamps_per_second, folder / name))
        elif row.line >= table.rows[0].line:
            raise row.error("expected a timestamp and an image's file name")
    return [Still(number, time_s, file) for number, (time_s, file) in enumerate(sorted(set(entries)))]
