"""A plain folder of images."""

import re
from collections import Counter
from pathlib import Path

import numpy as np

from vo_app.datasets.recording import Recording
from vo_app.datasets.stills import Still, Stills, list_images, note_strays, stem, timed_stills
from vo_app.formats.files import File
from vo_app.formats.times import to_seconds

_TIMESTAMP = re.compile(r"1\d{9}(\.\d+|\d{3}|\d{6}|\d{9})")
"""Since 1970: in seconds with a fraction, or in milli-, micro- or nanoseconds."""
_CLEAR_MAJORITY = 0.75


def open_folder(folder: Path, frames: slice, rate_hz: float | None = None) -> Recording:
    notes: list[str] = []
    files = _without_strays(list_images(folder), notes)
    if rate_hz:
        stills = [Still(number, number / rate_hz, file) for number, file in _number(files).items()]
    elif all(_TIMESTAMP.fullmatch(stem(file)) for file in files):
        files.sort(key=lambda file: float(stem(file)))
        times_s = to_seconds(np.array([float(stem(file)) for file in files])).tolist()
        stills = [Still(number, times_s[number], file) for number, file in enumerate(files)]
        notes.append("The frames' times are taken from their names.")
    else:
        times_file = folder / "times.txt"
        stills = timed_stills(_number(files), times_file if times_file.is_file() else None, notes)
    return Recording(folder.name, Stills(stills, frames, folder), notes=tuple(notes))


def _without_strays(files: list[File], notes: list[str]) -> list[File]:
    """Where most names differ only in their digits, the others are no frames: a mask, say, or a preview."""
    patterns = [re.sub(r"\d+", "0", stem(file).casefold()) for file in files]
    usual, count = Counter(patterns).most_common(1)[0]
    if count < _CLEAR_MAJORITY * len(files):
        return files
    note_strays([file for file, pattern in zip(files, patterns, strict=True) if pattern != usual], notes)
    return [file for file, pattern in zip(files, patterns, strict=True) if pattern == usual]


def _number(files: list[File]) -> dict[int, File]:
    """Names that count from 0 are frame numbers, gaps and all. Any others only give the order."""
    named = {int(stem(file)): file for file in files if stem(file).isdecimal()}
    return named if len(named) == len(files) and 0 in named else dict(enumerate(files))
