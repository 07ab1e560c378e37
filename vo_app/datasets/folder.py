"""A plain folder of images."""

import re
from collections import Counter
from math import nan
from pathlib import Path

import numpy as np

from vo_app.arrays import Array
from vo_app.datasets.recording import Recording
from vo_app.datasets.stills import Still, Stills, list_images, note_strays, stem, timed_stills
from vo_app.formats import exif
from vo_app.formats.files import File
from vo_app.formats.gps.fixes import Fixes
from vo_app.formats.times import spread_evenly, to_seconds

_TIMESTAMP = re.compile(r"1\d{9}(\.\d+|\d{3}|\d{6}|\d{9})")
"""Since 1970: in seconds with a fraction, or in milli-, micro- or nanoseconds."""
_CLEAR_MAJORITY = 0.75


def open_folder(folder: Path, frames: slice, rate_hz: float | None = None) -> Recording:
    notes: list[str] = []
    files = _without_strays(list_images(folder), notes)
    tags = {files[0].name: exif.read_tags(folder / files[0].name)}
    if exif.time_s(first := tags[files[0].name]) or exif.place(first):
        tags = {file.name: exif.read_tags(folder / file.name) for file in files}
    stills = _timed(folder, files, [exif.time_s(one) for one in tags.values()], rate_hz, notes)

    def gps(notes: list[str]) -> Fixes | None:
        places = [exif.place(tags.get(still.file.name, {})) for still in stills]
        fixes = ((still.time_s, *(place or (nan, nan, nan))) for still, place in zip(stills, places, strict=True))
        return Fixes.checked(fixes, "the photos' EXIF", notes) if any(places) else None

    footage = Stills(stills, frames, folder)
    return Recording(folder.name, footage, notes=tuple(notes), hint=exif.lens_hint(first), gps=gps)


def _timed(
    folder: Path, files: list[File], taken_s: list[float | None], rate_hz: float | None, notes: list[str]
) -> list[Still]:
    if rate_hz:
        return [Still(number, number / rate_hz, file) for number, file in _number(files).items()]
    if all(_TIMESTAMP.fullmatch(stem(file)) for file in files):
        notes.append("The frames' times are taken from their names.")
        return _in_order(files, to_seconds(np.array([float(stem(file)) for file in files])))
    if (times_file := folder / "times.txt").is_file():
        return timed_stills(_number(files), times_file, notes)
    if len(taken_s) < len(files) or None in taken_s or len(set(taken_s)) < 2:
        return timed_stills(_number(files), None, notes)
    notes.append("The photos' times, and so their order, are taken from their EXIF.")
    return _in_order(files, np.array(taken_s))


def _in_order(files: list[File], times_s: Array) -> list[Still]:
    order = np.argsort(times_s, kind="stable")
    return [Still(k, time_s, files[order[k]]) for k, time_s in enumerate(spread_evenly(times_s[order]).tolist())]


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
